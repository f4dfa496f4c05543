import { keyOf } from '../api/objects.js';
import type { Ticket } from '../pool/ledger/format.js';
import { revokeTicket } from './revoke-ticket.js';
import { Failure } from './failure.js';
import { poolCommand, withPool, type ClusterOptions, type PoolInCluster } from './pool-in-cluster.js';
import { UserFilter } from './user-filter.js';

interface Options extends ClusterOptions {
  readonly user?: string;
}

async function revoke({ store, pool, ledgers }: PoolInCluster, uid?: string, user?: string): Promise<void> {
  const users = new UserFilter(user);
  const isMeant = (ticket: Ticket): boolean =>
    user === undefined ? ticket.uid === uid : users.matches(ticket.user);
  const held = ledgers.flatMap(({ pod, ledger }) =>
    ledger.tickets.filter(isMeant).map((ticket) => ({ pod, ticket })),
  );
  if (held.length === 0) {
    const { name, namespace } = pool.metadata;
    const which = user === undefined ? `"${uid}"` : `of user "${user}"`;
    throw new Failure(
      `TicketPool ${keyOf(pool.metadata)} has no ticket ${which}; it may have ended. "ticketpool tickets ${name} -n ${namespace}" lists the live ones.${users.hint}`,
    );
  }
  for (const { pod, ticket } of held) {
    const revoked = await revokeTicket(store, pool, pod, ticket.uid);
    console.log(
      `Ticket ${ticket.uid} on Pod ${pod.metadata.name} ${revoked ? 'is revoked' : 'has just ended'}.`,
    );
  }
}

export const command = poolCommand('revoke')
  .description(
    "End one ticket, or all of a user's. Its connections close, and its slot goes to the next visitor.",
  )
  .argument('[uid]', 'the ticket, as "ticketpool tickets" lists it')
  .option('--user <name>', "end this user's tickets, in place of a uid")
  .action((name: string, uid: string | undefined, options: Options) => {
    if ((uid === undefined) === (options.user === undefined))
      throw new Failure("Give either a ticket's uid or --user.");
    return withPool(name, options, (found) => revoke(found, uid, options.user));
  });
