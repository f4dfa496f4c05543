import type { ReplicaContext } from '../controller/state/replica-context.js';
import type {
  ForwardedRequest,
  ReplacedSocket,
  LeaderApi,
  ReplicaApi,
  ShownPlace,
  Decision,
} from '../controller/allocation/peer-protocol.js';
import { UncollectedSecrets } from '../controller/allocation/uncollected-secrets.js';
import { batched } from '../async/batched.js';
import { digest, newUid } from '../pool/tickets/credentials.js';
import { exactReasonOf } from '../pool/tickets/end-reasons.js';
import { LimitClocks } from '../pool/tickets/limit-clocks.js';
import { hasTimeLimit, nearestEnd, withMaintenance, type TimeLeft } from '../pool/tickets/time-left.js';
import { availabilityOf, type Availability } from '../pool/queue/free-slots-for-directory.js';
import type { Answer, PlaceUpdate } from '../pool/queue/answer-types.js';
import type { TicketService, Lookup, PlaceWatch, TicketRequest } from '../pool/ticket-service.js';
import type { Session } from '../pool/tickets/session.js';
import type { PoolReport } from '../pool/metrics-interface.js';
import { stalled } from '../pool/queue/queue-status.js';
import {
  arrivalAfter,
  clientTag,
  isFresh,
  openPlace,
  userSecret,
  userTag,
  type SignedPlace,
} from '../pool/queue/place-token.js';
import { inMaintenance, refusal } from '../pool/queue/refusal-messages.js';
import { isPaused, maintenanceNotice, type MaintenanceNotice } from '../pool/schedule/maintenance.js';
import { CurrentLeader } from './current-leader.js';
import { PlaceCache } from './place-cache.js';
import { replicaApiOf } from './replica-api.js';

const SWEEP_MS = 1000;
const MAX_SOCKETS_PER_PLACE = 4;

/**
 * The gateway's ticket service on every replica. It passes decisions to the leader, and keeps visitors waiting while
 * there is none.
 */
export class ReplicaTicketService implements TicketService {
  /** Filled while this replica leads, and handed to the next leader. */
  readonly secrets: UncollectedSecrets;
  /** What the leader calls. */
  readonly replica: ReplicaApi;
  private readonly places: PlaceCache;
  private readonly leader: CurrentLeader;
  /** The places given out since the leader was lost, by pool and by pool and client. */
  private readonly newcomers = new Map<string, number>();
  /** By pool: the maintenance that its open pages were last told of, as JSON. */
  private readonly announced = new Map<string, string>();
  private lastArrival = 0;

  private readonly askTimeLeft = batched((sessions: Session[]) =>
    this.leader.ask((leader) => leader.timeLeft(sessions.map(({ pool, uid }) => ({ pool, uid })))),
  );
  private readonly tellReplaced = batched((sockets: ReplacedSocket[]) =>
    this.leader.ask((leader) => leader.replaceSockets(sockets)).then(() => undefined),
  );
  private readonly askAvailability = batched((pools: string[]) =>
    this.leader.ask((leader) => leader.availability(pools)),
  );

  constructor(
    private readonly context: ReplicaContext,
    /** The clock that the replicas share, by which places are put in order and run out. */
    private readonly sharedClock: { now(): number },
  ) {
    this.leader = new CurrentLeader(context.clock);
    this.places = new PlaceCache(
      context.key,
      (now) => now + sharedClock.now() - context.clock.now(),
      (pool, now) => this.maintenanceOf(pool, now),
    );
    this.replica = replicaApiOf(context, this.places);
    this.secrets = new UncollectedSecrets(context.sessions);
  }

  /** Resolves once this replica leads, or has a link to the one that does. */
  whenLinked(): Promise<void> {
    return this.leader.whenLinked();
  }

  async run(signal: AbortSignal): Promise<void> {
    this.context.registry.on('pool', (pool) => this.announceMaintenance(pool));
    for (; !signal.aborted; await this.context.clock.pause(SWEEP_MS, signal))
      this.places.sweep(this.leader.missing, this.context.clock.now());
  }

  /** `isOwn`: this replica leads, so its secrets stay where they are. */
  setLeader(leader: LeaderApi | undefined, isOwn = false): void {
    this.leader.set(leader);
    this.leader.tell(async (next) => {
      this.newcomers.clear();
      const uncollected = isOwn ? [] : this.secrets.all();
      await next.handOver({ ...this.places.handOver(this.context.clock.now()), uncollected });
      for (const [place] of uncollected) this.secrets.discard(place);
    });
    // Warnings and inactivity start afresh under the next leader.
    for (const session of this.context.sessions.all()) session.deadlineChanged();
  }

  session(uid: string, pool: string): Session | undefined {
    return this.context.sessions.open(uid, pool);
  }

  async lookUp(uid: string, pool: string): Promise<Lookup> {
    const { sessions, caches } = this.context;
    await sessions.outwaitSeal(uid, pool);
    let reason = sessions.endings.reasonFor(uid, pool);
    if (!sessions.get(uid, pool) && !reason) {
      // Our cache may lag behind a grant, and only the leader's cannot.
      const found = await this.leader.ask((leader) => leader.lookUp(uid, pool));
      if (found?.pod) caches.pods.absorb(found.pod);
      if (!found && !sessions.get(uid, pool)) return { state: 'unsure' };
      reason = found?.reason && exactReasonOf({ ...found, reason: found.reason });
    }
    const session = sessions.open(uid, pool);
    if (session) return { state: 'live', session };
    return sessions.get(uid, pool) ? { state: 'unsure' } : { state: 'gone', reason };
  }

  userSecret(uid: string): string {
    return userSecret(this.context.key(), uid);
  }

  async timeLeft(session: Session): Promise<TimeLeft | undefined> {
    const left = await this.timeLeftByLimits(session);
    const now = this.context.clock.now();
    const maintenance = this.maintenanceOf(session.pool, now);
    return maintenance
      ? { ...withMaintenance(left, Date.parse(maintenance.start) - now), maintenance }
      : left;
  }

  private async timeLeftByLimits(session: Session): Promise<TimeLeft | undefined> {
    const limits = this.context.registry.pools.get(session.pool)?.spec.session;
    if (!limits || !hasTimeLimit(limits)) return undefined;
    const answer = await this.askTimeLeft(session);
    if (answer !== undefined) return answer ?? undefined;
    // Nobody leads, or a leader of the early 0.1 does. These are the times that a new leader would start from.
    const ticket = this.context.sessions.get(session.uid, session.pool)?.ticket;
    const now = this.context.clock.now();
    return nearestEnd({
      lifetime: ticket ? new LimitClocks(limits, now).lifeOf(ticket).endsAt - now : Infinity,
      inactive: (limits.inactivityTimeoutSeconds ?? Infinity) * 1000,
      'turn-over': Infinity,
    });
  }

  async availability(pool: string): Promise<Availability> {
    const { registry, caches } = this.context;
    const live = await this.askAvailability(pool);
    return live ?? availabilityOf(registry.pools.get(pool), caches.pools.get(pool)?.status);
  }

  async request({
    pool,
    place: token,
    client,
    user,
    browser,
    forConnection,
  }: TicketRequest): Promise<Answer> {
    const key = this.context.key();
    const signed = token === undefined ? undefined : openPlace(key, pool, token);
    const asked = {
      pool,
      shown: signed && this.shown(signed),
      client: clientTag(key, client),
      user,
      browser: browser && digest(browser).slice(0, 22),
      forConnection,
    };
    const decision =
      (await this.leader.askOrFail((leader) => leader.request(asked))) ?? this.withoutLeader(asked);
    const now = this.context.clock.now();
    const kept = decision.state === 'waiting' ? decision.place.id : undefined;
    const known = signed && this.places.get(signed.place.id);
    if (known && decision.state === 'refused' && decision.reason === 'Paused') {
      this.places.remember(pool, known.signed.place, signed, now).polledAt = now;
    } else if (known && known.signed.place.id !== kept && known.listeners.size === 0) {
      this.places.forget(known.signed.place.id);
    }
    if (decision.state === 'refused' && decision.reason === 'Paused') {
      const maintenance = this.maintenanceOf(pool, now);
      const message = maintenance?.startsInSeconds === 0 ? inMaintenance(maintenance.end) : decision.message;
      return { ...decision, message, maintenance };
    }
    if (decision.state !== 'waiting') return decision;
    const cached = this.places.remember(pool, decision.place, signed, now);
    cached.polledAt = now;
    this.lastArrival = Math.max(this.lastArrival, decision.place.arrival);
    const answer = this.places.answer(cached, decision.standing, now);
    const sentBack =
      signed && signed.place.user === decision.place.user && signed.place.arrival < decision.place.arrival;
    return sentBack ? { ...answer, placeRanOut: true } : answer;
  }

  watch(pool: string, token: string, onUpdate: (update: PlaceUpdate) => void): PlaceWatch {
    const signed = openPlace(this.context.key(), pool, token);
    const shown = signed && this.shown(signed);
    if (!signed || !shown?.fresh) return { state: 'invalid' };
    const { id } = signed.place;
    const cached = this.places.remember(pool, signed.place, signed, this.context.clock.now());
    if (cached.listeners.size >= MAX_SOCKETS_PER_PLACE) return { state: 'too-many-sockets' };
    cached.listeners.add(onUpdate);
    cached.called = false;
    // Clearing the reason makes the next sweep tell the new socket that there is no leader, if there is none.
    if (cached.status) cached.status = { ...cached.status, reason: undefined, message: undefined };
    this.leader.tell((leader) => leader.watch({ pool, shown }));
    const stop = (): void => {
      if (cached.listeners.delete(onUpdate) && cached.listeners.size === 0)
        this.leader.tell((leader) => leader.unwatch({ pool, id }));
    };
    return { state: 'watching', stop };
  }

  giveUp(pool: string, token: string): void {
    const id = openPlace(this.context.key(), pool, token)?.place.id;
    if (id === undefined) return;
    this.places.tell({ id, news: 'gone' }, this.context.clock.now());
    this.leader.tell((leader) => leader.giveUp({ pool, id }));
  }

  replaceSocket({ pool, uid }: Session, name: string, attempt?: number): void {
    void this.tellReplaced({ pool, uid, name, attempt });
  }

  async release(uid: string, pool: string): Promise<boolean> {
    const released = (await this.leader.ask((leader) => leader.release(uid, pool))) ?? false;
    if (released) this.context.sessions.close(uid, pool, 'released');
    return released;
  }

  /** The leader's live figures, or else the last that it stored. */
  async report(): Promise<readonly PoolReport[]> {
    const live = await this.leader.current?.report().catch(() => undefined);
    const stored = [...this.context.caches.pools.values()];
    return (
      live ?? stored.map(({ metadata: { namespace, name }, status = {} }) => ({ namespace, name, status }))
    );
  }

  private maintenanceOf(pool: string, now: number): MaintenanceNotice | undefined {
    const spec = this.context.registry.pools.get(pool)?.spec;
    return spec && maintenanceNotice(spec, now);
  }

  /** Each replica tells its own pages. The leader could call on one that has yet to see the edit. */
  private announceMaintenance(pool: string): void {
    const { registry, sessions, clock } = this.context;
    const maintenance = registry.pools.get(pool)?.spec.maintenance;
    const text = maintenance && JSON.stringify(maintenance);
    if (text === this.announced.get(pool)) return;
    if (text) this.announced.set(pool, text);
    else this.announced.delete(pool);
    for (const session of sessions.all()) if (session.pool === pool) session.deadlineChanged();
    this.places.tellAgain(pool, clock.now());
  }

  private shown(signed: SignedPlace): ShownPlace {
    const now = this.context.clock.now();
    return {
      place: signed.place,
      fresh:
        isFresh(signed, this.sharedClock.now()) || now < (this.places.get(signed.place.id)?.keptUntil ?? 0),
    };
  }

  /** Nobody gets a ticket, but everybody keeps or gets a place. Positions are upper bounds until a leader is back. */
  private withoutLeader({ pool, shown, client, user: name }: ForwardedRequest): Decision {
    const { registry, caches } = this.context;
    const settings = registry.pools.get(pool);
    if (!settings || settings.deleting || settings.invalid) return refusal('Unavailable');
    if (isPaused(settings.spec, this.context.clock.now())) return refusal('Paused');
    const user = name === undefined ? undefined : userTag(name);
    const waiting = caches.pools.get(pool)?.status?.waiting ?? 0;
    const statusAt = stalled('ClusterUnavailable');
    if (shown?.fresh && shown.place.user === user) {
      const position = this.places.get(shown.place.id)?.status?.position ?? Math.max(1, waiting);
      return { state: 'waiting', place: shown.place, standing: statusAt(position) };
    }

    const { maxLength, maxPerClient = Infinity } = settings.spec.queue;
    const ofPool = (this.newcomers.get(pool) ?? 0) + 1;
    const ofClient = (this.newcomers.get(`${pool} ${client}`) ?? 0) + 1;
    if (ofClient > maxPerClient) return refusal('ClientLimit');
    if (waiting + ofPool > maxLength) return refusal('QueueFull');
    this.newcomers.set(pool, ofPool).set(`${pool} ${client}`, ofClient);
    this.lastArrival = arrivalAfter(this.lastArrival, this.sharedClock.now());
    const place = { id: newUid(), arrival: this.lastArrival, client, user };
    return { state: 'waiting', place, standing: statusAt(waiting + ofPool) };
  }
}
