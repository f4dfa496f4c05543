import { Command, InvalidArgumentError, Option } from 'commander';
import { PropError } from '../../cdk8s/check-props.js';
import { DEFAULT_GATEWAY_PORT, DEFAULT_IMAGE, DEFAULT_NAMESPACE } from '../../cdk8s/identity.js';
import { installYaml, type InstallOptions } from '../../cdk8s/install.js';
import { LOG_LEVELS, SERVICE_TYPES, TRAFFIC_POLICIES } from '../../cdk8s/operator.js';
import { HOST_OWNERSHIPS } from '../pool/routing/host-ownership.js';
import { Failure } from './failure.js';

interface Flags extends InstallOptions {
  readonly serviceMonitorLabels?: Record<string, string>;
  readonly prometheusRuleLabels?: Record<string, string>;
  readonly entranceNamespaces?: string[];
  readonly monitoringNamespaces?: string[];
}

function wholeNumber(text: string): number {
  if (!/^\d+$/.test(text)) throw new InvalidArgumentError('It must be a whole number.');
  return Number(text);
}

/** Reads a list that is given with commas, by repeating the flag, or both. */
function listOf<T>(read: (item: string) => T): (text: string, earlier?: T[]) => T[] {
  return (text, earlier = []) => [...earlier, ...text.split(',').map((item) => read(item.trim()))];
}

function labels(text: string, earlier: Record<string, string> = {}): Record<string, string> {
  const pairs = text.split(',').map((pair) => {
    const [, key, value] = /^([\w./-]+)=([\w.-]{0,63})$/.exec(pair.trim()) ?? [];
    if (key === undefined || value === undefined)
      throw new InvalidArgumentError('It must be like release=prometheus.');
    return [key, value] as const;
  });
  return { ...earlier, ...Object.fromEntries(pairs) };
}

/** A flag that configures an optional object also turns that object on. */
function optionsOf(flags: Flags): InstallOptions {
  const { serviceMonitorLabels, prometheusRuleLabels, entranceNamespaces, monitoringNamespaces, ...options } =
    flags;
  return {
    ...options,
    ...(serviceMonitorLabels && { serviceMonitor: { labels: serviceMonitorLabels } }),
    ...(prometheusRuleLabels && { prometheusRule: { labels: prometheusRuleLabels } }),
    ...((entranceNamespaces ?? monitoringNamespaces) && {
      networkPolicy: { entranceNamespaces, monitoringNamespaces },
    }),
  };
}

function print(flags: Flags): void {
  try {
    process.stdout.write(installYaml(optionsOf(flags)));
  } catch (error) {
    if (!(error instanceof PropError)) throw error;
    const flag = error.prop
      .replace(/.*\./, '')
      .replaceAll(/[A-Z]/g, (capital) => `-${capital.toLowerCase()}`);
    throw new Failure(`--${flag} ${error.problem}`);
  }
  if (flags.image === undefined) {
    console.error(
      `Note: the image ${DEFAULT_IMAGE} is in no registry. Build it from TicketPool's Dockerfile, then load it onto your nodes, or push it and pass --image.`,
    );
  }
}

export const command = new Command('manifests')
  .description('print the YAML that installs the CRD and the operator')
  .option('-n, --namespace <name>', 'where the operator runs, and whose pools it serves', DEFAULT_NAMESPACE)
  .option('--create-namespace', `include the Namespace (default: only for "${DEFAULT_NAMESPACE}")`)
  .option('--no-create-namespace', 'leave the Namespace out')
  .option('-A, --all-namespaces', 'serve the pools of every namespace, under a ClusterRole')
  .addOption(
    new Option(
      '--host-ownership <mode>',
      'strict keeps each host to one namespace (default: shared)',
    ).choices(HOST_OWNERSHIPS),
  )
  .option('--directory-host <host>', 'a host whose / lists the listed pools of every host')
  .option('--image <image>', `the image that you built from the Dockerfile (default: ${DEFAULT_IMAGE})`)
  .option('--image-pull-secret <name>', 'a Secret with which to pull it')
  .option('--replicas <count>', 'how many replicas (default: 2)', wholeNumber)
  .option(
    '--ports <port,…>',
    `the pools' ports, which the Service lists (default: ${DEFAULT_GATEWAY_PORT})`,
    listOf(wholeNumber),
  )
  .addOption(new Option('--service-type <type>', "the Service's type").choices(SERVICE_TYPES))
  .addOption(
    new Option('--external-traffic-policy <policy>', 'Local keeps the addresses of outside clients').choices(
      TRAFFIC_POLICIES,
    ),
  )
  .option('--app-protocol <name>', "the appProtocol of the Service's ports (default: http)")
  .option('--trusted-proxies <cidr,…>', 'the ingress, whose forwarded headers are believed', listOf(String))
  .addOption(new Option('--log-level <level>', "the operator's log level").choices(LOG_LEVELS))
  .option(
    '--drain-seconds <seconds>',
    'how long a stopping replica serves open connections (default: 3600)',
    wholeNumber,
  )
  .option('--service-monitor', 'add a ServiceMonitor for the Prometheus Operator')
  .option('--service-monitor-labels <key=value,…>', 'add one with these labels', labels)
  .option('--prometheus-rule', 'add a PrometheusRule with the alerts')
  .option('--prometheus-rule-labels <key=value,…>', 'add one with these labels', labels)
  .option('--network-policy', 'add a NetworkPolicy that guards the peer and admin ports')
  .option(
    '--entrance-namespaces <name,…>',
    "add one that opens the pools' ports only to these (default: to all)",
    listOf(String),
  )
  .option(
    '--monitoring-namespaces <name,…>',
    'add one that opens the admin port to these (default: monitoring)',
    listOf(String),
  )
  .option('--no-crd', 'leave out the CRD and its additions to the stock roles')
  .addHelpText(
    'after',
    '\nExample:\n  ticketpool manifests --namespace apps --image registry.example.org/ticketpool:1 | kubectl apply -f -',
  )
  .action(print);
