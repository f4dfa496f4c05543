import type { DefaultedSpec } from '../../api/types.generated.js';
import type { TicketUpdate, Warning } from '../../pool/script-protocol/keepalive.js';
import type { TicketService } from '../../pool/ticket-service.js';
import type { Session } from '../../pool/tickets/session.js';
import { warningMs, type TimeLeft } from '../../pool/tickets/time-left.js';

/** Use of the app calls an inactivity warning off, and nothing announces that. */
const WHILE_WARNED_MS = 1000;
const AT_LEAST_EVERY_MS = 30_000;
/** A warning may come this much early, which spares asking again for the last few milliseconds. */
const EARLY_MS = 100;

export interface UpdateOptions {
  readonly service: TicketService;
  readonly heartbeatMs: number;
  /** The pool's limits as they are now. */
  readonly limitsOf: (session: Session) => DefaultedSpec['session'] | undefined;
}

function warningOf({ reason, inMs: endsInMs }: TimeLeft): Warning {
  return reason === 'maintenance'
    ? { reason: 'lifetime', exactReason: reason, endsInMs }
    : { reason, endsInMs };
}

/** Tells one open page when its ticket is about to end, and when it no longer is. */
export class TicketUpdates {
  private readonly unsubscribe: () => void;
  private timer: NodeJS.Timeout | undefined;
  /** Numbers the questions to the service, so that an answer which was overtaken is dropped. */
  private asked = 0;
  private warnedOfInactivity = false;

  constructor(
    private readonly options: UpdateOptions,
    private readonly session: Session,
    private readonly send: (update: TicketUpdate) => void,
  ) {
    this.unsubscribe = session.onDeadlineChange(() => void this.refresh());
    this.beat();
    void this.refresh();
  }

  beat(news?: Pick<TicketUpdate, 'warning' | 'maintenance'>): void {
    this.send({ uid: this.session.uid, heartbeatMs: this.options.heartbeatMs, ...news, countsInput: true });
  }

  /** Calls an inactivity countdown off without delay. */
  noteInput(): void {
    if (this.warnedOfInactivity) void this.refresh();
  }

  stop(): void {
    this.asked += 1;
    clearTimeout(this.timer);
    this.unsubscribe();
  }

  private async refresh(): Promise<void> {
    const question = ++this.asked;
    this.warnedOfInactivity = false;
    clearTimeout(this.timer);
    const left = await this.options.service.timeLeft(this.session);
    if (question !== this.asked) return;
    const limits = this.options.limitsOf(this.session);
    const untilWarning = ({ reason, inMs }: TimeLeft): number =>
      inMs - (limits ? warningMs(limits, reason) : 0);
    const ends = [left, left?.next].filter((end) => end !== undefined);
    const warned = ends.find((end) => untilWarning(end) <= EARLY_MS);
    this.warnedOfInactivity = warned?.reason === 'inactive';
    this.beat({ warning: warned ? warningOf(warned) : null, maintenance: left?.maintenance });
    const waitMs = warned ? WHILE_WARNED_MS : Math.min(...ends.map(untilWarning), AT_LEAST_EVERY_MS);
    this.timer = setTimeout(() => void this.refresh(), waitMs).unref();
  }
}
