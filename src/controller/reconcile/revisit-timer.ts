import type { Clock } from '../../async/clock.js';
import { scheduleAt } from '../../pool/schedule/openings.js';
import type { PoolState } from '../leading/pool-state.js';

/** Outlasts the short waits that follow a change, such as the finalizer's and the base Pods' grace. */
const SETTLED_AFTER_MS = 5000;
const REVISIT_AT_REST_MS = 30_000;

/** Whether something in the pool can need a write through the mere passing of time. */
function isBusy(pool: PoolState, now: number): boolean {
  const { pods, settings, matcher } = pool;
  if (pool.hasProblems || settings.deleting || settings.spec.maintenance || matcher.queue.queued.length > 0)
    return true;
  if (
    pods.some(
      ({ state, facts, offers, check }) =>
        state !== 'serving' || check || facts.tickets.length + offers.size > 0,
    )
  )
    return true;
  if (!pods.some(({ facts }) => facts.role === 'scaled')) return false;
  // A cooldown or a Pod's age can run out.
  const { add, remove, replace } = pool.plan(now);
  return add + remove.length + replace.length > 0;
}

/** Says when a pool needs a look that no event has asked for. One with nothing going on needs it only rarely. */
export class RevisitTimer {
  private busyAt = -Infinity;
  private visitedAt = -Infinity;
  private seen: readonly unknown[] = [];

  constructor(private readonly clock: Clock) {}

  noteChange(): void {
    this.busyAt = this.clock.monotonic();
  }

  /** `stored` is the pool's object, whose status or finalizer somebody else may have changed. */
  isDue(pool: PoolState, stored: unknown): boolean {
    const now = this.clock.now();
    const seen = [scheduleAt(pool.settings.spec.schedule, now), stored];
    if (seen.some((one, index) => one !== this.seen[index]) || isBusy(pool, now)) this.noteChange();
    this.seen = seen;
    const at = this.clock.monotonic();
    if (at - this.busyAt >= SETTLED_AFTER_MS && at - this.visitedAt < REVISIT_AT_REST_MS) return false;
    this.visitedAt = at;
    return true;
  }
}
