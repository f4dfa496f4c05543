import { ENDING_KEPT_MS } from '../../pool/ledger/format.js';
import { PRESENT_MS, type QueueEntry } from '../../pool/queue/queue.js';
import type { PoolState } from '../leading/pool-state.js';
import type { Lapse } from './peer-protocol.js';
import type { Link, ReplicaLinks } from './replica-links.js';

/**
 * Keeps a place lapsed from one leader to the next. A tab that lets its offer pass may move its socket to any
 * replica, so every replica is given the whole list, and hands it to the next leader.
 */
export class LapsedPlaces {
  /** By place id, when it lapsed. A place stays here after it has run out, until no token of it can be valid. */
  private readonly lapsedAt = new Map<string, number>();
  private changed = false;

  constructor(
    private readonly pools: ReadonlyMap<string, PoolState>,
    private readonly replicas: ReplicaLinks,
  ) {}

  /** Takes in what a replica was told by the last leader, and tells it what this one knows. */
  inherit(link: Link, lapses: readonly Lapse[], now: number): void {
    for (const [id, msAgo] of lapses) {
      if (this.lapsedAt.has(id)) continue;
      this.lapsedAt.set(id, now - msAgo);
      this.changed = true;
      for (const pool of this.pools.values()) {
        const entry = pool.matcher.queue.get(id);
        if (entry) this.restore(pool, entry, now);
      }
    }
    link.replica.keepLapses(this.list(now)).catch(() => undefined);
  }

  /** Whether the place has lapsed since its visitor asked at `polledAt`. */
  lapsedSince({ place }: QueueEntry, polledAt: number): boolean {
    return polledAt < (this.lapsedAt.get(place.id) ?? -Infinity);
  }

  /** Marks an entry as lapsed if it was so under an earlier leader, and its visitor has not asked since. */
  restore(pool: PoolState, entry: QueueEntry, now: number): void {
    const at = this.lapsedAt.get(entry.place.id);
    if (at !== undefined && !entry.offer && entry.presentUntil - PRESENT_MS < at)
      pool.matcher.queue.lapse(entry, at, now);
  }

  /** Tells the replicas if the list has changed. */
  publish(now: number): void {
    const queues = [...this.pools.values()].map((pool) => pool.matcher.queue);
    for (const [id, at] of this.lapsedAt) {
      const isBack = queues.some((queue) => queue.get(id)?.lapsed === false);
      if (isBack || now - at >= ENDING_KEPT_MS) this.changed = this.lapsedAt.delete(id);
    }
    for (const [{ place }, at] of queues.flatMap((queue) => [...queue.lapses])) {
      this.changed ||= this.lapsedAt.get(place.id) !== at;
      this.lapsedAt.set(place.id, at);
    }
    if (!this.changed) return;
    this.changed = false;
    const lapses = this.list(now);
    this.replicas.tellAll((replica) => replica.keepLapses(lapses));
  }

  private list(now: number): Lapse[] {
    return [...this.lapsedAt].map(([id, at]) => [id, now - at]);
  }
}
