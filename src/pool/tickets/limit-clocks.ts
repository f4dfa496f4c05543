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
  /** By uid, for the tickets whose lifetime was edited. */
  private readonly lives = new Map<string, Life>();

  constructor(public limits: DefaultedSpec['session']) {}

  edit(limits: DefaultedSpec['session'], now: number): void {
    const tightened = (limit: 'idleTimeoutSeconds' | 'inactivityTimeoutSeconds'): boolean =>
      (limits[limit] ?? Infinity) < (this.limits[limit] ?? Infinity);
    if (tightened('idleTimeoutSeconds')) this.idleSince = now;
    const nowByInput = limits.activity === 'Input' && this.limits.activity !== 'Input';
    if (tightened('inactivityTimeoutSeconds') || nowByInput) this.inactivitySince = now;
    this.limits = limits;
  }

  /** Infinity without a lifetime. An edit counts for a ticket from the first call after it. */
  lifeEndsAt(ticket: Ticket, now: number): number {
    const limitMs = (this.limits.maxLifetimeSeconds ?? Infinity) * 1000;
    let life = this.lives.get(ticket.uid) ?? grantedLife(ticket);
    if (life.limitMs !== limitMs)
      this.lives.set(ticket.uid, (life = lifeAfterEdit(ticket, life, limitMs, now)));
    return life.endsAt;
  }

  forget(uid: string): void {
    this.lives.delete(uid);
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
