import { Annotation } from '../../api/names.js';
import { TicketPools } from '../../kube/store.js';
import {
  ENDING_KEPT_MS,
  formatLedger,
  ledgerOf,
  parseLedger,
  type Ending,
} from '../../pool/ledger/format.js';
import type { PoolSettings } from '../../pool/pool-settings.js';
import type { ReplicaContext } from '../state/replica-context.js';

/**
 * Copies the recent notes of Pods that are about to be removed to their pool. Without that, a process that starts
 * later would honour the places that they name.
 */
export async function saveEndings(
  { caches, store }: ReplicaContext,
  pool: PoolSettings,
  pods: readonly string[],
): Promise<void> {
  const ledgers = pods.flatMap((name) => {
    const pod = caches.pods.named({ namespace: pool.namespace, name });
    return (pod && ledgerOf(pod)) ?? [];
  });
  const [first] = ledgers;
  if (!first || pool.deleting) return;
  const stored = parseLedger(caches.pools.named(pool)?.metadata.annotations?.[Annotation.ended]);
  const isRecent = ({ at }: Ending): boolean => Date.now() - at < ENDING_KEPT_MS;
  const kept = stored.state === 'read' ? stored.ledger.ended.filter(isRecent) : [];
  const ids = new Set(kept.map(({ id }) => id));
  const added = ledgers.flatMap(({ ended }) => ended).filter((note) => isRecent(note) && !ids.has(note.id));
  if (added.length === 0) return;
  const annotations = {
    [Annotation.ended]: formatLedger({ ...first, tickets: [], ended: [...kept, ...added] }),
  };
  caches.pools.absorb(await store.patch(TicketPools, pool, { metadata: { annotations } }));
}
