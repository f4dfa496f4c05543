import type { Clock } from '../../async/clock.js';
import { ENDING_KEPT_MS, endingId, type Ledger } from '../../pool/ledger/format.js';
import type { EndReason } from '../../pool/tickets/end-reasons.js';
import { TtlMap } from '../../pool/ttl-map.js';

const REASON_KEPT_MS = 24 * 3_600_000;
/** Only copied or made-up ledgers give one ticket several pools. */
const MAX_POOLS_PER_TICKET = 4;

/** What a replica remembers of tickets and places that are over. */
export class SessionEndings {
  /** By `endingId`, then by pool: so that a ledger in one pool cannot mark another pool's ticket as ended. */
  private readonly reasons = new TtlMap<Readonly<Record<string, EndReason>>>(REASON_KEPT_MS, 50_000);
  /** Places that must get nobody in again, for as long as a token of theirs could be valid. */
  private readonly spentPlaces = new TtlMap<true>(ENDING_KEPT_MS, 500_000);

  constructor(private readonly clock: Clock) {}

  /** Without a pool, the reason from any. */
  reasonFor(uid: string, pool?: string): EndReason | undefined {
    const byPool = this.reasons.get(endingId(uid), this.clock.now());
    return byPool && (pool === undefined ? Object.values(byPool)[0] : byPool[pool]);
  }

  record(uid: string, pool: string, reason: EndReason): void {
    this.keep(endingId(uid), pool, reason, this.clock.now());
  }

  /** Takes in the notes that a ledger has gained. Notes are only appended, so those up to the last of `before` are known. */
  read(pool: string, { ended }: Ledger, before?: Ledger): void {
    const now = this.clock.now();
    const seen = before?.ended.at(-1)?.id;
    for (const { id, reason, at, place } of ended.slice(
      ended.findLastIndex((note) => note.id === seen) + 1,
    )) {
      if (this.reasons.get(id, now)?.[pool]) continue;
      this.keep(id, pool, reason, now);
      if (place && now - at < ENDING_KEPT_MS) this.spend(place);
    }
  }

  isSpent(place: string): boolean {
    return this.spentPlaces.get(place, this.clock.now()) ?? false;
  }

  spend(place: string): void {
    this.spentPlaces.set(place, true, this.clock.now());
  }

  /** For a place of which no token was ever given out. */
  forgetPlace(place: string): void {
    this.spentPlaces.delete(place);
  }

  private keep(id: string, pool: string, reason: EndReason, now: number): void {
    const byPool = Object.entries({ ...this.reasons.get(id, now), [pool]: reason });
    this.reasons.set(id, Object.fromEntries(byPool.slice(-MAX_POOLS_PER_TICKET)), now);
  }
}
