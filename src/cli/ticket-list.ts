/** What `tickets` shows of a ticket. The hashes of secrets and addresses are left out. */
import { printable } from '../log/printable.js';
import { isReady } from '../pool/pods/pod-facts.js';
import type { PoolInCluster } from './pool-in-cluster.js';
import { formatDuration, formatTable } from './table.js';

export interface TicketRow {
  readonly namespace: string;
  readonly pool: string;
  readonly pod: string;
  readonly uid: string;
  /** Null in a pool without identity. */
  readonly user: string | null;
  /** RFC 3339, in UTC. */
  readonly start: string;
  readonly ageSeconds: number;
  /** Whether its Pod is ready. */
  readonly ready: boolean;
}

/** By Pod, and on each the oldest first. */
export function listTickets({ pool, ledgers }: PoolInCluster, now: number): TicketRow[] {
  return ledgers
    .toSorted((a, b) => (a.pod.metadata.name < b.pod.metadata.name ? -1 : 1))
    .flatMap(({ pod, ledger }) =>
      ledger.tickets
        .toSorted((a, b) => a.start - b.start)
        .map(({ uid, user, start, terms }) => ({
          namespace: pool.metadata.namespace,
          pool: pool.metadata.name,
          pod: pod.metadata.name,
          uid,
          user: user ?? null,
          start: new Date(start).toISOString(),
          // The operator's clock may be ahead of this machine's.
          ageSeconds: Math.max(0, Math.floor((now - start) / 1000)),
          ready: isReady(pod, terms.backend),
        })),
    );
}

/** A column that would be the same in every row of the scope is left out. */
export function formatTickets(rows: readonly TicketRow[], scope: 'cluster' | 'namespace' | 'pool'): string {
  const table = [
    ['NAMESPACE', 'POOL', 'POD', 'UID', 'USER', 'AGE', 'READY'],
    ...rows.map(({ namespace, pool, pod, uid, user, ageSeconds, ready }) => [
      namespace,
      pool,
      pod,
      uid,
      printable(user ?? '<none>'),
      formatDuration(ageSeconds),
      String(ready),
    ]),
  ];
  return formatTable(table.map((cells) => cells.slice({ cluster: 0, namespace: 1, pool: 2 }[scope])));
}
