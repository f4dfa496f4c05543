import { Option } from 'commander';
import { printError } from './messages.js';
import { poolCommand, withPools, type ClusterOptions, type PoolInCluster } from './pool-in-cluster.js';
import { formatJson, outputOption } from './table.js';
import { formatTickets, listTickets } from './ticket-list.js';
import { UserFilter } from './user-filter.js';

interface Options extends ClusterOptions {
  readonly user?: string;
  readonly output: 'table' | 'json';
}

function print(pools: readonly PoolInCluster[], name: string | undefined, options: Options): void {
  const { user, output, allNamespaces } = options;
  const users = new UserFilter(user);
  const rows = pools
    .flatMap((found) => listTickets(found, Date.now()))
    .filter((row) => users.matches(row.user));
  if (output === 'json') return console.log(formatJson(rows));
  const scope = allNamespaces ? 'cluster' : name === undefined ? 'namespace' : 'pool';
  if (rows.length > 0) console.log(formatTickets(rows, scope));
  else
    printError(`The ${scope} has no tickets${user === undefined ? '' : ` of user "${user}"`}.${users.hint}`);
}

export const command = poolCommand('tickets', '[pool]')
  .description('List who holds a ticket, and on which Pod: of one pool, or of all in the namespace.')
  .addOption(new Option('-A, --all-namespaces', 'look in every namespace').conflicts('namespace'))
  .option('--user <name>', "only this user's")
  .addOption(outputOption())
  .action((name: string | undefined, options: Options) =>
    withPools(name, options, (pools) => print(pools, name, options)),
  );
