import { keyOf } from '../api/objects.js';
import { revokeTicket } from './revoke-ticket.js';
import { Failure } from './failure.js';
import { poolCommand, withPool, type ClusterOptions, type PoolInCluster } from './pool-in-cluster.js';

async function revoke({ store, pool, ledgers }: PoolInCluster, uid: string): Promise<void> {
  const holder = ledgers.find(({ ledger }) => ledger.tickets.some((ticket) => ticket.uid === uid));
  if (!holder) {
    const { name, namespace } = pool.metadata;
    throw new Failure(
      `TicketPool ${keyOf(pool.metadata)} has no ticket "${uid}"; it may have ended. "ticketpool tickets ${name} -n ${namespace}" lists the live ones.`,
    );
  }
  const revoked = await revokeTicket(store, pool, holder.pod, uid);
  console.log(
    `Ticket ${uid} on Pod ${holder.pod.metadata.name} ${revoked ? 'is revoked' : 'has just ended'}.`,
  );
}

export const command = poolCommand('revoke')
  .description('End one ticket. Its connections close, and its slot goes to the next visitor.')
  .argument('<uid>', 'the ticket, as "ticketpool tickets" lists it')
  .action((name: string, uid: string, options: ClusterOptions) =>
    withPool(name, options, (found) => revoke(found, uid)),
  );
