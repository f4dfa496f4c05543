import type { Clock } from '../../async/clock.js';
import type { ObjectStore } from '../../kube/store.js';
import type { Logger } from '../../log/logger.js';
import type { PoolMetrics } from '../../pool/metrics-interface.js';
import type { ObjectCaches } from './object-caches.js';
import type { PoolRegistry } from './pool-registry.js';
import type { SessionRegistry } from './session-registry.js';
import type { SidecarNotifier } from './sidecar-notifier.js';

/** What a replica has, leader or not. */
export interface ReplicaContext {
  readonly store: ObjectStore;
  readonly caches: ObjectCaches;
  readonly sessions: SessionRegistry;
  readonly registry: PoolRegistry;
  readonly sidecars: SidecarNotifier;
  /** Unset: Pods get no sidecar. */
  readonly sidecarImage?: string;
  readonly metrics: PoolMetrics;
  readonly log: Logger;
  readonly clock: Clock;
  /** From `--ports`: the ports that the operator's Service lists. Unset: not known. */
  readonly listedPorts?: readonly number[];
  /** The key that all replicas share. */
  readonly key: () => Buffer;
}
