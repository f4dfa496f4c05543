import { ENDING_KEPT_MS } from '../../pool/ledger/format.js';
import { PRESENT_MS, type QueueEntry } from '../../pool/queue/queue.js';
import type { PoolState } from '../leading/pool-state.js';
import type { Lapse } from './peer-protocol.js';
import type { ReplicaLinks } from './replica-links.js';

/**
 * Passes `QueueEntry.lapsedAt` from one leader to the next. A tab that lets its offer pass may move its socket to any
 * replica, so every replica is given the whole list, and hands it to the next leader.
 */
export class LapsedPlaces {
  /** By id, the lapsed places that have no entry: not yet, or no longer. Each stays while a token of it can be valid. */
  private readonly unqueued = new Map<string, number>();
  private published = '';

  constructor(
    private readonly pools: ReadonlyMap<string, PoolState>,
    private readonly replicas: ReplicaLinks,
  ) {}

  /** Takes in what a replica was told by the last leader. That replica is due the whole list. */
  inherit(lapses: readonly Lapse[], now: number): void {
    for (const [id, msAgo] of lapses) if (!this.unqueued.has(id)) this.unqueued.set(id, now - msAgo);
    this.publish(now, true);
  }

  /** Moves a lapse to the place's entry, unless its visitor has asked since. */
  restore({ matcher }: PoolState, entry: QueueEntry, now: number): void {
    const at = this.unqueued.get(entry.place.id);
    this.unqueued.delete(entry.place.id);
    if (at === undefined || entry.offer || entry.presentUntil - PRESENT_MS >= at) return;
    entry.lapsedAt ??= at;
    matcher.queue.update(entry, now);
  }

  left({ place, lapsedAt }: QueueEntry): void {
    if (lapsedAt !== undefined) this.unqueued.set(place.id, lapsedAt);
  }

  /** Tells the replicas if the list has changed. */
  publish(now: number, always = false): void {
    for (const [id, at] of this.unqueued) if (now - at >= ENDING_KEPT_MS) this.unqueued.delete(id);
    const queued: [string, number][] = [];
    for (const pool of this.pools.values()) {
      for (const entry of pool.matcher.queue.all()) {
        if (this.unqueued.has(entry.place.id)) this.restore(pool, entry, now);
        if (entry.lapsedAt !== undefined) queued.push([entry.place.id, entry.lapsedAt]);
      }
    }
    const all = [...queued, ...this.unqueued];
    if (!always && all.join() === this.published) return;
    this.published = all.join();
    this.replicas.tellAll((replica) => replica.keepLapses(all.map(([id, at]) => [id, now - at])));
  }
}
