import { Command } from 'commander';
import { setMaxListeners } from 'node:events';
import { belowLocalhost } from '../gateway/routing/session-addresses.js';
import { keepDeployments } from '../local/deployment-keeper.js';
import { MemoryStore } from '../local/memory-store.js';
import { MAX_LOCAL_PODS } from '../local/pod-fields.js';
import { runPods } from '../local/pod-runner.js';
import { createLogger } from '../log/logger.js';
import type { Address } from '../pool/routing/address.js';
import type { Route } from '../pool/routing/route.js';
import { hostAndPort } from '../replicas/replica-identity.js';
import { PortTaken } from './failure.js';
import { folderOf, loadObjects } from './local-objects.js';
import { withOperatorFlags, type OperatorFlags } from './operator-flags.js';
import { startOperator, type OperatorOptions } from './operator.js';

const LOOPBACK = '127.0.0.1';

/** A pool's domain does not lead to this machine, so each route that has one is also served below `localhost`. */
function withLocalhostAliases(routes: readonly Route[]): Route[] {
  const aliases = routes.flatMap((route): Route[] => {
    const { domain } = route.address;
    if (domain === undefined || belowLocalhost(domain) === domain) return [];
    return [{ ...route, address: { ...route.address, domain: belowLocalhost(domain) }, alias: true }];
  });
  return [...routes, ...aliases];
}

function urlOf({ domain, mode, port, basePath }: Address, host = LOOPBACK): string {
  const reachable = host === '0.0.0.0' || host === '::' ? LOOPBACK : host;
  // An IP address has no subdomains, and browsers resolve those of localhost by themselves.
  const anyHost = mode === 'Subdomain' ? 'app.localhost' : reachable;
  return `http://${hostAndPort(domain === undefined ? anyHost : belowLocalhost(domain), port)}${basePath}`;
}

async function local(paths: string[], flags: OperatorFlags, command: Command): Promise<void> {
  const log = createLogger(flags.logLevel, 'readable');
  const store = new MemoryStore({ maxPods: MAX_LOCAL_PODS });
  await loadObjects(paths, store);
  // The apps inherit this. Python would hold back what it prints to a pipe.
  process.env.PYTHONUNBUFFERED ??= '1';

  const stopping = new AbortController();
  const { signal } = stopping;
  setMaxListeners(0, signal);
  for (const name of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(name, () => stopping.abort());
  let untoldDirectory = flags.directoryHost && belowLocalhost(flags.directoryHost);
  const options: OperatorOptions = {
    ...flags,
    store,
    homeNamespace: 'default',
    // No image is run here.
    sidecarImage: 'ticketpool',
    log,
    addAliases: withLocalhostAliases,
    onServing: ({ pool, address }) => {
      if (untoldDirectory) console.log(`\n  The directory is at http://${untoldDirectory}:${address.port}/`);
      untoldDirectory = undefined;
      console.log(`\n  ${pool.appName} is at ${urlOf(address, flags.host)}\n`);
    },
  };
  const operator = await startOperator(options, signal).catch((error: unknown) => {
    // If the default admin port is taken, any free one will do, so that several can run at once. The log names it.
    if (!(error instanceof PortTaken) || command.getOptionValueSource('adminPort') !== 'default') throw error;
    return startOperator({ ...options, adminPort: 0 }, signal);
  });
  await Promise.all([
    operator.stopped,
    keepDeployments(store, log, signal),
    runPods(store, { log, folderOf }, signal),
  ]);
}

export const command = withOperatorFlags(
  new Command('local')
    .description('Run pools on this machine with no cluster. Each Pod is a process; Ctrl-C stops them all.')
    .argument(
      '<file...>',
      'YAML or JSON files with TicketPools and their Deployments, or - for standard input',
    ),
  LOOPBACK,
).action(local);
