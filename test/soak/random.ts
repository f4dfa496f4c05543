import { hash } from 'node:crypto';

/** A stream of choices that its name fixes. Each actor has its own, so that timing does not mix them up. */
export class Random {
  private draws = 0;

  constructor(private readonly name: string) {}

  fork(name: string | number): Random {
    return new Random(`${this.name}/${name}`);
  }

  between(low: number, high: number): number {
    const share = hash('sha256', `${this.name}#${this.draws++}`, 'buffer').readUInt32BE() / 2 ** 32;
    return low + share * (high - low);
  }

  chance(share: number): boolean {
    return this.between(0, 1) < share;
  }

  pick<T>(items: readonly T[]): T {
    return items[Math.floor(this.between(0, items.length))];
  }

  shuffled<T>(items: readonly T[]): T[] {
    return items
      .map((item) => ({ item, rank: this.between(0, 1) }))
      .sort((a, b) => a.rank - b.rank)
      .map(({ item }) => item);
  }
}
