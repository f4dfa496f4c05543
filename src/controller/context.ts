import type { ObjectStore } from '../kube/store.js';
import type { Logger } from '../log/logger.js';
import type { PoolMetrics } from '../pool/observer.js';
import type { Caches } from './caches.js';
import type { PoolRegistry } from './catalog.js';
import type { Sessions } from './sessions.js';

/** What a replica has, leader or not. */
export interface ReplicaContext {
  readonly store: ObjectStore;
  readonly caches: Caches;
  readonly sessions: Sessions;
  readonly registry: PoolRegistry;
  readonly metrics: PoolMetrics;
  readonly log: Logger;
  /** The key that all replicas share. */
  readonly key: () => Buffer;
}

/** The right to lead, for one term. */
export interface Leadership {
  readonly ended: AbortSignal;
  /** Whether the Lease is still ours by the clock. After a freeze this turns false before `ended` fires. */
  readonly holds: () => boolean;
  /** Renews the Lease now, and with it `otherReplicas`. */
  readonly confirm: () => Promise<boolean>;
  readonly otherReplicas: () => readonly string[];
  /** The last leader did not hand over, so its visitors have yet to find another replica. */
  readonly seized: boolean;
}

export interface LeaderContext extends ReplicaContext {
  readonly leadership: Leadership;
}
