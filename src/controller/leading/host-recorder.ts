import { keyOf } from '../../api/objects.js';
import { hasStatus, TicketPools } from '../../kube/store.js';
import { WorkQueue } from '../../kube/work-queue.js';
import { messageOf } from '../../log/logger.js';
import { Reason } from '../../pool/status/condition-reasons.js';
import type { LeaderContext } from './leadership.js';
import type { PoolState } from './pool-state.js';

function isRecorded({ caches, registry }: LeaderContext, key: string): boolean {
  return registry.hostsOf(key).join() === (caches.pools.get(key)?.status?.hosts ?? []).join();
}

async function record({ caches, registry, store }: LeaderContext, { settings }: PoolState): Promise<void> {
  const { key, uid } = settings;
  const hosts = registry.hostsOf(key);
  const patch = { metadata: { uid }, status: { hosts: hosts.length > 0 ? hosts : null } };
  const stored = await store.patch(TicketPools, settings, patch, 'status');
  caches.pools.absorb(stored);
  if (hosts.length > 0 && !stored.status?.hosts)
    throw new Error("the CRD lacks the field. Apply this release's CRD");
}

/**
 * Writes the hosts that each pool holds to its `status.hosts`, from where other replicas and later leaders know who
 * was first. Pools are written one at a time, each by what the registry says after the last answer, so that two
 * rivals are never recorded together.
 */
export function recordHosts(context: LeaderContext, pools: ReadonlyMap<string, PoolState>): void {
  const { caches, registry, leadership, log } = context;
  const recordAll = async (): Promise<void> => {
    let failure: Error | undefined;
    for (const pool of [...pools.values()]) {
      if (!leadership.holds()) return;
      // Live tickets hold hosts too.
      if (!caches.isCurrent(pool.settings.namespace)) continue;
      try {
        if (!isRecorded(context, pool.settings.key)) await record(context, pool);
        pool.report('hosts', undefined);
      } catch (error) {
        if (hasStatus(error, 404)) continue;
        const message = `status.hosts cannot be written, so an older pool could take this one's host: ${messageOf(error)}`;
        pool.report('hosts', { reason: Reason.WriteFailed, message });
        failure = new Error(message);
      }
    }
    if (failure) throw failure;
  };
  const onError = (_key: string, error: unknown): void => log.debug({}, messageOf(error));
  const queue = new WorkQueue(recordAll, onError, leadership.ended);
  const enqueue = (): void => queue.add('hosts');
  registry.on('routing', enqueue);
  const onRelisted = (namespace: string): void => {
    const inNamespace = [...caches.pools.inNamespace(namespace)];
    if (inNamespace.some(({ metadata }) => !isRecorded(context, keyOf(metadata)))) enqueue();
  };
  caches.on('relisted', onRelisted);
  leadership.ended.addEventListener('abort', () => {
    registry.off('routing', enqueue);
    caches.off('relisted', onRelisted);
  });
  // Somebody else may change or remove a record.
  caches.pools.listen((pool, previous) => {
    if (pool && String(pool.status?.hosts) !== String(previous?.status?.hosts)) enqueue();
  }, leadership.ended);
  enqueue();
}
