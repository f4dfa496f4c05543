import type { TicketPoolObject } from '../../api/objects.js';
import { pause } from '../../async/pause.js';
import { TicketPools } from '../../kube/store.js';
import { messageOf } from '../../log/logger.js';
import { settingsOf } from '../../pool/pool-settings.js';
import { Reason } from '../../pool/status/condition-reasons.js';
import { statusOf } from '../../pool/status/pool-status.js';
import type { ReplicaContext } from './replica-context.js';

const LOOK_MS = 1000;
/** Such a pool is new and has never been served, so every figure is 0. */
const NOT_SERVED = {
  pods: [],
  waiting: 0,
  admitting: false,
  hasDeployment: true,
  baseReplicas: 0,
  reportedProblems: [],
  adding: 0,
  short: 0,
};

async function explain(
  { caches, store, clock }: ReplicaContext,
  pool: TicketPoolObject,
  failure: Error,
): Promise<void> {
  const message = `The pool is not served until its namespace can be listed: ${failure.message}`;
  const isShown = pool.status?.conditions?.some(
    (condition) => condition.message === message && condition.observedGeneration === pool.metadata.generation,
  );
  if (isShown) return;
  const blockingProblem = { reason: Reason.NamespaceUnreadable, message };
  const status = statusOf(
    { ...NOT_SERVED, settings: settingsOf(pool), blockingProblem, now: clock.now() },
    pool.status,
  );
  // The precondition keeps this from overwriting what the reconciler writes once the namespace has synced.
  const patch = { metadata: { resourceVersion: pool.metadata.resourceVersion }, status };
  caches.pools.absorb(await store.patch(TicketPools, pool.metadata, patch, 'status'));
}

/**
 * The reconciler does not know a pool before its namespace has synced. So while that fails, the leader says why in
 * the pool's status from here.
 */
export async function explainUnsyncedPools(
  context: ReplicaContext,
  leads: () => boolean,
  signal: AbortSignal,
): Promise<void> {
  const { caches, log } = context;
  for (; !signal.aborted; await pause(LOOK_MS, signal)) {
    for (const namespace of caches.watchedNamespaces) {
      for (const pool of caches.hasSynced(namespace) ? [] : [...caches.pools.inNamespace(namespace)]) {
        const failure = caches.failureIn(namespace);
        if (!failure || !leads()) break;
        await explain(context, pool, failure).catch((error: unknown) =>
          log.warn(
            { namespace, error: messageOf(error) },
            'Cannot write the status of a pool that is not served yet',
          ),
        );
      }
    }
  }
}
