import type { Ticket } from '../../pool/ledger/format.js';
import { maintenanceEndsTicketAt } from '../../pool/schedule/maintenance.js';
import { Reason } from '../../pool/status/condition-reasons.js';
import type { EndReason } from '../../pool/tickets/end-reasons.js';
import { limitsOf, nextExpiry } from '../../pool/tickets/expiry.js';
import { isDamaged } from '../../pool/pods/pool-pod.js';
import type { LeaderContext } from '../leading/leadership.js';
import { EVIDENCE_MS, SEAL_MS } from '../state/session-registry.js';
import type { ReplicaLinks } from './replica-links.js';
import type { LedgerWriter } from '../leading/ledger-writer.js';
import type { PoolState } from '../leading/pool-state.js';
import { refOf, type PoolTicket, type TicketDeadlines } from './ticket-deadlines.js';

const SWEEP_MS = 250;
const RETRY_MS = 1000;
const RETRY_REFUSED_MS = 30_000;
/** After a failed write the seals run out before the next try, so that a holder who has come back gets in. */
const RETRY_SEALED_MS = 2 * SEAL_MS;
/** A replica that simply died is forgotten sooner, so that it causes no condition. */
const UNLINKED_SHOWN_AFTER_MS = 25_000;
/** A new replica links to the leader in less than this, so its start cancels no warning that a turn is ending. */
const UNLINKED_STOPS_TURNS_AFTER_MS = 5000;

/** What the reaper keeps of one pool, by uid. */
interface Progress {
  /** The limits by which `dueAt` was worked out. */
  limits?: PoolState['settings']['spec']['session'];
  /** No earlier than this can the ticket be idle or inactive, so no replica is asked before. */
  readonly dueAt: Map<string, number>;
  /** The write that ends it is under way, or has just failed. */
  readonly ending: Set<string>;
}

/** Ends tickets that are idle, inactive or too old, or whose turn is over. */
export class TicketReaper {
  private readonly progress = new WeakMap<PoolState, Progress>();

  constructor(
    private readonly context: LeaderContext,
    private readonly pools: ReadonlyMap<string, PoolState>,
    private readonly replicas: ReplicaLinks,
    private readonly writer: LedgerWriter,
    private readonly deadlines: TicketDeadlines,
  ) {}

  async run(): Promise<void> {
    const { ended, holds } = this.context.leadership;
    while (!ended.aborted) {
      this.replicas.review();
      const unlinked = this.replicas.unlinkedFor(UNLINKED_SHOWN_AFTER_MS);
      const candidates: PoolTicket[] = [];
      for (const pool of this.pools.values()) {
        this.showUnlinked(pool, unlinked);
        pool.guard(() => this.sweep(pool, candidates));
      }
      if (candidates.length > 0 && holds()) await this.endIdleTickets(candidates);
      await this.context.clock.pause(SWEEP_MS, ended);
    }
  }

  /** Warns the sessions whose turn is up, calls warnings off, and ends those that have had theirs in full. */
  endTurns(pool: PoolState, now: number): void {
    const { key, spec } = pool.settings;
    const applies = spec.session.turnSeconds !== undefined && pool.matcher.rules.open;
    // Holders on a replica that has no link would not see their warning.
    const canWarn = applies && this.replicas.unlinkedFor(UNLINKED_STOPS_TURNS_AFTER_MS).length === 0;
    const input = { spec, pods: canWarn ? pool.pods : [], hasTemplate: pool.template !== undefined, now };
    const { changed, over } = pool.turns.review(input, canWarn ? pool.plan(now).unserved : 0);
    this.deadlines.announce(changed.map((uid) => ({ pool: key, uid })));
    // The visitor may leave at any time, so a write that is held up is dropped, and the need judged again.
    for (const held of over)
      void this.end({ pool, ...held }, 'turn-over', this.context.clock.monotonic() + EVIDENCE_MS);
  }

  /** These tickets have ended. */
  forget(pool: PoolState, tickets: readonly Ticket[]): void {
    for (const { uid } of tickets) this.progressOf(pool).dueAt.delete(uid);
  }

  /** Keeps trying until `notAfter`, on the monotonic clock. */
  private async end(
    held: PoolTicket,
    reason: EndReason,
    notAfter: number,
    retryMs = RETRY_MS,
  ): Promise<void> {
    const { pool, pod, ticket } = held;
    const { ending } = this.progressOf(pool);
    if (ending.has(ticket.uid)) return;
    ending.add(ticket.uid);
    const outcome = await this.writer.write(pool, pod, { kind: 'end', uid: ticket.uid, reason }, notAfter);
    const { clock, leadership } = this.context;
    if (outcome !== 'stored')
      await clock.pause(outcome === 'refused' ? RETRY_REFUSED_MS : retryMs, leadership.ended);
    ending.delete(ticket.uid);
  }

  private progressOf(pool: PoolState): Progress {
    let progress = this.progress.get(pool);
    if (!progress) this.progress.set(pool, (progress = { dueAt: new Map(), ending: new Set() }));
    return progress;
  }

  private showUnlinked(pool: PoolState, unlinked: readonly string[]): void {
    if (unlinked.length === 0 || !pool.occupied) return pool.report('replicas', undefined);
    pool.report('replicas', {
      reason: Reason.ReplicaUnreachable,
      message: `No ticket ends as idle or inactive while the leader hears nothing from replica ${unlinked.join(', ')}. Open the peer port between the replicas, or delete that replica.`,
    });
  }

  /** Ends the tickets that are too old, and adds those that may be idle or inactive to `candidates`. */
  private sweep(pool: PoolState, candidates: PoolTicket[]): void {
    const now = this.context.clock.now();
    const { clocks } = pool;
    const progress = this.progressOf(pool);
    if (progress.limits !== clocks.limits) progress.dueAt.clear();
    progress.limits = clocks.limits;
    for (const poolPod of pool.matcher.pods.values()) {
      if (isDamaged(poolPod)) continue;
      const pod = poolPod.facts.name;
      for (const ticket of poolPod.facts.tickets) {
        if (now >= maintenanceEndsTicketAt(pool.settings.spec, ticket.start, now))
          void this.end({ pool, pod, ticket }, 'maintenance', Infinity);
        else if (now >= clocks.lifeOf(ticket).endsAt)
          void this.end({ pool, pod, ticket }, 'lifetime', Infinity);
        else if (now >= (progress.dueAt.get(ticket.uid) ?? 0) && !progress.ending.has(ticket.uid))
          candidates.push({ pool, pod, ticket });
      }
    }
  }

  /**
   * The race: a ticket looks idle, its holder's next request reaches some replica, and then our write ends the ticket
   * under that request. The Pod's resourceVersion cannot prevent this, since traffic does not change the Pod.
   *
   * So it takes four steps. First, every replica reports its last use of each ticket; most turn out to be in use,
   * and cost nothing more. Second, the Lease is renewed. That proves that we still lead, and lists the replicas
   * afresh, so none that has just started is missed. Third, every replica reports again and in the same step seals
   * the ticket: for 7 s it holds new requests on it back. Use before the seal is thus in the report, and there is
   * none after it. Tickets that now show use are unsealed. Fourth, the write must leave within 1 s of asking for the
   * seals and is given up 5 s later, so it is over while they still hold. A request that was held back then finds
   * the ticket ended, or goes on if it was spared. If any live replica is silent at any step, nothing ends.
   */
  private async endIdleTickets(candidates: readonly PoolTicket[]): Promise<void> {
    const likely = await this.due(candidates, false);
    if (likely.size === 0 || !(await this.context.leadership.confirm())) return;
    const notAfter = this.context.clock.monotonic() + EVIDENCE_MS;
    const sealed = [...likely.keys()];
    const certain = await this.due(sealed, true);
    this.replicas.unseal(sealed.filter((candidate) => !certain.has(candidate)).map(refOf));
    for (const [candidate, reason] of certain) void this.end(candidate, reason, notAfter, RETRY_SEALED_MS);
  }

  private async due(candidates: readonly PoolTicket[], seal: boolean): Promise<Map<PoolTicket, EndReason>> {
    const reports = await this.deadlines.usage(candidates, seal);
    const now = this.context.clock.now();
    const due = new Map<PoolTicket, EndReason>();
    candidates.forEach((candidate, index) => {
      const { pool, ticket } = candidate;
      const usage = reports?.[index];
      const expiry = usage && nextExpiry(limitsOf(ticket, pool.settings.spec.session), usage);
      if (expiry && expiry.inMs <= 0) due.set(candidate, expiry.reason);
      this.progressOf(pool).dueAt.set(ticket.uid, now + (expiry && expiry.inMs > 0 ? expiry.inMs : RETRY_MS));
    });
    return due;
  }
}
