/** What `tickets` and `revoke` share: finding a pool and its Pods, with the user's own credentials. */
import { Command, InvalidArgumentError } from 'commander';
import { Annotation, Label } from '../api/names.js';
import type { Pod, TicketPoolObject } from '../api/objects.js';
import { ApiError, Pods, TicketPools, type ObjectStore } from '../kube/store.js';
import { readLedger, type Ledger } from '../pool/ledger/format.js';
import { Failure } from './failure.js';
import { printWarning } from './messages.js';
import { openCluster } from './open-cluster.js';

export interface ClusterOptions {
  readonly namespace?: string;
  readonly allNamespaces?: boolean;
  readonly kubeconfig?: string;
  readonly context?: string;
}

export interface PoolInCluster {
  readonly store: ObjectStore;
  readonly pool: TicketPoolObject;
  readonly ledgers: readonly { readonly pod: Pod; readonly ledger: Ledger }[];
}

const FIXES: Readonly<Record<number, string>> = {
  0: 'Check that the cluster is up, and that --kubeconfig and --context name the right one.',
  401: 'The cluster does not accept your credentials; log in again.',
  403: "Ask the cluster's administrator for that permission.",
};

/** Logs and `history` write a pool as NAMESPACE/NAME, and kubectl as ticketpool/NAME. */
function poolName(text: string): string {
  if (text.includes('/'))
    throw new InvalidArgumentError("Give only the pool's name, and its namespace with -n.");
  return text;
}

export function poolCommand(name: string, pool: '<pool>' | '[pool]' = '<pool>'): Command {
  return new Command(name)
    .argument(pool, "the TicketPool's name", poolName)
    .option('-n, --namespace <name>', "the pool's namespace (default: the context's)")
    .option('--kubeconfig <file>', 'the kubeconfig (default: KUBECONFIG, else ~/.kube/config)')
    .option('--context <name>', "the kubeconfig's context (default: the current one)");
}

function ledgersOf(pool: TicketPoolObject, pods: readonly Pod[]): PoolInCluster['ledgers'] {
  const { uid } = pool.metadata;
  return pods.flatMap((pod) => {
    const reading = readLedger(pod);
    // A damaged ledger names no pool, so it may be this one's unless a label says otherwise.
    const { name, labels } = pod.metadata;
    if (reading.state === 'damaged' && (labels?.[Label.occupied] ?? labels?.[Label.pool] ?? uid) === uid) {
      printWarning(
        `the tickets of Pod ${name} are left out: its annotation ${Annotation.tickets} is damaged, as ${reading.why}`,
      );
    }
    return reading.state === 'read' && reading.ledger.poolUid === uid
      ? [{ pod, ledger: reading.ledger }]
      : [];
  });
}

async function findPools(store: ObjectStore, namespace?: string, name?: string): Promise<TicketPoolObject[]> {
  // One pool is read by its name, which needs no permission to list.
  const found =
    namespace && name !== undefined
      ? [await store.get(TicketPools, { namespace, name })].filter((pool) => pool !== undefined)
      : (await store.list(TicketPools, { namespace })).items;
  const pools = found.filter(({ metadata }) => name === undefined || metadata.name === name);
  if (name === undefined || pools.length > 0) return pools;
  const where = namespace ? `namespace ${namespace}` : 'any namespace';
  throw new Failure(
    `There is no TicketPool "${name}" in ${where}. "kubectl get ticketpools -A" lists them; -n names another namespace.`,
  );
}

/** Runs `use` on the pools of that name, or on all. What the cluster refuses on the way becomes a `Failure`. */
export async function withPools(
  name: string | undefined,
  options: ClusterOptions,
  use: (found: PoolInCluster[]) => void | Promise<void>,
): Promise<void> {
  const { store, namespace: byDefault } = openCluster(options);
  const namespace = options.allNamespaces ? undefined : options.namespace || byDefault;
  try {
    const found: PoolInCluster[] = [];
    const podsIn = new Map<string, readonly Pod[]>();
    for (const pool of await findPools(store, namespace, name)) {
      const scope = { namespace: pool.metadata.namespace };
      const pods = podsIn.get(scope.namespace) ?? (await store.list(Pods, scope)).items;
      podsIn.set(scope.namespace, pods);
      found.push({ store, pool, ledgers: ledgersOf(pool, pods) });
    }
    await use(found);
  } catch (error) {
    if (!(error instanceof ApiError)) throw error;
    const what = `TicketPool ${namespace ?? '*'}/${name ?? '*'}`;
    throw new Failure(`${what}: ${error.message}. ${FIXES[error.status] ?? ''}`.trim());
  } finally {
    store.close();
  }
}

export function withPool(
  name: string,
  options: ClusterOptions,
  use: (found: PoolInCluster) => void | Promise<void>,
): Promise<void> {
  return withPools(name, options, ([found]) => found && use(found));
}
