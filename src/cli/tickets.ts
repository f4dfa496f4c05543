import { Option } from 'commander';
import { keyOf } from '../api/objects.js';
import { printable } from '../log/logger.js';
import { poolCommand, withPool, type ClusterOptions, type PoolInCluster } from './pool-in-cluster.js';
import { formatTickets, listTickets } from './ticket-list.js';

interface Options extends ClusterOptions {
  readonly output: 'table' | 'json';
}

function print({ pool, ledgers }: PoolInCluster, { output }: Options): void {
  const rows = listTickets(ledgers, Date.now());
  // JSON.stringify leaves some control characters unescaped. `printable` escapes them, and the result is still JSON.
  if (output === 'json') console.log(JSON.stringify(rows, null, 2).split('\n').map(printable).join('\n'));
  else if (rows.length > 0) console.log(formatTickets(rows));
  else console.error(`TicketPool ${keyOf(pool.metadata)} has no tickets.`);
}

export const command = poolCommand('tickets')
  .description('List who holds a ticket of a pool, and on which Pod.')
  .addOption(
    new Option('-o, --output <format>', 'how to print them').choices(['table', 'json']).default('table'),
  )
  .action((name: string, options: Options) => withPool(name, options, (found) => print(found, options)));
