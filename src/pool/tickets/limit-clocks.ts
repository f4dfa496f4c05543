import type { DefaultedSpec } from '../../api/types.generated.js';
import type { Ticket } from '../ledger/format.js';
import { grantedLife, idleAfterDrop, lifeAfterEdit, type Life, type Usage } from './expiry.js';

/** What the replicas' reports on a ticket cannot cover. */
export interface BlindSpot {
  /** The reports are complete for this long: since this leader began, or since a replica last went away. */
  readonly observedMs: number;
  /** The ticket's holder may have used it before that. */
  readonly maybeUsedBefore: boolean;
}

/** From when one pool's time limits count. No edit ends a ticket: a limit that is tightened counts from the edit. */
export class LimitClocks {
  private idleSince = 0;
  private inactivitySince = 0;
  /** By uid: what each ticket had left just before the lifetime was last edited. */
  private earlierLives = new Map<string, Life>();

  /** A ticket that was granted with another lifetime is taken to have had it edited at `lifetimeSince`. */
  constructor(
    public limits: DefaultedSpec['session'],
    private lifetimeSince: number,
  ) {}

  edit(limits: DefaultedSpec['session'], tickets: readonly Ticket[], now: number): void {
    if (limits.maxLifetimeSeconds !== this.limits.maxLifetimeSeconds) {
      this.earlierLives = new Map(tickets.map((ticket) => [ticket.uid, this.lifeOf(ticket)]));
      this.lifetimeSince = now;
    }
    const tightened = (limit: 'idleTimeoutSeconds' | 'inactivityTimeoutSeconds'): boolean =>
      (limits[limit] ?? Infinity) < (this.limits[limit] ?? Infinity);
    if (tightened('idleTimeoutSeconds')) this.idleSince = now;
    const nowByInput = limits.activity === 'Input' && this.limits.activity !== 'Input';
    if (tightened('inactivityTimeoutSeconds') || nowByInput) this.inactivitySince = now;
    this.limits = limits;
  }

  /** It ends at Infinity if there is no lifetime. */
  lifeOf(ticket: Ticket): Life {
    const before = this.earlierLives.get(ticket.uid) ?? grantedLife(ticket);
    const limitMs = (this.limits.maxLifetimeSeconds ?? Infinity) * 1000;
    return lifeAfterEdit(ticket, before, limitMs, Math.max(this.lifetimeSince, ticket.start));
  }

  /**
   * One more report, to set beside those of the replicas. It assumes that the ticket was in use up to the last
   * moment of which nobody can report any more, and up to the moment when a limit was tightened. A replica that
   * went away also took its sockets and its record of dropped sockets with it, so that moment counts as a drop too.
   */
  assumedUsage({ observedMs, maybeUsedBefore }: BlindSpot, now: number): Usage {
    const idleMs = Math.min(observedMs, now - this.idleSince);
    return {
      used: maybeUsedBefore,
      idleMs: maybeUsedBefore ? idleAfterDrop(this.limits, idleMs, observedMs) : idleMs,
      inactiveMs: Math.min(observedMs, now - this.inactivitySince),
    };
  }
}
