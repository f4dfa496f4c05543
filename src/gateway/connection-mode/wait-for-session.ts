/** Queues for a ticket on behalf of a connection, with the calls that the waiting room makes for a browser. */
import { Condition } from '../../async/condition.js';
import { pause } from '../../async/pause.js';
import type { Granted, Refused, Waiting } from '../../pool/queue/answer-types.js';
import { refusal } from '../../pool/queue/refusal-messages.js';
import type { TicketRequest, TicketService } from '../../pool/ticket-service.js';
import type { Session } from '../../pool/tickets/session.js';

const RETRY_MS = 500;

export type WaitOutcome =
  | { readonly state: 'seated'; readonly session: Session }
  | Refused
  /** The signal fired. `uid` names a ticket that was granted at that moment, which the caller must release. */
  | { readonly state: 'stopped'; readonly uid?: string };

/** A place that stays present in the queue, and hears when to ask again. */
class WatchedPlace {
  token: string | undefined;
  private ready = false;
  private stopWatching: (() => void) | undefined;
  private readonly changes = new Condition();

  constructor(
    private readonly service: TicketService,
    private readonly pool: string,
    private readonly onWaiting: (news: Waiting) => void,
  ) {}

  /**
   * Resolves when it is time to ask again. Each call starts a new watch, which is told of an offer that came while the
   * last request was under way. The old watch ends only then, so that the place is never absent.
   */
  async waitForOffer(token: string, signal: AbortSignal): Promise<void> {
    this.token = token;
    this.ready = false;
    if (signal.aborted) return;
    const watch = this.service.watch(this.pool, token, (update) => {
      if (update.state === 'waiting') {
        this.token = update.place;
        this.onWaiting(update);
      } else {
        this.ready = true;
      }
      this.changes.notify();
    });
    if (watch.state !== 'watching') return pause(RETRY_MS, signal);
    this.stopWatching?.();
    this.stopWatching = watch.stop;
    await this.changes.wait(() => this.ready, Infinity, signal);
  }

  /** The place has become a ticket. */
  forget(): void {
    this.stopWatching?.();
    this.stopWatching = this.token = undefined;
  }

  giveUp(): void {
    const { token } = this;
    this.forget();
    if (token !== undefined) this.service.giveUp(this.pool, token);
  }
}

/** Undefined if the ticket has ended already, as when its Pod was lost. */
async function sessionOf(
  service: TicketService,
  pool: string,
  { uid }: Granted,
  signal: AbortSignal,
): Promise<WaitOutcome | undefined> {
  while (!signal.aborted) {
    const known = service.session(uid, pool);
    const found = known ? ({ state: 'live', session: known } as const) : await service.lookUp(uid, pool);
    if (found.state === 'live') return { state: 'seated', session: found.session };
    await pause(RETRY_MS, signal);
    if (found.state === 'gone') return undefined;
  }
  return { state: 'stopped', uid };
}

/** Whatever the outcome, no place is left in the queue. */
export async function waitForSession(
  service: TicketService,
  request: TicketRequest,
  signal: AbortSignal,
  onWaiting: (news: Waiting) => void,
): Promise<WaitOutcome> {
  const place = new WatchedPlace(service, request.pool, onWaiting);
  try {
    while (!signal.aborted) {
      const answer = await service.request({ ...request, place: place.token, forConnection: true });
      if (answer.state === 'refused') return answer;
      if (answer.state === 'waiting') {
        onWaiting(answer);
        await place.waitForOffer(answer.place, signal);
        continue;
      }
      // A leader of release 0.1 answers a user at their limit with their running session, which is not ours to use.
      if (answer.address.mode !== 'Connection') return refusal('Unavailable');
      place.forget();
      const outcome = await sessionOf(service, request.pool, answer, signal);
      if (outcome) return outcome;
    }
    return { state: 'stopped' };
  } finally {
    place.giveUp();
  }
}
