/**
 * Lets a new leader find what a pool left behind that was deleted while no replica ran. Such a namespace has no pool,
 * so nothing would watch it, and listing all Pods would cost as much as the cluster is large. So the leader keeps the
 * names of the watched namespaces in an annotation. That is on a Lease, the one kind that the operator may write in
 * its own namespace without further rights.
 */
import { GROUP, Label } from '../../api/names.js';
import { keptOfObject } from '../../kube/kept-fields.js';
import { pause } from '../../async/pause.js';
import { hasStatus, Leases, Pods, type Kind } from '../../kube/store.js';
import { messageOf } from '../../log/logger.js';
import type { ReplicaContext } from './replica-context.js';

const LEASE_NAME = 'ticketpool-namespaces';
const NAMESPACES = `${GROUP}/namespaces`;
const LOOK_MS = 250;
const RETRY_MS = 2000;

/** Starts to watch the namespaces that may hold leftovers, and returns the record as it is stored. */
async function watchRecorded({ store, caches, registry }: ReplicaContext): Promise<string> {
  const { items } = await store.list(Leases, { namespace: registry.tenancy.homeNamespace });
  const stored =
    items.find(({ metadata }) => metadata.name === LEASE_NAME)?.metadata.annotations?.[NAMESPACES] ?? '';
  for (const namespace of stored.split(',')) if (/^[a-z0-9-]{1,63}$/.test(namespace)) caches.watch(namespace);
  // Releases that watched every Pod kept no record. Their scaled and occupied Pods can be found by label.
  for (const hasLabel of [Label.pool, Label.occupied]) {
    const found = await store.list(Pods as Kind, { hasLabel }, keptOfObject);
    for (const { metadata } of found.items) caches.watch(metadata.namespace);
  }
  return stored;
}

async function write({ store, registry }: ReplicaContext, record: string): Promise<void> {
  const name = { namespace: registry.tenancy.homeNamespace, name: LEASE_NAME };
  const annotations = { [NAMESPACES]: record };
  await store.patch(Leases, name, { metadata: { annotations } }).catch(async (error: unknown) => {
    if (!hasStatus(error, 404)) throw error;
    await store.create(Leases, {
      metadata: { ...name, annotations, labels: { [Label.lease]: 'namespaces' } },
    });
  });
}

/** Works only while this replica leads. The `OrphanCollector` cleans up what the watches then show. */
export async function recordNamespaces(
  context: ReplicaContext,
  leads: () => boolean,
  signal: AbortSignal,
): Promise<void> {
  const { caches, log } = context;
  if (caches.onlyNamespace !== undefined) return;
  let stored: string | undefined;
  let failing = false;
  for (; !signal.aborted; await pause(failing ? RETRY_MS : LOOK_MS, signal)) {
    try {
      stored = leads() ? (stored ?? (await watchRecorded(context))) : undefined;
      const record = caches.watchedNamespaces.sort().join(',');
      if (stored !== undefined && record !== stored) {
        await write(context, record);
        stored = record;
      }
      failing = false;
    } catch (error) {
      const message = `Cannot keep the list of namespaces in Lease ${LEASE_NAME}; trying again`;
      log[failing ? 'debug' : 'warn']({ error: messageOf(error) }, message);
      failing = true;
    }
  }
}
