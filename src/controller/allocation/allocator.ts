import { within } from '../../async/within.js';
import { clientHasRoom, existingAtUserLimit } from '../../pool/queue/quotas.js';
import { newUid } from '../../pool/tickets/credentials.js';
import type { Refused } from '../../pool/queue/answers.js';
import type { QueueEntry } from '../../pool/queue/queue.js';
import { stalled } from '../../pool/queue/queue-status.js';
import { arrivalAfter, userTag, type Place } from '../../pool/queue/place-token.js';
import { refusal } from '../../pool/queue/refusal-messages.js';
import type { QueueNotifier } from './queue-notifier.js';
import type { LeaderContext } from '../leading/leadership.js';
import type { TicketGranter } from './ticket-granter.js';
import type { UncollectedSecrets } from './uncollected-secrets.js';
import type { PoolState } from '../leading/pool-state.js';
import type { ForwardedRequest, ShownPlace, Decision } from './peer-protocol.js';

/** A visitor whose ticket takes longer to write is told to wait, and collects it with the next request. */
const WRITE_PATIENCE_MS = 4000;

/** Answers requests for tickets. */
export class Allocator {
  private lastArrival = 0;

  constructor(
    private readonly context: LeaderContext,
    private readonly granter: TicketGranter,
    private readonly secrets: UncollectedSecrets,
    private readonly notifier: QueueNotifier,
    /** Resolves when this leader starts to make offers. */
    private readonly opened: Promise<void>,
  ) {}

  /** The queue's entry for a place, which joins if it may. Unless a leader has vetted it, its client's limit applies. */
  recognise(pool: PoolState, { place, fresh }: ShownPlace, vetted = false): QueueEntry | undefined {
    const known = pool.matcher.queue.get(place.id);
    if (known || !fresh || pool.settings.deleting || this.context.sessions.endings.isSpent(place.id))
      return known;
    if (!vetted && !clientHasRoom(pool.matcher, place.client)) return undefined;
    // Our clock may be behind the one that stamped it, and newcomers must still come after it.
    this.lastArrival = Math.max(this.lastArrival, place.arrival);
    return pool.matcher.enter(place, Date.now());
  }

  async request(pool: PoolState, asked: ForwardedRequest): Promise<Decision> {
    const { matcher, settings } = pool;
    const user = asked.user === undefined ? undefined : userTag(asked.user);
    const shown = asked.shown?.place.user === user ? asked.shown : undefined;
    // The last leader may have yet to hand over the secret of the ticket that this place became.
    if (shown && !matcher.rules.open && this.context.sessions.endings.isSpent(shown.place.id))
      await this.opened;
    if (shown && this.isGranting(pool, shown.place)) return this.collect(pool, shown.place);

    const now = Date.now();
    let entry = shown && this.recognise(pool, shown);
    const existing = user === undefined ? undefined : existingAtUserLimit(matcher, user, entry);
    if (existing && entry) matcher.leave(entry, now);
    if (existing?.kind === 'ticket') {
      return (
        (await within(WRITE_PATIENCE_MS, this.granter.resume(pool, existing.held))) ??
        this.refuse(pool, 'Unavailable')
      );
    }
    entry = existing?.entry ?? entry;
    if (entry) matcher.polled(entry, now, now);
    if (!pool.admitting)
      return this.refuse(pool, settings.spec.paused && !settings.deleting ? 'Paused' : 'Unavailable');
    if (entry) return this.serve(pool, entry, asked.user, false);

    if (!clientHasRoom(matcher, asked.client)) return this.refuse(pool, 'ClientLimit');
    this.lastArrival = arrivalAfter(this.lastArrival, now);
    entry = matcher.enter({ id: newUid(), arrival: this.lastArrival, client: asked.client, user }, now);
    matcher.polled(entry, now, now);
    return this.serve(pool, entry, asked.user, true);
  }

  private isGranting(pool: PoolState, { id }: Place): boolean {
    return this.granter.writing.has(id) || this.secrets.has(pool.settings.key, id);
  }

  private async serve(
    pool: PoolState,
    entry: QueueEntry,
    user: string | undefined,
    isNew: boolean,
  ): Promise<Decision> {
    const { matcher } = pool;
    const { place } = entry;
    if (!matcher.rules.open) await this.opened;
    if (this.isGranting(pool, place)) return this.collect(pool, place);
    if (!matcher.queue.get(place.id)) return this.refuse(pool, 'Unavailable');
    if (entry.offer) {
      // While this request waited, another of the same user may have taken their last ticket.
      if (place.user !== undefined && existingAtUserLimit(matcher, place.user, entry))
        return this.waiting(pool, entry);
      void this.granter.claim(pool, entry, entry.offer, user);
      return this.collect(pool, place);
    }
    if (isNew && matcher.queue.position(entry) > pool.settings.spec.queue.maxLength) {
      matcher.leave(entry, Date.now());
      // Nobody has a token for it, so it need not be remembered.
      this.context.sessions.endings.forgetPlace(place.id);
      return this.refuse(pool, 'QueueFull');
    }
    if (isNew)
      this.context.log.info(
        { pool: pool.settings.key, position: matcher.queue.position(entry) },
        'Visitor waiting',
      );
    return this.waiting(pool, entry);
  }

  private async collect(pool: PoolState, place: Place): Promise<Decision> {
    const write = this.granter.writing.get(place.id);
    // All requests that wait for one write are given its ticket, although only the first finds it uncollected.
    const written = write && (await within(WRITE_PATIENCE_MS, write));
    const granted = this.secrets.collect(pool.settings.key, place.id) ?? written;
    if (granted) return granted;
    const entry = pool.matcher.queue.get(place.id);
    if (entry && !entry.offer?.claimed) return this.waiting(pool, entry);
    return { state: 'waiting', place, standing: stalled('ClusterUnavailable')(1) };
  }

  private waiting(pool: PoolState, entry: QueueEntry): Decision {
    return { state: 'waiting', place: entry.place, standing: this.notifier.standing(pool, entry) };
  }

  private refuse(pool: PoolState, reason: Refused['reason']): Refused {
    this.context.metrics.refused(pool.settings, reason);
    return refusal(reason);
  }
}
