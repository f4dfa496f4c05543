import { Counter, Gauge, Histogram, Registry } from 'prom-client';
import { keyOf } from '../api/objects.js';
import { END_REASONS, type EndReason } from '../pool/tickets/end-reasons.js';
import {
  POD_USES,
  type PodUse,
  type PoolMetrics,
  type PoolReport,
  type RefusalReason,
} from '../pool/metrics-interface.js';
import type { PoolSettings } from '../pool/pool-settings.js';
import { CONDITION_TYPES } from '../pool/status/pool-status.js';

const POOL_LABELS = ['application', 'pool', 'pool_namespace'];
const REFUSAL_REASONS: readonly RefusalReason[] = [
  'Paused',
  'QueueFull',
  'ClientLimit',
  'UserLimit',
  'Unavailable',
  'WaitedTooLong',
];

type Labels = Record<string, string>;

function labelsOf(pool: PoolSettings): Labels {
  return { application: pool.appName, pool: pool.name, pool_namespace: pool.namespace };
}

/** Only the leader counts tickets and shows a pool's figures, so sums over replicas are true. */
export class Metrics implements PoolMetrics {
  private readonly registry = new Registry();
  private readonly poolGauges: Gauge[] = [];
  /** The pools that have series, by their labels as JSON. */
  private readonly known = new Map<string, Labels>();

  // The first four are k8sTicket's, so that its dashboards carry over.
  private readonly users = this.gauge('k8sticket_current_users_total', 'Tickets that visitors hold.');
  private readonly free = this.gauge(
    'k8sticket_current_free_tickets_total',
    'Slots that could be granted now.',
  );
  private readonly scaled = this.gauge('k8sticket_scaled_pods_total', 'Pods that the pool has added.');
  private readonly grants = this.counter('k8sticket_users_total', 'Tickets granted.');
  private readonly queue = this.gauge('ticketpool_queue_length', 'Visitors who are present in the queue.');
  private readonly ready = this.gauge('ticketpool_ready_pods', 'Ready Pods, base and scaled.');
  private readonly wanted = this.gauge(
    'ticketpool_tickets_wanted',
    'Slots, held and free together, that the open window of the schedule asks for.',
  );
  private readonly podSeconds = this.counter(
    'ticketpool_pod_seconds_total',
    'Time that Pods have existed, with a ticket or without.',
    'state',
  );
  private readonly conditions = this.gauge(
    'ticketpool_condition',
    '1 while a condition is True.',
    'condition',
  );
  private readonly endings = this.counter('ticketpool_tickets_ended_total', 'Tickets ended.', 'reason');
  private readonly refusals = this.counter(
    'ticketpool_refusals_total',
    'Requests for a ticket that were refused.',
    'reason',
  );
  private readonly upstreamErrors = this.counter(
    'ticketpool_upstream_errors_total',
    'Requests that a Pod failed to answer.',
  );
  private readonly reconcileErrors = this.counter(
    'ticketpool_reconcile_errors_total',
    'Failed attempts to reconcile.',
  );
  private readonly waits = this.histogram(
    'ticketpool_wait_seconds',
    'Time from arrival to grant.',
    [0.05, 0.25, 1, 5, 15, 30, 60, 120, 300, 900, 3600],
  );
  private readonly sessions = this.histogram(
    'ticketpool_session_seconds',
    'Time from grant to end.',
    [10, 60, 300, 900, 1800, 3600, 7200, 14_400, 28_800, 86_400],
  );
  private readonly starts = this.histogram(
    'ticketpool_pod_start_seconds',
    "Time from a Pod's creation to its readiness.",
    [1, 2, 5, 10, 20, 30, 60, 120, 300, 600],
  );
  private readonly leader = new Gauge(this.named('ticketpool_leader', '1 on the leader, 0 elsewhere.'));
  private readonly bugs = new Counter(
    this.named('ticketpool_internal_errors_total', 'Errors that are bugs.'),
  );
  private readonly memory = new Gauge(this.named('process_resident_memory_bytes', 'Resident memory.'));
  private readonly cpu = new Counter(this.named('process_cpu_seconds_total', 'User and system CPU time.'));

  granted(pool: PoolSettings, waitedMs: number): void {
    this.grants.inc(this.track(pool));
    this.waits.observe(labelsOf(pool), waitedMs / 1000);
  }

  ended(pool: PoolSettings, reason: EndReason, lastedMs: number): void {
    this.endings.inc({ ...this.track(pool), reason });
    this.sessions.observe(labelsOf(pool), lastedMs / 1000);
  }

  refused(pool: PoolSettings, reason: RefusalReason): void {
    this.refusals.inc({ ...this.track(pool), reason });
  }

  podStarted(pool: PoolSettings, tookMs: number): void {
    this.starts.observe(this.track(pool), tookMs / 1000);
  }

  podsRan(pool: PoolSettings, seconds: Readonly<Record<PodUse, number>>): void {
    const labels = this.track(pool);
    for (const state of POD_USES) this.podSeconds.inc({ ...labels, state }, seconds[state]);
  }

  reconcileFailed(pool: PoolSettings): void {
    this.reconcileErrors.inc(this.track(pool));
  }

  upstreamFailed(pool: PoolSettings): void {
    this.upstreamErrors.inc(this.track(pool));
  }

  /** `reports` is undefined on a follower. */
  render(
    pools: readonly PoolSettings[],
    reports: readonly PoolReport[] | undefined,
    bugs: number,
  ): Promise<string> {
    this.forgetAllBut(pools);
    const statuses = new Map(reports?.map((report) => [keyOf(report), report.status]));
    for (const gauge of this.poolGauges) gauge.reset();
    for (const pool of pools) {
      const labels = this.track(pool);
      const status = statuses.get(pool.key) ?? {};
      this.users.set(labels, status.activeTickets ?? 0);
      this.free.set(labels, status.freeTickets ?? 0);
      this.scaled.set(labels, status.scaledPods ?? 0);
      this.queue.set(labels, status.waiting ?? 0);
      this.ready.set(labels, status.readyPods ?? 0);
      this.wanted.set(labels, status.window?.open ? status.window.tickets : 0);
      for (const condition of CONDITION_TYPES) {
        const holds = status.conditions?.some((one) => one.type === condition && one.status === 'True');
        this.conditions.set({ ...labels, condition }, holds ? 1 : 0);
      }
    }
    const { user, system } = process.cpuUsage();
    this.leader.set(reports ? 1 : 0);
    this.memory.set(process.memoryUsage.rss());
    this.bugs.reset();
    this.bugs.inc(bugs);
    this.cpu.reset();
    this.cpu.inc((user + system) / 1e6);
    return this.registry.metrics();
  }

  /** A pool's series start at 0, or `rate` would miss their first step. */
  private track(pool: PoolSettings): Labels {
    const labels = labelsOf(pool);
    const id = JSON.stringify(labels);
    if (this.known.has(id)) return labels;
    this.known.set(id, labels);
    for (const [counter, series] of this.counterSeries(labels)) counter.inc(series, 0);
    for (const histogram of [this.waits, this.sessions, this.starts]) histogram.zero(labels);
    return labels;
  }

  private forgetAllBut(pools: readonly PoolSettings[]): void {
    const present = new Set(pools.map((pool) => JSON.stringify(labelsOf(pool))));
    for (const [id, labels] of this.known) {
      if (present.has(id)) continue;
      this.known.delete(id);
      for (const [counter, series] of this.counterSeries(labels)) counter.remove(series);
      for (const histogram of [this.waits, this.sessions, this.starts]) histogram.remove(labels);
    }
  }

  private counterSeries(labels: Labels): [Counter, Labels][] {
    return [
      [this.grants, labels],
      [this.upstreamErrors, labels],
      [this.reconcileErrors, labels],
      ...POD_USES.map((state): [Counter, Labels] => [this.podSeconds, { ...labels, state }]),
      ...END_REASONS.map((reason): [Counter, Labels] => [this.endings, { ...labels, reason }]),
      ...REFUSAL_REASONS.map((reason): [Counter, Labels] => [this.refusals, { ...labels, reason }]),
    ];
  }

  private named(name: string, help: string): { name: string; help: string; registers: Registry[] } {
    return { name, help, registers: [this.registry] };
  }

  private gauge(name: string, help: string, ...more: string[]): Gauge {
    const gauge = new Gauge({ ...this.named(name, help), labelNames: [...POOL_LABELS, ...more] });
    this.poolGauges.push(gauge);
    return gauge;
  }

  private counter(name: string, help: string, ...more: string[]): Counter {
    return new Counter({ name, help, labelNames: [...POOL_LABELS, ...more], registers: [this.registry] });
  }

  private histogram(name: string, help: string, buckets: number[]): Histogram {
    return new Histogram({ name, help, buckets, labelNames: POOL_LABELS, registers: [this.registry] });
  }
}
