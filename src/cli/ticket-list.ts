/** What `tickets` shows of a ticket. The hashes of secrets and addresses are left out. */
import { printable } from '../log/logger.js';
import type { PoolInCluster } from './pool-in-cluster.js';
import { formatTable } from './table.js';

export interface TicketRow {
  readonly pod: string;
  readonly uid: string;
  /** Null in a pool without identity. */
  readonly user: string | null;
  /** RFC 3339, in UTC. */
  readonly start: string;
  readonly ageSeconds: number;
}

/** By Pod, and on each the oldest first. */
export function listTickets(ledgers: PoolInCluster['ledgers'], now: number): TicketRow[] {
  return ledgers
    .toSorted((a, b) => (a.pod.metadata.name < b.pod.metadata.name ? -1 : 1))
    .flatMap(({ pod, ledger }) =>
      ledger.tickets
        .toSorted((a, b) => a.start - b.start)
        .map(({ uid, user, start }) => ({
          pod: pod.metadata.name,
          uid,
          user: user ?? null,
          start: new Date(start).toISOString(),
          // The operator's clock may be ahead of this machine's.
          ageSeconds: Math.max(0, Math.floor((now - start) / 1000)),
        })),
    );
}

function age(seconds: number): string {
  const minutes = Math.floor(seconds / 60);
  const hours = Math.floor(minutes / 60);
  if (minutes === 0) return `${seconds}s`;
  if (hours === 0) return `${minutes}m${seconds % 60}s`;
  return hours < 24 ? `${hours}h${minutes % 60}m` : `${Math.floor(hours / 24)}d${hours % 24}h`;
}

export function formatTickets(rows: readonly TicketRow[]): string {
  return formatTable([
    ['POD', 'UID', 'USER', 'AGE'],
    ...rows.map((row) => [row.pod, row.uid, printable(row.user ?? '<none>'), age(row.ageSeconds)]),
  ]);
}
