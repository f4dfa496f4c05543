import type { QueueEntry } from '../../pool/queue/queue.js';
import { RENEW_AFTER_MS } from '../../pool/queue/place-token.js';
import { queueStatusOf, stalled, type QueueStatusAt } from '../../pool/queue/queue-status.js';
import type { LeaderContext } from '../leading/leadership.js';
import type { Link } from './replica-links.js';
import type { PoolState } from '../leading/pool-state.js';
import type { PlaceNews, QueueStatus } from './peer-protocol.js';

/** A visitor gets at most one update a second. With a tick just over half of that, every other tick may send one. */
export const TICK_MS = 505;

/**
 * The least time between two updates, by a place's index. Far back a position matters less and there are many to tell,
 * so it is sent only about as often as the token must be renewed anyway, and one message does both.
 */
export function updateMs(index: number): number {
  return index < 50 ? 1000 : index < 200 ? 5000 : RENEW_AFTER_MS + 4000;
}

interface Watchers {
  readonly pool: PoolState;
  readonly links: Set<Link>;
  told: QueueStatus | undefined;
}

function same(a: QueueStatus | undefined, b: QueueStatus): boolean {
  return (
    a?.position === b.position &&
    a.estimatedWaitSeconds === b.estimatedWaitSeconds &&
    a.podStarting === b.podStarting &&
    a.reason === b.reason
  );
}

/** Tells the replicas what is new for the places that their visitors watch. */
export class QueueNotifier {
  private readonly watchersOf = new Map<QueueEntry, Watchers>();
  private readonly outbox = new Map<Link, PlaceNews[]>();
  private readonly recentStatuses = new WeakMap<
    PoolState,
    { readonly statusAt: QueueStatusAt; readonly at: number; readonly waiting: number }
  >();

  constructor(private readonly context: LeaderContext) {}

  statusOf(pool: PoolState, entry: QueueEntry): QueueStatus {
    return this.statusAt(pool)(pool.matcher.queue.position(entry));
  }

  statusOfNewcomer(pool: PoolState): QueueStatus {
    return this.statusAt(pool)(pool.matcher.queue.queued.length + 1);
  }

  watch(link: Link, pool: PoolState, entry: QueueEntry): void {
    const watchers = this.watchersOf.get(entry) ?? { pool, links: new Set<Link>(), told: undefined };
    this.watchersOf.set(entry, watchers);
    const offered = entry.offer !== undefined;
    // This may bring about an offer. The link is added afterwards, so that it hears of the offer once, from the lines below.
    pool.matcher.setWatched(entry, true, this.context.clock.now());
    watchers.links.add(link);
    const claimed = offered && entry.offer?.claimed;
    if ((entry.offer && !claimed) || entry.lapsedAt !== undefined)
      return this.send(link, pool.settings.key, entry.place.id, 'ready');
    if (this.isBeingListed(pool)) return;
    const status = this.statusOf(pool, entry);
    if (watchers.links.size === 1) {
      watchers.told = status;
      entry.toldAt = this.context.clock.now();
    }
    this.send(link, pool.settings.key, entry.place.id, status);
  }

  unwatch(link: Link, entry: QueueEntry): void {
    const watchers = this.watchersOf.get(entry);
    if (!watchers?.links.delete(link) || watchers.links.size > 0) return;
    this.watchersOf.delete(entry);
    watchers.pool.matcher.setWatched(entry, false, this.context.clock.now());
  }

  forget(link: Link): void {
    for (const entry of [...this.watchersOf.keys()]) this.unwatch(link, entry);
  }

  offered(entry: QueueEntry): void {
    const watchers = this.watchersOf.get(entry);
    if (watchers) watchers.told = undefined;
    this.broadcast(entry, 'ready');
  }

  left(entry: QueueEntry): void {
    this.broadcast(entry, 'gone');
    this.watchersOf.delete(entry);
  }

  /** Sends what has changed, at most once a second to each visitor. */
  update(pool: PoolState, now: number): void {
    if (this.isBeingListed(pool)) return;
    let statusAt: QueueStatusAt | undefined;
    pool.matcher.queue.queued.forEach((entry, index) => {
      const due = entry.watched && entry.lapsedAt === undefined && now - entry.toldAt >= updateMs(index);
      const watchers = due && this.watchersOf.get(entry);
      if (!watchers) return;
      const status = (statusAt ??= this.statusAt(pool))(pool.matcher.queue.position(entry));
      if (same(watchers.told, status)) return;
      watchers.told = status;
      entry.toldAt = now;
      this.broadcast(entry, status);
    });
  }

  send(link: Link, pool: string, id: string, news: PlaceNews['news']): void {
    if (this.outbox.size === 0) setImmediate(() => this.flush());
    const batch = this.outbox.get(link) ?? [];
    this.outbox.set(link, batch);
    batch.push({ pool, id, news });
  }

  /** A new leader is about to know the pool's Pods. Until then its visitors keep what they were last told. */
  private isBeingListed({ settings: { namespace } }: PoolState): boolean {
    return !this.context.caches.isCurrent(namespace) && !this.context.caches.failureIn(namespace);
  }

  /** Working this out takes a pass over all Pods, so in a long queue the result is used for 100 ms. */
  private statusAt(pool: PoolState): QueueStatusAt {
    if (this.context.caches.failureIn(pool.settings.namespace) || this.isBeingListed(pool))
      return stalled('ClusterUnavailable');
    const now = this.context.clock.now();
    const { waiting } = pool.matcher.queue;
    const last = this.recentStatuses.get(pool);
    if (last && now - last.at < 100 && Math.min(waiting, last.waiting) > 20) return last.statusAt;
    const statusAt = queueStatusOf(pool.snapshot(now), pool.estimator, pool.turns);
    this.recentStatuses.set(pool, { statusAt, at: now, waiting });
    return statusAt;
  }

  private broadcast(entry: QueueEntry, news: PlaceNews['news']): void {
    const watchers = this.watchersOf.get(entry);
    if (watchers)
      for (const link of watchers.links) this.send(link, watchers.pool.settings.key, entry.place.id, news);
  }

  private flush(): void {
    const batches = [...this.outbox];
    this.outbox.clear();
    // A replica that misses news has lost its link, and hears all anew with the next.
    for (const [link, batch] of batches) link.replica.tell(batch).catch(() => undefined);
  }
}
