import type { Ticket } from '../../pool/ledger/format.js';
import { IN_USE, inactiveIn, type Usage } from '../../pool/tickets/expiry.js';
import { nearestEnd, type TimeLeft } from '../../pool/tickets/time-left.js';
import type { LeaderContext } from '../leading/leadership.js';
import type { PoolState } from '../leading/pool-state.js';
import type { TicketRef } from './peer-protocol.js';
import type { ReplicaLinks } from './replica-links.js';
import type { UncollectedSecrets } from './uncollected-secrets.js';

export interface PoolTicket {
  readonly pool: PoolState;
  readonly pod: string;
  readonly ticket: Ticket;
}

export function refOf({ pool, ticket }: PoolTicket): TicketRef {
  return { pool: pool.settings.key, uid: ticket.uid };
}

/** When tickets are due to end. The reaper and the holders' countdowns both go by it, so that they agree. */
export class TicketDeadlines {
  constructor(
    private readonly context: LeaderContext,
    private readonly replicas: ReplicaLinks,
    private readonly secrets: UncollectedSecrets,
  ) {}

  /** Applies an edit of the pool's time limits, if there was one. */
  noteEdit({ settings, clocks, matcher }: PoolState): void {
    if (clocks.limits === settings.spec.session) return;
    const tickets = [...matcher.pods.values()].flatMap(({ facts }) => facts.tickets);
    clocks.edit(settings.spec.session, tickets, this.context.clock.now());
    this.announce(tickets.map(({ uid }) => ({ pool: settings.key, uid })));
  }

  /** Has the holders' pages ask for their time again. */
  announce(tickets: readonly TicketRef[]): void {
    if (tickets.length > 0) this.replicas.tellAll((replica) => replica.deadlinesChanged(tickets));
  }

  /** For each ticket, all reports on its use. Undefined while a replica is silent. */
  async usage(tickets: readonly PoolTicket[], seal: boolean): Promise<Usage[][] | undefined> {
    const reports = await this.replicas.usage(tickets.map(refOf), seal);
    const observedSince = this.replicas.observedSince();
    const observedMs = this.context.clock.monotonic() - observedSince;
    const now = this.context.clock.now();
    return (
      reports &&
      tickets.map(({ pool, ticket }, index) => {
        const { key } = pool.settings;
        const knownSince = this.context.sessions.get(ticket.uid, key)?.knownSince ?? -Infinity;
        const maybeUsedBefore = knownSince < observedSince && !this.secrets.has(key, ticket.place ?? '');
        const assumed = pool.clocks.assumedUsage({ observedMs, maybeUsedBefore }, now);
        return [...(reports[index] ?? []), assumed];
      })
    );
  }

  async timeLeft(tickets: readonly (PoolTicket | undefined)[]): Promise<(TimeLeft | null)[]> {
    const limited = tickets
      .filter((one) => one !== undefined)
      .filter(({ pool }) => pool.settings.spec.session.inactivityTimeoutSeconds !== undefined);
    const reports = limited.length > 0 ? await this.usage(limited, false) : undefined;
    const reportsOf = new Map(limited.map((one, index) => [one, reports?.[index]]));
    const now = this.context.clock.now();
    return tickets.map((one) => {
      if (!one) return null;
      const { clocks } = one.pool;
      const left = nearestEnd({
        lifetime: clocks.lifeOf(one.ticket).endsAt - now,
        inactive: inactiveIn(clocks.limits, reportsOf.get(one) ?? [IN_USE]),
        'turn-over': one.pool.turns.endsAt(one.ticket.uid) - now,
      });
      return left ?? null;
    });
  }
}
