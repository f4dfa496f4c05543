import type { Replica } from '../support/replica.js';
import type { Random } from './random.js';

/** Plays the Service: it spreads connections over the replicas that the run has left in peace. */
export class Balancer {
  private readonly out = new Set<string>();
  private readonly outages: { readonly host: string; readonly cutsFrom: number; until: number }[] = [];

  constructor(
    private readonly replicas: readonly Replica[],
    private readonly random: Random,
  ) {}

  get replicasTakenOut(): number {
    return this.outages.length;
  }

  readonly pick = (): string =>
    this.random.pick(this.replicas.filter(({ host }) => !this.out.has(host))).host;

  /** Sends no new connection to the replica while `body` runs. Its open ones may break once `graceMs` is over. */
  async without<T>({ host }: Replica, graceMs: number, body: () => Promise<T>): Promise<T> {
    const outage = { host, cutsFrom: Date.now() + graceMs, until: Infinity };
    this.outages.push(outage);
    this.out.add(host);
    const result = await body();
    this.out.delete(host);
    outage.until = Date.now();
    return result;
  }

  wasOut(host: string, since: number): boolean {
    return this.outages.some((each) => each.host === host && since <= each.until);
  }

  /** Whether the run itself may have broken a connection that was open from `since` until `until`. */
  mayHaveCut(host: string, since: number, until: number): boolean {
    return this.outages.some((each) => each.host === host && each.cutsFrom <= until && since <= each.until);
  }
}
