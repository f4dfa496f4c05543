import { isDeepStrictEqual } from 'node:util';
import { pause } from '../../async/pause.js';
import { hasStatus, TicketPools } from '../../kube/store.js';
import { allOrFirstError } from '../../async/all-or-first-error.js';
import { WorkQueue } from '../../kube/work-queue.js';
import { messageOf } from '../../log/logger.js';
import { Reason, type Explanation } from '../../pool/status/condition-reasons.js';
import { problemsOf, statusOf, unusedBasePods, type FullStatus } from '../../pool/status/pool-status.js';
import type { LeaderContext } from '../leading/leadership.js';
import { EventRecorder } from './event-recorder.js';
import { Protection } from './finalizer-and-budget.js';
import type { LedgerWriter } from '../leading/ledger-writer.js';
import { OrphanCollector } from './orphan-collector.js';
import type { PoolState } from '../leading/pool-state.js';
import { Scaler } from './scaler.js';

/** Lets a burst of arrivals become one plan. */
const SETTLE_MS = 10;
const STATUS_INTERVAL_MS = 1000;
/** Cooldowns and deadlines pass without any event. A look that finds nothing to do sends nothing. */
const REVISIT_MS = 500;
const REFUSED_TIDY_MS = 5000;
const FAILURES_BEFORE_SHOWN = 5;

interface ReconcileState {
  readonly protection: Protection;
  readonly scaler: Scaler;
  /** Pods whose tickets have crashed, or whose marks do not fit. */
  readonly untidy: Set<string>;
  readonly tidying: Set<string>;
  failures: number;
  statusAt: number;
  told: ReadonlySet<string>;
}

/** Makes the cluster fit each pool: its Pods, its protection, and its status. */
export class Reconciler {
  private readonly state = new WeakMap<PoolState, ReconcileState>();
  private readonly work: WorkQueue;
  /** Apart from `work`, so that the status can say why that fails. */
  private readonly statusWork: WorkQueue;
  private readonly events: EventRecorder;
  private readonly orphans: OrphanCollector;

  constructor(
    private readonly context: LeaderContext,
    private readonly pools: ReadonlyMap<string, PoolState>,
    private readonly writer: LedgerWriter,
  ) {
    const queue = (run: (pool: PoolState) => Promise<void>): WorkQueue =>
      new WorkQueue(
        async (key) => {
          const pool = pools.get(key);
          if (pool && context.leadership.holds()) await run(pool);
        },
        (key, error) => this.failed(key, error),
        context.leadership.ended,
      );
    this.work = queue((pool) => this.reconcile(pool));
    this.statusWork = queue((pool) => this.writeStatus(pool));
    this.events = new EventRecorder(context);
    this.orphans = new OrphanCollector(context);
  }

  async run(): Promise<void> {
    const { ended } = this.context.leadership;
    this.orphans.start();
    while (!ended.aborted) {
      await pause(REVISIT_MS, ended);
      for (const pool of this.pools.values()) this.enqueue(pool);
    }
  }

  enqueue(pool: PoolState): void {
    const { key } = pool.settings;
    this.work.addAfter(key, SETTLE_MS);
    this.statusWork.addAfter(
      key,
      Math.max(5 * SETTLE_MS, this.stateOf(pool).statusAt + STATUS_INTERVAL_MS - Date.now()),
    );
  }

  stateOf(pool: PoolState): ReconcileState {
    let state = this.state.get(pool);
    if (!state) {
      const protection = new Protection(this.context, pool);
      const scaler = new Scaler(this.context, pool, this.events);
      state = {
        protection,
        scaler,
        untidy: new Set(),
        tidying: new Set(),
        failures: 0,
        statusAt: 0,
        told: new Set(),
      };
      this.state.set(pool, state);
    }
    return state;
  }

  statusOf(pool: PoolState): FullStatus {
    return statusOf(pool.snapshot(Date.now()), this.context.caches.pools.named(pool.settings)?.status);
  }

  private async reconcile(pool: PoolState): Promise<void> {
    const state = this.stateOf(pool);
    const { protection, scaler } = state;
    this.tidy(pool, state);
    try {
      await allOrFirstError([scaler.scale(), protection.settle()]);
    } finally {
      // A deleted pool goes whatever else has failed.
      if (pool.settings.deleting && !pool.occupied && pool.pods.every((pod) => pod.closing.size === 0)) {
        await this.orphans.unmarkAll(pool.settings);
        protection.cleanedUp = true;
        await protection.settle();
      }
    }
    state.failures = 0;
    pool.report('reconcile', undefined);
  }

  /** Not awaited: a Pod that cannot be patched must not hold up the rest of its pool. */
  private tidy(pool: PoolState, { untidy, tidying }: ReconcileState): void {
    const write = async (pod: string): Promise<void> => {
      untidy.delete(pod);
      tidying.add(pod);
      if ((await this.writer.write(pool, pod, { kind: 'tidy' })) === 'refused') {
        untidy.add(pod);
        await pause(REFUSED_TIDY_MS, this.context.leadership.ended);
      }
      tidying.delete(pod);
    };
    for (const pod of [...untidy]) if (!tidying.has(pod)) void write(pod);
  }

  private async writeStatus(pool: PoolState): Promise<void> {
    const { caches, store } = this.context;
    const state = this.stateOf(pool);
    const now = Date.now();
    if (now - state.statusAt < STATUS_INTERVAL_MS)
      return this.statusWork.addAfter(pool.settings.key, state.statusAt + STATUS_INTERVAL_MS - now);
    const snapshot = pool.snapshot(now);
    this.announce(pool, [...problemsOf(snapshot), unusedBasePods(snapshot)]);
    const stored = caches.pools.named(pool.settings)?.status;
    const status = statusOf(snapshot, stored);
    if (isDeepStrictEqual(status, structuredClone(stored))) return;
    state.statusAt = now;
    try {
      caches.pools.absorb(await store.patch(TicketPools, pool.settings, { status }, 'status'));
    } catch (error) {
      if (!hasStatus(error, 404)) throw error;
    }
  }

  /** Each problem gets one Event when it appears. */
  private announce(pool: PoolState, problems: readonly (Explanation | undefined)[]): void {
    const state = this.stateOf(pool);
    const present = problems.filter((problem) => problem !== undefined);
    for (const problem of present)
      if (!state.told.has(problem.message)) this.events.warning(pool.settings, problem);
    state.told = new Set(present.map((problem) => problem.message));
  }

  private failed(key: string, error: unknown): void {
    const pool = this.pools.get(key);
    if (!pool) return;
    const failures = ++this.stateOf(pool).failures;
    // A conflict is the usual end of a race, and no fault.
    if (!hasStatus(error, 409)) this.context.metrics.reconcileFailed(pool.settings);
    this.context.log.debug({ pool: key, error: messageOf(error) }, 'Reconciling failed; trying again');
    if (failures < FAILURES_BEFORE_SHOWN) return;
    pool.report('reconcile', {
      reason: Reason.WriteFailed,
      message: `The pool cannot be kept up: ${messageOf(error)}`,
    });
  }
}
