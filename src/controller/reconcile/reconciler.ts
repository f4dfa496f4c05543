import type { TicketPoolStatus } from '../../api/types.generated.js';
import { ApiError, hasStatus } from '../../kube/store.js';
import { WorkQueue } from '../../kube/work-queue.js';
import { messageOf } from '../../log/logger.js';
import { Reason, type Explanation } from '../../pool/status/condition-reasons.js';
import { statusOf } from '../../pool/status/pool-status.js';
import type { LeaderContext } from '../leading/leadership.js';
import { EventRecorder } from './event-recorder.js';
import { FailureStreak } from './failure-streak.js';
import { FinalizerAndBudget } from './finalizer-and-budget.js';
import type { LedgerWriter } from '../leading/ledger-writer.js';
import { LedgerTidier } from './ledger-tidier.js';
import { OrphanCollector } from './orphan-collector.js';
import type { PoolState } from '../leading/pool-state.js';
import { RevisitTimer } from './revisit-timer.js';
import { Scaler } from './scaler.js';
import { StatusWriter } from './status-writer.js';

/** Lets a burst of arrivals become one plan. */
const SETTLE_MS = 10;
/** Cooldowns and deadlines pass without any event, so a pool in use is looked at this often. */
const REVISIT_MS = 500;
/** The pools are revisited in so many groups, so that hundreds of them do not hold up the proxy in one go. */
const REVISIT_GROUPS = 20;

/** Each has a work queue of its own, so that a write that hangs in one holds up no other. */
const TASKS = ['pods', 'ledgers', 'protection', 'status'] as const;
type Task = (typeof TASKS)[number];

const FAILED: Record<Task, string> = {
  pods: 'Pods cannot be added or removed',
  ledgers: "The Pods' tickets cannot be checked",
  protection: "The pool's finalizer or budget cannot be kept",
  status: 'The status cannot be written',
};

interface ReconcileState {
  readonly protection: FinalizerAndBudget;
  readonly scaler: Scaler;
  readonly tidier: LedgerTidier;
  readonly status: StatusWriter;
  readonly revisits: RevisitTimer;
  readonly streaks: Map<Task, FailureStreak>;
  /** On the monotonic clock: the Pod-seconds up to here are counted. */
  countedAt: number;
  /** Those that are not in the metrics yet. */
  podSeconds: { occupied: number; empty: number };
}

/** Makes the cluster fit each pool: its Pods, their ledgers, its protection, and its status. */
export class Reconciler {
  private readonly states = new WeakMap<PoolState, ReconcileState>();
  private readonly queues: Record<Task, WorkQueue>;
  private readonly events: EventRecorder;
  private readonly orphans: OrphanCollector;

  constructor(
    private readonly context: LeaderContext,
    private readonly pools: ReadonlyMap<string, PoolState>,
    private readonly writer: LedgerWriter,
  ) {
    this.events = new EventRecorder(context);
    this.orphans = new OrphanCollector(context);
    this.queues = {
      pods: this.queueFor('pods', (pool) => this.stateOf(pool).scaler.scale()),
      ledgers: this.queueFor('ledgers', (pool) => this.stateOf(pool).tidier.tidy()),
      protection: this.queueFor('protection', (pool) => this.keepProtection(pool)),
      status: this.queueFor('status', (pool) => this.writeStatus(pool)),
    };
  }

  async run(): Promise<void> {
    const { ended } = this.context.leadership;
    this.orphans.start();
    for (let group = 0; !ended.aborted; group = (group + 1) % REVISIT_GROUPS) {
      await this.context.clock.pause(REVISIT_MS / REVISIT_GROUPS, ended);
      [...this.pools.values()].forEach((pool, index) => {
        if (index % REVISIT_GROUPS === group) pool.guard(() => this.revisit(pool));
      });
    }
  }

  enqueue(pool: PoolState): void {
    this.stateOf(pool).revisits.noteChange();
    this.addTasks(pool);
  }

  /** Puts the finalizer and the budget in place for a grant. Resolves to false if the pool is gone or going. */
  protect(pool: PoolState): Promise<boolean> {
    return this.stateOf(pool).protection.settle();
  }

  /** For what needs an Event, and no condition. */
  warn(pool: PoolState, warning: Explanation): void {
    this.events.warning(pool.settings, warning);
  }

  /** A scaled Pod has become ready for the first time. */
  podStarted(pool: PoolState): void {
    this.stateOf(pool).scaler.podStarted();
  }

  /** Until this leader knows the pool's Pods, the stored status is the better one. */
  statusOf(pool: PoolState): TicketPoolStatus {
    const { caches, clock } = this.context;
    const stored = caches.pools.named(pool.settings)?.status ?? {};
    return caches.isCurrent(pool.settings.namespace) ? statusOf(pool.snapshot(clock.now()), stored) : stored;
  }

  private revisit(pool: PoolState): void {
    const { caches, metrics } = this.context;
    const { namespace, key } = pool.settings;
    this.countPodSeconds(pool);
    const failure = caches.isCurrent(namespace) ? caches.lastingFailureIn(namespace) : undefined;
    const message = failure && `Changes in the pool's namespace cannot be followed: ${failure.message}`;
    pool.report('namespace', message ? { reason: Reason.NamespaceUnreadable, message } : undefined);
    const state = this.stateOf(pool);
    if (!state.revisits.isDue(pool, caches.pools.get(key))) return;
    this.addTasks(pool);
    metrics.podsRan(pool.settings, state.podSeconds);
    state.podSeconds = { occupied: 0, empty: 0 };
  }

  private addTasks(pool: PoolState): void {
    const statusInMs = Math.max(5 * SETTLE_MS, this.stateOf(pool).status.dueInMs);
    for (const task of TASKS)
      this.queues[task].addAfter(pool.settings.key, task === 'status' ? statusInMs : SETTLE_MS);
  }

  private stateOf(pool: PoolState): ReconcileState {
    let state = this.states.get(pool);
    if (!state) {
      state = {
        protection: new FinalizerAndBudget(this.context, pool),
        scaler: new Scaler(this.context, pool, this.events),
        tidier: new LedgerTidier(this.context, pool, this.writer),
        status: new StatusWriter(this.context, pool, this.events),
        revisits: new RevisitTimer(this.context.clock),
        streaks: new Map(),
        podSeconds: { occupied: 0, empty: 0 },
        countedAt: this.context.clock.monotonic(),
      };
      this.states.set(pool, state);
    }
    return state;
  }

  private queueFor(task: Task, work: (pool: PoolState) => Promise<void> | void): WorkQueue {
    const { caches, leadership, log } = this.context;
    const run = async (key: string): Promise<void> => {
      const pool = this.pools.get(key);
      if (pool && leadership.holds() && caches.isCurrent(pool.settings.namespace))
        await this.attempt(task, pool, work);
    };
    const onError = (key: string, error: unknown): void =>
      log.debug({ pool: key, task, error: messageOf(error) }, 'Reconciling failed; trying again');
    return new WorkQueue(run, onError, leadership.ended);
  }

  /** A failure that lasts gets a condition, an Event and a log line. The last two also work when the status does not. */
  private async attempt(
    task: Task,
    pool: PoolState,
    work: (pool: PoolState) => Promise<void> | void,
  ): Promise<void> {
    const { streaks } = this.stateOf(pool);
    const startedAt = this.context.clock.now();
    try {
      await work(pool);
      streaks.delete(task);
      pool.report(`task ${task}`, undefined);
    } catch (error) {
      if (!hasStatus(error, 409)) this.context.metrics.reconcileFailed(pool.settings);
      const streak = streaks.get(task) ?? new FailureStreak();
      streaks.set(task, streak);
      if (!(error instanceof ApiError)) pool.failed(error);
      else if (streak.failed(error, startedAt, this.context.clock.now())) {
        const problem = { reason: Reason.WriteFailed, message: `${FAILED[task]}: ${messageOf(error)}` };
        pool.report(`task ${task}`, problem);
        this.events.warning(pool.settings, problem);
      }
      throw error;
    }
  }

  private async keepProtection(pool: PoolState): Promise<void> {
    const { protection } = this.stateOf(pool);
    if (pool.settings.deleting && !pool.occupied && pool.pods.every((pod) => pod.closing.size === 0)) {
      await this.orphans.unmarkAll(pool.settings);
      protection.cleanedUp = true;
    }
    await protection.settle();
  }

  private async writeStatus(pool: PoolState): Promise<void> {
    const { status } = this.stateOf(pool);
    // Waiting here, and not in the queue, keeps a run that wrote nothing from counting as a success.
    if (status.dueInMs > 0) await this.context.clock.pause(status.dueInMs, this.context.leadership.ended);
    if (this.pools.get(pool.settings.key) === pool && this.context.leadership.holds()) await status.write();
  }

  private countPodSeconds(pool: PoolState): void {
    const state = this.stateOf(pool);
    const now = this.context.clock.now();
    const seconds = (this.context.clock.monotonic() - state.countedAt) / 1000;
    state.countedAt += seconds * 1000;
    const pods = pool.pods.filter(({ facts }) => !facts.finished && now < facts.goneAt);
    const occupied = pods.filter(({ facts }) => facts.tickets.length > 0).length;
    state.podSeconds.occupied += occupied * seconds;
    state.podSeconds.empty += (pods.length - occupied) * seconds;
  }
}
