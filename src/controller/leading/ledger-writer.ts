import { setImmediate as nextTurn } from 'node:timers/promises';
import { keyOf } from '../../api/objects.js';
import { delayAfter } from '../../kube/back-off.js';
import { pause } from '../../async/pause.js';
import { ApiError, hasStatus, isRefusal, Pods, type ObjectName } from '../../kube/store.js';
import { messageOf } from '../../log/logger.js';
import { planLedgerWrite, type LedgerChange } from '../../pool/ledger/plan-write.js';
import { Reason } from '../../pool/status/condition-reasons.js';
import type { LeaderContext } from './leadership.js';
import type { PoolState } from './pool-state.js';

const BACK_OFF = { firstMs: 5, maxMs: 1000 };
const FAILURES_BEFORE_SHOWN = 5;
/** A failure that took this long shows at once, since a job with a deadline gets no second attempt after it. */
const SLOW_FAILURE_MS = 3000;
const FAILURE_SHOWN_MS = 20_000;
/** A patch that has had no answer for this long shows in the pool's status. */
const SLOW_MS = 15_000;
const GATHER_TURNS = 50;

/** `declined`: it does not fit the Pod as it is now. `refused`: the API server will not take it. */
export type WriteOutcome = 'stored' | 'declined' | 'refused';

interface Job {
  readonly pool: PoolState;
  readonly change: LedgerChange;
  /** On the monotonic clock: the write must leave before this. Infinite unless it ends an idle or inactive ticket, or a turn. */
  readonly notAfter: number;
  readonly settle: (outcome: WriteOutcome) => void;
}

/**
 * Node.js accepts one connection in each turn of its loop, so a crowd arrives one by one. Waiting for as long as
 * each turn brings more lets it fill a Pod in one patch, and costs a lone visitor no time.
 */
async function gather(queue: readonly Job[]): Promise<void> {
  await nextTurn();
  for (let turns = 0, seen = 0; queue.length > seen && turns < GATHER_TURNS; turns++) {
    seen = queue.length;
    await nextTurn();
  }
}

const hasDeadline = (job: Job): boolean => job.notAfter < Infinity;

/**
 * The jobs for one patch. A patch that holds a job with a deadline is given up after 5 s, which a slow webhook never
 * meets. So after a failure the other jobs go without those, and can wait for the webhook.
 */
function batchOf(queue: readonly Job[], pool: PoolState, failedBefore: boolean): Job[] {
  const jobs = queue.filter((job) => job.pool === pool);
  return failedBefore && !jobs.every(hasDeadline) ? jobs.filter((job) => !hasDeadline(job)) : jobs;
}

function reportFailure(pool: PoolState, pod: string, why: string): void {
  const message = `The tickets of Pod ${pod} cannot be written: ${why}`;
  pool.report(`write ${pod}`, { reason: Reason.WriteFailed, message }, FAILURE_SHOWN_MS);
}

/** Writes ledgers, one patch at a time for each Pod. Changes that arrive together share a patch. */
export class LedgerWriter {
  private readonly queues = new Map<string, Job[]>();
  /** By the Pod's key: the functions that start its writes which wait for another. */
  private readonly deferred = new Map<string, Set<() => void>>();

  constructor(private readonly context: LeaderContext) {}

  /** Keeps trying through conflicts and outages until the outcome is known, or the leadership ends. Never rejects. */
  write(pool: PoolState, pod: string, change: LedgerChange, notAfter = Infinity): Promise<WriteOutcome> {
    const name = { namespace: pool.settings.namespace, name: pod };
    const waiting = this.deferred.get(keyOf(name));
    this.deferred.delete(keyOf(name));
    for (const start of waiting ?? []) start();
    return new Promise((settle) => {
      const job = { pool, change, notAfter, settle };
      const queue = this.queues.get(keyOf(name));
      if (queue) queue.push(job);
      else void this.work(name, [job]);
    });
  }

  /** Like `write`, but the change waits for up to `ms` to share the patch of the Pod's next one. */
  writeWithNext(pool: PoolState, pod: string, change: LedgerChange, ms: number): Promise<WriteOutcome> {
    const key = keyOf({ namespace: pool.settings.namespace, name: pod });
    const waiting = this.deferred.get(key) ?? new Set();
    this.deferred.set(key, waiting);
    return new Promise((settle) => {
      const start = (): void => {
        clearTimeout(timer);
        waiting.delete(start);
        settle(this.write(pool, pod, change));
      };
      const timer = setTimeout(start, ms);
      waiting.add(start);
    });
  }

  private async work(name: ObjectName, queue: Job[]): Promise<void> {
    const { leadership, clock } = this.context;
    this.queues.set(keyOf(name), queue);
    await gather(queue);
    let failures = 0;
    for (let first; (first = queue[0]) && leadership.holds();) {
      const startedAt = clock.monotonic();
      try {
        await this.attempt(name, first.pool, queue, failures > 0);
        failures = 0;
      } catch (error) {
        const wasSlow = clock.monotonic() - startedAt >= SLOW_FAILURE_MS;
        if (!(error instanceof ApiError)) first.pool.failed(error);
        else if (isRefusal(error) || wasSlow || failures >= FAILURES_BEFORE_SHOWN)
          reportFailure(first.pool, name.name, messageOf(error));
        if (isRefusal(error) && !hasStatus(error, 404))
          for (const job of queue.splice(0)) job.settle('refused');
        else await pause(delayAfter(failures + 1, BACK_OFF, error), leadership.ended);
        failures++;
      }
    }
    this.queues.delete(keyOf(name));
    for (const job of queue) job.settle('declined');
  }

  /** After a failure the Pod is read afresh: the cache may be stale, or the write may have happened after all. */
  private async attempt(name: ObjectName, pool: PoolState, queue: Job[], afresh: boolean): Promise<void> {
    const { caches, leadership } = this.context;
    const pod = afresh ? await caches.pods.fetch(name) : caches.pods.named(name);
    if (!leadership.holds()) return;
    const jobs = batchOf(queue, pool, afresh);
    const inTime = jobs.filter((job) => this.context.clock.monotonic() < job.notAfter);
    const changes = inTime.map((job) => job.change);
    const plan = pod && planLedgerWrite(pod, pool.settings, changes, this.context.clock.now());
    if (plan?.patch) await this.patch(name, pool, plan.patch, inTime.some(hasDeadline));
    // Giving up on a job that is out of time does not show that the Pod can be written.
    if (inTime.length > 0) pool.report(`write ${name.name}`, undefined);

    const done = new Set(jobs);
    queue.splice(0, queue.length, ...queue.filter((job) => !done.has(job)));
    for (const { change, settle } of jobs) {
      settle((plan ? plan.accepted.has(change) : change.kind === 'end') ? 'stored' : 'declined');
    }
  }

  private async patch(name: ObjectName, pool: PoolState, patch: object, expires: boolean): Promise<void> {
    const { caches, store } = this.context;
    const why = 'the API server is slow to answer. Check the admission webhooks on Pods.';
    const slow = setInterval(() => reportFailure(pool, name.name, why), SLOW_MS);
    try {
      caches.pods.absorb(await store.patch(Pods, name, patch, undefined, { expires }));
    } finally {
      clearInterval(slow);
    }
  }
}
