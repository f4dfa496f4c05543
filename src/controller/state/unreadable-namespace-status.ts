import { keyOf, type TicketPoolObject } from '../../api/objects.js';
import { pause } from '../../async/pause.js';
import { TicketPools } from '../../kube/store.js';
import { messageOf } from '../../log/logger.js';
import { settingsOf } from '../../pool/pool-settings.js';
import { Reason } from '../../pool/status/condition-reasons.js';
import { statusOf } from '../../pool/status/pool-status.js';
import type { ReplicaContext } from './replica-context.js';

const LOOK_MS = 1000;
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
  // Holders may go on using their Pods, so the last known figures stay.
  const { activeTickets = 0, readyPods = 0, scaledPods = 0 } = pool.status ?? {};
  // The precondition keeps this from overwriting what the reconciler writes once the namespace has synced.
  const patch = {
    metadata: { resourceVersion: pool.metadata.resourceVersion },
    status: { ...status, activeTickets, readyPods, scaledPods },
  };
  caches.pools.absorb(await store.patch(TicketPools, pool.metadata, patch, 'status'));
}

/**
 * The reconciler leaves a pool alone until this leader has listed its namespace. While that fails, the pool's status
 * says why from here.
 */
export async function explainUnsyncedPools(
  context: ReplicaContext,
  leads: () => boolean,
  signal: AbortSignal,
): Promise<void> {
  const { caches, registry, log } = context;
  for (; !signal.aborted; await pause(LOOK_MS, signal)) {
    for (const namespace of caches.watchedNamespaces) {
      for (const pool of caches.failureIn(namespace) ? [...caches.pools.inNamespace(namespace)] : []) {
        const failure = caches.failureIn(namespace);
        if (!failure || !leads()) break;
        if (caches.isCurrent(namespace) && registry.pools.has(keyOf(pool.metadata))) continue;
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
