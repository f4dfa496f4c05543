import type { ReplicaContext } from '../controller/state/replica-context.js';
import type {
  ForwardedRequest,
  LeaderApi,
  ReplicaApi,
  ShownPlace,
  Decision,
} from '../controller/allocation/peer-protocol.js';
import { pause } from '../async/pause.js';
import { newUid } from '../pool/tickets/credentials.js';
import type { Answer, PlaceUpdate } from '../pool/queue/answers.js';
import type { TicketService, Lookup, PlaceWatch, TicketRequest } from '../pool/ticket-service.js';
import type { Session } from '../pool/tickets/session.js';
import type { PoolReport } from '../pool/pool-metrics.js';
import { stalled } from '../pool/queue/queue-status.js';
import {
  arrivalAfter,
  clientTag,
  isFresh,
  openPlace,
  userTag,
  type SignedPlace,
} from '../pool/queue/place-token.js';
import { refusal } from '../pool/queue/refusal-messages.js';
import { PlaceCache } from './place-cache.js';

/** A handover takes less than this, so visitors are not told of one. */
const LEADER_GAP_MS = 2000;
const SWEEP_MS = 1000;
const MAX_SOCKETS_PER_PLACE = 4;

const ignore = (): undefined => undefined;

/** The gateway's desk on every replica. It passes decisions to the leader, and keeps visitors waiting without one. */
export class ReplicaTicketService implements TicketService {
  private readonly places: PlaceCache;
  private leader: LeaderApi | undefined;
  private leaderLostAt = performance.now();
  /** The places given out since the leader was lost, by pool and by pool and client. */
  private readonly newcomers = new Map<string, number>();
  private lastArrival = 0;

  readonly replica: ReplicaApi = {
    tell: (batch) => {
      const now = Date.now();
      for (const news of batch) this.places.tell(news, now);
      return Promise.resolve();
    },
    usage: ({ uids, seal }) => Promise.resolve(this.context.sessions.usage(uids, seal)),
    unseal: (uids) => Promise.resolve(this.context.sessions.unseal(uids)),
    close: (endings) => {
      for (const { uid, reason } of endings) this.context.sessions.close(uid, reason);
      return Promise.resolve();
    },
  };

  constructor(private readonly context: ReplicaContext) {
    this.places = new PlaceCache(context.key);
  }

  get linked(): boolean {
    return this.leader !== undefined;
  }

  async run(signal: AbortSignal): Promise<void> {
    for (; !signal.aborted; await pause(SWEEP_MS, signal))
      this.places.sweep(!this.leader && !this.inGap(), Date.now());
  }

  setLeader(leader: LeaderApi | undefined): void {
    if (!leader && this.leader) this.leaderLostAt = performance.now();
    this.leader = leader;
    if (!leader) return;
    this.newcomers.clear();
    const now = Date.now();
    const uncollected = this.context.sessions.uncollected.takeAll(now);
    leader.handOver({ places: this.places.handOver(now), uncollected }).catch(ignore);
  }

  session(uid: string): Session | undefined {
    return this.context.sessions.open(uid);
  }

  async lookUp(uid: string): Promise<Lookup> {
    const { sessions, caches } = this.context;
    await sessions.settle(uid);
    let reason = sessions.reasonFor(uid);
    if (!sessions.get(uid) && !reason) {
      // Our cache may lag behind a grant, and only the leader's cannot.
      const found = await this.ask((leader) => leader.lookUp(uid));
      if (found?.pod) caches.pods.absorb(found.pod);
      if (!found && !sessions.get(uid)) return { state: 'unsure' };
      reason = found?.reason;
    }
    const session = sessions.open(uid);
    if (session) return { state: 'live', session };
    return sessions.get(uid) ? { state: 'unsure' } : { state: 'gone', reason };
  }

  async request({ pool, place: token, client, user }: TicketRequest): Promise<Answer> {
    const key = this.context.key();
    const signed = token === undefined ? undefined : openPlace(key, pool, token);
    const asked = { pool, shown: signed && this.shown(signed), client: clientTag(key, client), user };
    const decision = (await this.ask((leader) => leader.request(asked))) ?? this.withoutLeader(asked);
    const now = Date.now();
    const kept = decision.state === 'waiting' ? decision.place.id : undefined;
    const known = signed && this.places.get(signed.place.id);
    if (known && decision.state === 'refused' && decision.reason === 'Paused') {
      this.places.remember(pool, known.signed.place, signed, now).polledAt = now;
    } else if (known && known.signed.place.id !== kept && known.listeners.size === 0) {
      this.places.forget(known.signed.place.id);
    }
    if (decision.state !== 'waiting') return decision;
    const cached = this.places.remember(pool, decision.place, signed, now);
    cached.polledAt = now;
    this.lastArrival = Math.max(this.lastArrival, decision.place.arrival);
    return this.places.answer(cached, decision.standing, now);
  }

  watch(pool: string, token: string, onUpdate: (update: PlaceUpdate) => void): PlaceWatch {
    const signed = openPlace(this.context.key(), pool, token);
    const shown = signed && this.shown(signed);
    if (!signed || !shown?.fresh) return { state: 'invalid' };
    const { id } = signed.place;
    const cached = this.places.remember(pool, signed.place, signed, Date.now());
    if (cached.listeners.size >= MAX_SOCKETS_PER_PLACE) return { state: 'too-many-sockets' };
    cached.listeners.add(onUpdate);
    cached.called = false;
    // Without a leader, the next sweep tells the new socket so.
    if (cached.standing) cached.standing = { ...cached.standing, reason: undefined, message: undefined };
    this.leader?.watch({ pool, shown }).catch(ignore);
    const stop = (): void => {
      if (cached.listeners.delete(onUpdate) && cached.listeners.size === 0)
        this.leader?.unwatch({ pool, id }).catch(ignore);
    };
    return { state: 'watching', stop };
  }

  giveUp(pool: string, token: string): void {
    const id = openPlace(this.context.key(), pool, token)?.place.id;
    if (id === undefined) return;
    this.places.tell({ id, news: 'gone' }, Date.now());
    this.leader?.giveUp({ pool, id }).catch(ignore);
  }

  async release(uid: string): Promise<boolean> {
    const released = (await this.ask((leader) => leader.release(uid))) ?? false;
    if (released) this.context.sessions.close(uid, 'released');
    return released;
  }

  /** The leader's live figures, or else the last that it stored. */
  async report(): Promise<readonly PoolReport[]> {
    const live = await this.leader?.report().catch(ignore);
    const stored = [...this.context.caches.pools.values()];
    return (
      live ?? stored.map(({ metadata: { namespace, name }, status = {} }) => ({ namespace, name, status }))
    );
  }

  private shown(signed: SignedPlace): ShownPlace {
    const now = Date.now();
    return {
      place: signed.place,
      fresh: isFresh(signed, now) || now < (this.places.get(signed.place.id)?.keptUntil ?? 0),
    };
  }

  private inGap(): boolean {
    return performance.now() - this.leaderLostAt < LEADER_GAP_MS;
  }

  /** Undefined when there is no leader, or it gave no answer. */
  private async ask<T>(call: (leader: LeaderApi) => Promise<T>): Promise<T | undefined> {
    while (!this.leader && this.inGap()) await pause(20);
    return this.leader && call(this.leader).catch(ignore);
  }

  /** Nobody gets a ticket, but everybody keeps or gets a place. Positions are upper bounds until a leader is back. */
  private withoutLeader({ pool, shown, client, user: name }: ForwardedRequest): Decision {
    const { registry, caches } = this.context;
    const settings = registry.pools.get(pool);
    if (!settings || settings.deleting || settings.invalid) return refusal('Unavailable');
    if (settings.spec.paused) return refusal('Paused');
    const user = name === undefined ? undefined : userTag(name);
    const waiting = caches.pools.get(pool)?.status?.waiting ?? 0;
    const standing = stalled('ClusterUnavailable');
    if (shown?.fresh && shown.place.user === user) {
      const position = this.places.get(shown.place.id)?.standing?.position ?? Math.max(1, waiting);
      return { state: 'waiting', place: shown.place, standing: standing(position) };
    }

    const { maxLength, maxPerClient = Infinity } = settings.spec.queue;
    const ofPool = (this.newcomers.get(pool) ?? 0) + 1;
    const ofClient = (this.newcomers.get(`${pool} ${client}`) ?? 0) + 1;
    if (ofClient > maxPerClient) return refusal('ClientLimit');
    if (waiting + ofPool > maxLength) return refusal('QueueFull');
    this.newcomers.set(pool, ofPool).set(`${pool} ${client}`, ofClient);
    this.lastArrival = arrivalAfter(this.lastArrival, Date.now());
    const place = { id: newUid(), arrival: this.lastArrival, client, user };
    return { state: 'waiting', place, standing: standing(waiting + ofPool) };
  }
}
