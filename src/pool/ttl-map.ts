/** A map that forgets entries after a time, and its oldest ones beyond a size. */
export class TtlMap<T> {
  private readonly entries = new Map<string, { readonly value: T; readonly until: number }>();
  private nextSweep = 0;

  constructor(
    private readonly keptMs: number,
    private readonly maxSize: number,
  ) {}

  get(key: string, now: number): T | undefined {
    const entry = this.entries.get(key);
    return entry && now < entry.until ? entry.value : undefined;
  }

  set(key: string, value: T, now: number): void {
    this.entries.delete(key);
    this.entries.set(key, { value, until: now + this.keptMs });
    if (now < this.nextSweep && this.entries.size <= this.maxSize) return;
    this.nextSweep = now + 1000;
    const keep = this.entries.size > this.maxSize ? this.maxSize * 0.9 : this.maxSize;
    for (const [oldest, { until }] of this.entries) {
      if (now < until && this.entries.size <= keep) break;
      this.entries.delete(oldest);
    }
  }

  all(now: number): [string, T][] {
    return [...this.entries].flatMap(([key, { value, until }]) => (now < until ? [[key, value]] : []));
  }

  delete(key: string): void {
    this.entries.delete(key);
  }
}
