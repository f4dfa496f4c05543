import { pause } from '../../async/pause.js';
import type { EndReason } from '../../pool/tickets/end-reasons.js';
import { grantedLife, lifeAfterEdit, nextExpiry, type Life } from '../../pool/tickets/expiry.js';
import type { HeldTicket } from '../../pool/queue/holder-index.js';
import { isDamaged } from '../../pool/pods/pool-pod.js';
import type { LeaderContext } from '../leading/leadership.js';
import type { ReplicaLinks } from './replica-links.js';
import type { LedgerWriter } from '../leading/ledger-writer.js';
import type { PoolState } from '../leading/pool-state.js';

const SWEEP_MS = 250;
const RETRY_MS = 1000;
/** How soon after sealing the write must leave, so that it is over before the seals are. */
const EVIDENCE_MS = 1000;

interface Candidate extends HeldTicket {
  readonly pool: PoolState;
}

/** When each of a pool's limits began to count, on the wall clock. */
interface Clocks {
  readonly limits: PoolState['settings']['spec']['session'];
  readonly idle: number;
  readonly inactivity: number;
  /** By uid, for the tickets whose lifetime was edited. */
  lives: Map<string, Life>;
  /** By uid: no earlier than this can the ticket be due. */
  dueAt: Map<string, number>;
}

/** Ends tickets that are idle, inactive or too old. */
export class Reaper {
  private readonly clocks = new WeakMap<PoolState, Clocks>();
  private readonly ending = new Set<string>();

  constructor(
    private readonly context: LeaderContext,
    private readonly pools: ReadonlyMap<string, PoolState>,
    private readonly replicas: ReplicaLinks,
    private readonly writer: LedgerWriter,
  ) {}

  async run(): Promise<void> {
    const { ended, holds } = this.context.leadership;
    while (!ended.aborted) {
      this.replicas.observedMs();
      const candidates = [...this.pools.values()].flatMap((pool) => this.sweep(pool));
      if (candidates.length > 0 && holds()) await this.examine(candidates);
      await pause(SWEEP_MS, ended);
    }
  }

  /** No edit ends a ticket: a limit that is tightened counts from the edit. */
  private clocksOf(pool: PoolState, now: number): Clocks {
    const limits = pool.settings.spec.session;
    const last = this.clocks.get(pool);
    if (last?.limits === limits) return last;
    const since = (limit: keyof typeof limits, earlier = 0): number =>
      last && (limits[limit] ?? Infinity) < (last.limits[limit] ?? Infinity) ? now : earlier;
    const clocks: Clocks = {
      limits,
      idle: since('idleTimeoutSeconds', last?.idle),
      inactivity: since('inactivityTimeoutSeconds', last?.inactivity),
      lives: last?.lives ?? new Map<string, Life>(),
      dueAt: new Map(),
    };
    this.clocks.set(pool, clocks);
    return clocks;
  }

  private sweep(pool: PoolState): Candidate[] {
    const now = Date.now();
    const clocks = this.clocksOf(pool, now);
    const lifetimeMs = (clocks.limits.maxLifetimeSeconds ?? Infinity) * 1000;
    const candidates: Candidate[] = [];
    const lives = new Map<string, Life>();
    let tickets = 0;
    for (const pod of pool.matcher.pods.values()) {
      if (isDamaged(pod)) continue;
      for (const ticket of pod.facts.tickets) {
        tickets++;
        let life = clocks.lives.get(ticket.uid);
        const before = life ?? grantedLife(ticket);
        if (before.limitMs !== lifetimeMs) life = lifeAfterEdit(ticket, before, lifetimeMs, now);
        if (life) lives.set(ticket.uid, life);
        if (this.ending.has(ticket.uid)) continue;
        if (now >= (life ?? before).endsAt)
          void this.end({ pool, pod: pod.facts.name, ticket }, 'lifetime', Infinity);
        else if (now >= (clocks.dueAt.get(ticket.uid) ?? 0))
          candidates.push({ pool, pod: pod.facts.name, ticket });
      }
    }
    clocks.lives = lives;
    if (clocks.dueAt.size > 2 * tickets + 100) clocks.dueAt = new Map();
    return candidates;
  }

  /**
   * Traffic leaves a Pod unchanged, so no precondition protects this write. Instead, after the deadline, the Lease
   * is renewed, every replica reports the ticket unused and seals it, and the write leaves while the seals hold.
   */
  private async examine(candidates: readonly Candidate[]): Promise<void> {
    const likely = await this.due(candidates, false);
    if (likely.size === 0 || !(await this.context.leadership.confirm())) return;
    const notAfter = performance.now() + EVIDENCE_MS;
    const sealed = [...likely.keys()];
    const certain = await this.due(sealed, true);
    this.replicas.unseal(
      sealed.filter((candidate) => !certain.has(candidate)).map(({ ticket }) => ticket.uid),
    );
    for (const [candidate, reason] of certain) void this.end(candidate, reason, notAfter);
  }

  private async due(candidates: readonly Candidate[], seal: boolean): Promise<Map<Candidate, EndReason>> {
    const accounts = await this.replicas.usage(
      candidates.map(({ ticket }) => ticket.uid),
      seal,
    );
    const observedMs = this.replicas.observedMs();
    const now = Date.now();
    const due = new Map<Candidate, EndReason>();
    candidates.forEach((candidate, index) => {
      const { pool, ticket } = candidate;
      const clocks = this.clocksOf(pool, now);
      const reported = accounts?.[index];
      // What nobody can vouch for counts as use: the time before our sight began, or before the limit did.
      const unseen = {
        used:
          now - ticket.start > observedMs && !this.context.sessions.uncollected.get(ticket.place ?? '', now),
        idleMs: Math.min(observedMs, now - clocks.idle),
        inactiveMs: Math.min(observedMs, now - clocks.inactivity),
      };
      const expiry = reported && nextExpiry(clocks.limits, [...reported, unseen]);
      if (expiry && expiry.inMs <= 0) due.set(candidate, expiry.reason);
      clocks.dueAt.set(ticket.uid, now + (expiry && expiry.inMs > 0 ? expiry.inMs : RETRY_MS));
    });
    return due;
  }

  private async end(
    { pool, pod, ticket: { uid } }: Candidate,
    reason: EndReason,
    notAfter: number,
  ): Promise<void> {
    this.ending.add(uid);
    const outcome = await this.writer.write(pool, pod, { kind: 'end', uid, reason }, notAfter);
    if (outcome !== 'stored')
      await pause((outcome === 'refused' ? 30 : 1) * RETRY_MS, this.context.leadership.ended);
    this.ending.delete(uid);
  }
}
