import type { Condition } from '../../async/condition.js';
import type { ElectionClock } from '../../kube/election-clock.js';
import type { ReplicaContext } from '../state/replica-context.js';

/** This replica's hold on the Lease, from taking it to losing it. */
export interface Leadership {
  readonly ended: AbortSignal;
  /** Whether the Lease is still ours by the clock. After a freeze this turns false before `ended` fires. */
  readonly holds: () => boolean;
  /** Renews the Lease now, and with it `otherReplicas`. */
  readonly confirm: () => Promise<boolean>;
  readonly otherReplicas: () => readonly string[];
  /** Notified whenever `otherReplicas` may have changed, and when one of them has handed over. */
  readonly replicaChanges: Condition;
  /** The last leader did not hand over, so its visitors have yet to find another replica. */
  readonly seized: boolean;
  /** The time by which places are put in order. */
  readonly clock: ElectionClock;
  /** On that clock, the latest arrival that a leader which did not hand over can have stamped. Otherwise 0. */
  readonly predecessorUntil: number;
}

export interface LeaderContext extends ReplicaContext {
  readonly leadership: Leadership;
}
