import { pause } from '../../async/pause.js';
import { within } from '../../async/within.js';
import { clientHasRoom, existingAtUserLimit } from '../../pool/queue/quotas.js';
import { newUid } from '../../pool/tickets/credentials.js';
import type { Granted, Refused } from '../../pool/queue/answer-types.js';
import type { QueueEntry } from '../../pool/queue/queue.js';
import { stalled } from '../../pool/queue/queue-status.js';
import { arrivalAfter, userTag, type Place } from '../../pool/queue/place-token.js';
import { refusal } from '../../pool/queue/refusal-messages.js';
import { isPaused } from '../../pool/schedule/maintenance.js';
import { Reason, type Explanation } from '../../pool/status/condition-reasons.js';
import type { AppChecker } from './app-checker.js';
import { TtlMap } from '../../pool/ttl-map.js';
import type { QueueNotifier } from './queue-notifier.js';
import type { LeaderContext } from '../leading/leadership.js';
import type { TicketGranter } from './ticket-granter.js';
import type { UncollectedSecrets } from './uncollected-secrets.js';
import type { PoolState } from '../leading/pool-state.js';
import type { ForwardedRequest, ShownPlace, Decision } from './peer-protocol.js';

/** A visitor whose ticket takes longer to write is told to wait, and collects it with the next request. */
const WRITE_PATIENCE_MS = 4000;
/** A client's next connection can reach us just ahead of the release of its last, so a limit is judged again after this. */
const RELEASE_LAG_MS = 250;
const LIMITS: readonly Refused['reason'][] = ['ClientLimit', 'UserLimit', 'QueueFull'];
const BROWSER_KEPT_MS = 6 * 3_600_000;

export interface AllocatorParts {
  readonly granter: TicketGranter;
  readonly secrets: UncollectedSecrets;
  readonly notifier: QueueNotifier;
  readonly checker: AppChecker;
  /** Sends a Warning Event. */
  readonly warn: (pool: PoolState, warning: Explanation) => void;
  /** Resolves when this leader starts to make offers. */
  readonly opened: Promise<void>;
}

/** Answers requests for tickets. */
export class Allocator {
  private lastArrival: number;
  /** By pool, user and browser: the place that its tabs share. A new leader learns it from their next requests. */
  private readonly browserPlaces = new TtlMap<Place>(BROWSER_KEPT_MS, 100_000);
  /** When our own newcomers came, on the monotonic clock. Their `arrival` may have been set later, to keep the order. */
  private readonly cameAt = new WeakMap<Place, number>();

  constructor(
    private readonly context: LeaderContext,
    private readonly parts: AllocatorParts,
  ) {
    this.lastArrival = context.leadership.predecessorUntil * 1000;
  }

  /**
   * The queue's entry for a place that a visitor has shown. One that this leader does not know joins the queue, unless
   * it has run out, is spent, or would take its client past `maxPerClient`. That limit is waived for a vetted place.
   */
  recognise(pool: PoolState, { place, fresh }: ShownPlace, vetted = false): QueueEntry | undefined {
    const { sessions, leadership } = this.context;
    const known = pool.matcher.queue.get(place.id);
    if (known || !fresh || pool.settings.deleting || sessions.endings.isSpent(place.id)) return known;
    if (!vetted && !clientHasRoom(pool.matcher, place.client)) return undefined;
    // Newcomers must come after it, under this leader and the next, even if a clock that runs ahead stamped it.
    this.lastArrival = Math.max(this.lastArrival, place.arrival);
    leadership.clock.advanceTo(place.arrival / 1000);
    return pool.matcher.enter(place, this.context.clock.now());
  }

  async request(pool: PoolState, asked: ForwardedRequest): Promise<Decision> {
    let decision = await this.decide(pool, asked);
    if (asked.forConnection && decision.state === 'refused' && LIMITS.includes(decision.reason)) {
      await pause(RELEASE_LAG_MS);
      decision = await this.decide(pool, asked);
    }
    if (decision.state === 'refused') this.context.metrics.refused(pool.settings, decision.reason);
    return decision;
  }

  private async decide(pool: PoolState, asked: ForwardedRequest): Promise<Decision> {
    const { matcher, settings } = pool;
    const { granter, secrets, opened } = this.parts;
    const user = asked.user === undefined ? undefined : userTag(asked.user);
    const shown = asked.shown?.place.user === user ? asked.shown : undefined;
    // The last leader may have yet to hand over the secret of the ticket that this place became.
    if (shown && !matcher.rules.open && this.context.sessions.endings.isSpent(shown.place.id)) await opened;
    const now = this.context.clock.now();
    const browser = asked.browser && `${settings.key} ${user} ${asked.browser}`;
    const remember = ({ place }: { place: Place }): void =>
      void (browser && this.browserPlaces.set(browser, place, now));
    if (shown && this.isGranting(pool, shown.place)) {
      remember(shown);
      return this.collect(pool, shown.place);
    }

    const stored = shown && asked.forConnection && this.ticketOfPlace(pool, shown.place);
    if (stored) return stored;

    let entry = shown && this.recognise(pool, shown);
    const shared = browser ? this.browserPlaces.get(browser, now) : undefined;
    if (shared) {
      const granted = secrets.collectAgain(settings.key, shared.id);
      if (granted ?? this.isGranting(pool, shared)) {
        if (entry) matcher.leave(entry, now);
        return granted ?? this.collect(pool, shared);
      }
      entry = this.keepEarlier(pool, entry, matcher.queue.get(shared.id), now);
    }

    const existing = user === undefined ? undefined : existingAtUserLimit(matcher, user, entry);
    if (existing && entry) matcher.leave(entry, now);
    // A connection shares neither its place nor its ticket.
    const heldMode = existing?.kind === 'ticket' && existing.held.ticket.terms.address.mode;
    if (existing && (asked.forConnection || heldMode === 'Connection')) return refusal('UserLimit');
    if (existing?.kind === 'ticket') {
      const resumed = await within(WRITE_PATIENCE_MS, granter.resume(pool, existing.held));
      return resumed ?? refusal('Unavailable');
    }
    entry = existing?.entry ?? entry;
    if (entry) matcher.polled(entry, now, now);
    if (!pool.admitting) {
      if (!isPaused(settings.spec, now) || settings.deleting) return refusal('Unavailable');
      return { ...refusal('Paused'), position: entry && matcher.queue.position(entry) };
    }

    const isNew = !entry;
    if (isNew && !clientHasRoom(matcher, asked.client)) return refusal('ClientLimit');
    entry ??= this.addNewcomer(pool, asked.client, user, now);
    remember(entry);
    return this.serve(pool, entry, asked, isNew);
  }

  private addNewcomer(
    { matcher }: PoolState,
    client: string,
    user: string | undefined,
    now: number,
  ): QueueEntry {
    this.lastArrival = arrivalAfter(this.lastArrival, this.context.leadership.clock.now());
    const entry = matcher.enter({ id: newUid(), arrival: this.lastArrival, client, user }, now);
    this.cameAt.set(entry.place, this.context.clock.monotonic());
    matcher.polled(entry, now, now);
    return entry;
  }

  /** Of two places that one browser has, the later leaves the queue. */
  private keepEarlier(
    { matcher }: PoolState,
    one: QueueEntry | undefined,
    other: QueueEntry | undefined,
    now: number,
  ): QueueEntry | undefined {
    if (!one || !other || one === other) return one ?? other;
    const [earlier, later] = one.place.arrival < other.place.arrival ? [one, other] : [other, one];
    // The earlier is made present first, so that an offer which the later gives up does not pass it by.
    matcher.polled(earlier, now, now);
    matcher.leave(later, now);
    return earlier;
  }

  /** A leader that died may have stored a place's ticket and taken the secret with it. A connection needs none. */
  private ticketOfPlace(pool: PoolState, { id }: Place): Granted | undefined {
    if (!this.context.sessions.endings.isSpent(id)) return undefined;
    for (const { facts } of pool.pods) {
      const ticket = facts.tickets.find(({ place }) => place === id);
      if (ticket)
        return {
          state: 'granted',
          uid: ticket.uid,
          secret: '',
          pod: facts.name,
          address: ticket.terms.address,
        };
    }
    return undefined;
  }

  private isGranting(pool: PoolState, { id }: Place): boolean {
    return this.parts.granter.writing.has(id) || this.parts.secrets.has(pool.settings.key, id);
  }

  private async serve(
    pool: PoolState,
    entry: QueueEntry,
    { user, forConnection }: ForwardedRequest,
    isNew: boolean,
  ): Promise<Decision> {
    const { matcher } = pool;
    const { place } = entry;
    if (!matcher.rules.open) await this.parts.opened;
    if (!entry.offer) await this.parts.checker.whenSettled(pool);
    if (this.isGranting(pool, place)) return this.collect(pool, place);
    if (!matcher.queue.get(place.id)) return refusal('Unavailable');
    if (entry.offer) {
      // While this request waited, another of the same user may have taken their last ticket.
      if (place.user !== undefined && existingAtUserLimit(matcher, place.user, entry))
        return this.waiting(pool, entry);
      this.parts.granter.claim(pool, entry, entry.offer, {
        user,
        forConnection,
        waitedMs: this.waitedMs(place),
      });
      return this.collect(pool, place);
    }
    if (isNew && !matcher.makeRoomFor(entry, this.context.clock.now())) {
      matcher.leave(entry, this.context.clock.now());
      this.context.sessions.endings.forgetPlace(place.id);
      const { maxLength } = pool.settings.spec.queue;
      const message = `The queue is full at ${maxLength} places, and visitors are turned away. Raise queue.maxLength, or set queue.maxPerClient so that one client cannot fill it.`;
      // With a length of 0 the pool's owner has chosen to have no queue.
      if (maxLength > 0) this.parts.warn(pool, { reason: Reason.QueueFull, message });
      return refusal('QueueFull');
    }
    if (isNew)
      this.context.log.info(
        { pool: pool.settings.key, position: matcher.queue.position(entry) },
        'Visitor waiting',
      );
    return this.waiting(pool, entry);
  }

  private waitedMs(place: Place): number {
    const cameAt = this.cameAt.get(place);
    if (cameAt !== undefined) return this.context.clock.monotonic() - cameAt;
    return Math.max(0, this.context.leadership.clock.now() - place.arrival / 1000);
  }

  private async collect(pool: PoolState, place: Place): Promise<Decision> {
    const write = this.parts.granter.writing.get(place.id);
    // All requests that wait for one write are given its ticket, although only the first finds it uncollected.
    const written = write && (await within(WRITE_PATIENCE_MS, write));
    const granted = this.parts.secrets.collect(pool.settings.key, place.id) ?? written;
    if (granted) return granted;
    const entry = pool.matcher.queue.get(place.id);
    if (entry && !entry.offer?.claimed) return this.waiting(pool, entry);
    return { state: 'waiting', place, standing: stalled('ClusterUnavailable')(1) };
  }

  private waiting(pool: PoolState, entry: QueueEntry): Decision {
    return { state: 'waiting', place: entry.place, standing: this.parts.notifier.statusOf(pool, entry) };
  }
}
