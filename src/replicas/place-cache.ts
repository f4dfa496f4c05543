import type { HandOver, Lapse, PlaceNews, QueueStatus } from '../controller/allocation/peer-protocol.js';
import type { PlaceUpdate, Waiting } from '../pool/queue/answer-types.js';
import { ABSENT_MS, PRESENT_MS } from '../pool/queue/queue.js';
import { stalled } from '../pool/queue/queue-status.js';
import { RENEW_AFTER_MS, signPlace, type Place, type SignedPlace } from '../pool/queue/place-token.js';

/** While there is a leader, a sweep only renews tokens. This often, each is renewed while it still covers a whole absence. */
const CALM_SWEEP_MS = 3000;

export interface CachedPlace {
  readonly pool: string;
  signed: SignedPlace;
  polledAt?: number;
  keptUntil: number;
  readonly listeners: Set<(update: PlaceUpdate) => void>;
  status?: QueueStatus;
  /** Its sockets were told `ready`, and it has not asked since. A second `ready` could make a client take two tickets. */
  called: boolean;
  /** See `HandedPlace.vetted`. */
  vetted?: boolean;
}

/**
 * The places that this replica has seen. The queue itself is the leader's; this cache signs tokens, passes updates on,
 * and remembers enough to answer while there is no leader and to hand the places to the next one.
 */
export class PlaceCache {
  private readonly byId = new Map<string, CachedPlace>();
  private sweptAt = 0;
  /** The leader's last list, and when it came. */
  private lapses: { readonly list: readonly Lapse[]; readonly at: number } = { list: [], at: 0 };

  constructor(
    private readonly key: () => Buffer,
    /** Turns a time of this replica into the shared clock's. Tokens go by that, so that every replica finds them equally old. */
    private readonly shared: (now: number) => number = (now) => now,
    private readonly maintenanceOf: (pool: string, now: number) => Waiting['maintenance'] = () => undefined,
  ) {}

  get(id: string): CachedPlace | undefined {
    return this.byId.get(id);
  }

  forget(id: string): void {
    this.byId.delete(id);
  }

  /** `shown` is the token that the visitor sent. It is given back to them until it needs renewal. */
  remember(pool: string, place: Place, shown: SignedPlace | undefined, now: number): CachedPlace {
    let cached = this.byId.get(place.id);
    if (!cached) {
      const signed =
        shown?.place.id === place.id ? shown : signPlace(this.key(), pool, place, this.shared(now));
      cached = { pool, signed, keptUntil: 0, listeners: new Set(), called: false };
      this.byId.set(place.id, cached);
    }
    cached.keptUntil = now + PRESENT_MS + ABSENT_MS;
    return cached;
  }

  /** The 202 body. Each one renews a token that needs it. */
  answer(cached: CachedPlace, status: QueueStatus, now: number): Waiting {
    if (this.shared(now) - cached.signed.issued >= RENEW_AFTER_MS)
      cached.signed = signPlace(this.key(), cached.pool, cached.signed.place, this.shared(now));
    cached.status = status;
    cached.vetted ||= status.reason !== 'ClusterUnavailable';
    cached.called = false;
    const maintenance = this.maintenanceOf(cached.pool, now);
    return { state: 'waiting', place: cached.signed.token, ...status, ...(maintenance && { maintenance }) };
  }

  tell({ id, news }: Omit<PlaceNews, 'pool'>, now: number): void {
    const cached = this.byId.get(id);
    if (!cached) return;
    if (news === 'gone') this.byId.delete(id);
    const call = typeof news === 'string';
    if (call && cached.called) return;
    const update: PlaceUpdate = call ? { state: 'ready' } : this.answer(cached, news, now);
    cached.called = call;
    for (const listener of cached.listeners) listener(update);
  }

  /** Sends a pool's watchers their last status again, with its maintenance as it is now. */
  tellAgain(pool: string, now: number): void {
    for (const [id, { status, listeners, called, pool: own }] of this.byId)
      if (own === pool && status && listeners.size > 0 && !called) this.tell({ id, news: status }, now);
  }

  keepLapses(list: readonly Lapse[], now: number): void {
    this.lapses = { list, at: now };
  }

  handOver(now: number): Omit<HandOver, 'uncollected'> {
    const places = [...this.byId.values()].map(({ pool, signed, listeners, polledAt, vetted = false }) => ({
      vetted,
      pool,
      place: signed.place,
      watched: listeners.size > 0,
      polledMsAgo: polledAt === undefined ? undefined : now - polledAt,
    }));
    const { list, at } = this.lapses;
    return { places, lapses: list.map(([id, msAgo]) => [id, msAgo + now - at]) };
  }

  /** Forgets who has left, renews the tokens of those who watch, and tells them when the leader is missing. */
  sweep(leaderless: boolean, now: number): void {
    if (!leaderless && Math.abs(now - this.sweptAt) < CALM_SWEEP_MS) return;
    this.sweptAt = now;
    for (const [id, cached] of this.byId) {
      const { listeners, status, signed } = cached;
      if (listeners.size === 0) {
        if (now >= cached.keptUntil) this.byId.delete(id);
        continue;
      }
      cached.keptUntil = now + CALM_SWEEP_MS + ABSENT_MS;
      // Whoever was told `ready` gets a new token only by asking, so that the place of a tab which never does runs out.
      if (cached.called) continue;
      if (leaderless && status?.reason !== 'ClusterUnavailable') {
        this.tell({ id, news: stalled('ClusterUnavailable')(status?.position ?? 1) }, now);
      } else if (status && this.shared(now) - signed.issued >= RENEW_AFTER_MS + PRESENT_MS / 2) {
        this.tell({ id, news: status }, now);
      }
    }
  }
}
