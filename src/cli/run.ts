import { networkInterfaces } from 'node:os';
import { Command, InvalidArgumentError, Option } from 'commander';
import { DEFAULT_PEER_PORT } from '../api/names.js';
import { within } from '../async/within.js';
import { createLogger } from '../log/logger.js';
import { addressKey } from '../pool/routing/address.js';
import { HOST_OWNERSHIPS, type HostOwnership } from '../pool/routing/host-ownership.js';
import { Failure } from './failure.js';
import { openCluster } from './open-cluster.js';
import { portNumber, wholeNumber, withOperatorFlags, type OperatorFlags } from './operator-flags.js';
import { startOperator, type Operator } from './operator.js';
import { checkInstallation } from './preflight.js';

interface RunFlags extends OperatorFlags {
  readonly namespace?: string;
  readonly allNamespaces?: boolean;
  readonly kubeconfig?: string;
  readonly hostOwnership: HostOwnership;
  readonly ports?: readonly number[];
  readonly peerPort: number;
  readonly drainSeconds: number;
  readonly sidecarImage?: string;
}

/** A timer holds no more than about 24 days. */
const MAX_DRAIN_SECONDS = 2_000_000;

function namespaceName(text: string): string {
  if (/^[a-z0-9]([-a-z0-9]{0,61}[a-z0-9])?$/.test(text)) return text;
  throw new InvalidArgumentError('A namespace has up to 63 lower-case letters, digits and "-".');
}

function imageName(text: string): string {
  if (/^[!-~]{1,1000}$/.test(text)) return text;
  throw new InvalidArgumentError('Give an image, like registry.example.org/ticketpool:1.0.');
}

/** Reads ports that are given with commas, by repeating the flag, or both. */
function portList(text: string, earlier: readonly number[] = []): number[] {
  const items = text.split(',').map((item) => item.trim());
  if (!items.every((item) => /^\d+$/.test(item) && Number(item) >= 1 && Number(item) <= 65535))
    throw new InvalidArgumentError('Give ports from 1 to 65535, like 9001,9002.');
  return [...earlier, ...items.map(Number)];
}

/** How other replicas reach this one. Pods that all named loopback would each take the other's Lease for their own. */
export function peerHost(
  host: string | undefined,
  env = process.env,
  interfaces = networkInterfaces(),
): string {
  const given = host && host !== '0.0.0.0' && host !== '::' ? host : env.POD_IP;
  if (given || !env.KUBERNETES_SERVICE_HOST) return given || '127.0.0.1';
  // Only a link-local address has a scope.
  const own = Object.values(interfaces).flatMap((all = []) =>
    all.filter((one) => !one.internal && !one.scopeid),
  );
  const ipv4 = own.filter(({ family }) => family === 'IPv4');
  const [only, another] = ipv4.length > 0 ? ipv4 : own;
  if (only && !another) return only.address;
  throw new Failure("Cannot tell this Pod's address. Set the variable POD_IP from the field status.podIP.");
}

async function run(flags: RunFlags): Promise<void> {
  const taken = flags.ports?.find((port) => port === flags.adminPort || port === flags.peerPort);
  if (taken)
    throw new Failure(`--ports names ${taken}, which is the admin or the peer port. Choose another.`);
  const log = createLogger(flags.logLevel, process.stdout.isTTY ? 'readable' : 'json');
  const host = peerHost(flags.host);
  if (process.env.KUBERNETES_SERVICE_HOST && /^(127\.|::1$|localhost$)/.test(host))
    log.warn({ host }, 'No other Pod can reach this address. Run one replica, or change --host or POD_IP');
  const { store, namespace: ownNamespace } = openCluster(flags);
  const homeNamespace = flags.namespace ?? ownNamespace;
  const namespace = flags.allNamespaces ? undefined : homeNamespace;
  const stopping = new AbortController();
  let operator: Operator | undefined;
  let draining = false;

  const drain = async (): Promise<void> => {
    if (draining) return;
    draining = true;
    log.info({ seconds: flags.drainSeconds }, 'Handing over, and serving open connections until they end');
    if (operator) await within(flags.drainSeconds * 1000, operator.drain());
    stopping.abort();
  };
  process.on('SIGTERM', () => void drain()).on('SIGINT', () => stopping.abort());

  try {
    operator = await startOperator(
      {
        ...flags,
        store,
        namespace,
        homeNamespace,
        peer: { host, port: flags.peerPort },
        log,
        check: () => checkInstallation(store, namespace, homeNamespace),
        onServing: ({ pool, address }) =>
          log.info({ pool: pool.key, address: addressKey(address) }, 'Serving'),
      },
      stopping.signal,
    );
    await operator.stopped;
    log.info({}, 'Stopped');
  } finally {
    store.close();
  }
}

export const command = withOperatorFlags(
  new Command('run')
    .description('Run the operator, controller and gateway in one, against a cluster.')
    .option('-n, --namespace <name>', 'the namespace to serve (default: its own)', namespaceName)
    .addOption(new Option('-A, --all-namespaces', 'serve every namespace').conflicts('namespace'))
    .option(
      '--kubeconfig <file>',
      'the kubeconfig to use (default: KUBECONFIG, the service account, ~/.kube/config)',
    ),
)
  .addOption(
    new Option('--host-ownership <mode>', 'strict gives each host to the namespace that serves it first')
      .choices(HOST_OWNERSHIPS)
      .default('shared'),
  )
  .option('--ports <port,…>', 'ports that stay open with no pool, for health checks', portList)
  .option(
    '--peer-port <port>',
    'where replicas reach one another; 0 takes a free one',
    portNumber,
    DEFAULT_PEER_PORT,
  )
  .option('--sidecar-image <image>', "for pools with session.sidecar: this operator's own image", imageName)
  .option(
    '--drain-seconds <seconds>',
    'how long open connections are served after SIGTERM',
    wholeNumber(MAX_DRAIN_SECONDS),
    3600,
  )
  .action(run);
