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
 * A ledger notes which tickets ended recently, and which places those had used up. Before Pods are removed, this copies
 * their notes to the pool. Otherwise a process that starts later would let such a place skip the queue a second time.
 */
export async function saveEndings(
  { caches, store, clock }: ReplicaContext,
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
  const isRecent = ({ at }: Ending): boolean => clock.now() - at < ENDING_KEPT_MS;
  const kept = stored.state === 'read' ? stored.ledger.ended.filter(isRecent) : [];
  const ids = new Set(kept.map(({ id }) => id));
  const added = ledgers.flatMap(({ ended }) => ended).filter((note) => isRecent(note) && !ids.has(note.id));
  if (added.length === 0) return;
  const annotations = {
    [Annotation.ended]: formatLedger({ ...first, tickets: [], ended: [...kept, ...added] }),
  };
  caches.pools.absorb(await store.patch(TicketPools, pool, { metadata: { annotations } }));
}
