import { ApiObject, Chart, JsonPatch, Lazy } from 'cdk8s';
import * as kplus from 'cdk8s-plus-28';
import { Construct } from 'constructs';
import { HOST_OWNERSHIPS, type HostOwnership } from '../src/pool/routing/host-ownership.js';
import { addAccount, addResourceDefinition } from './access.js';
import * as rules from './check-props.js';
import { check, optional, PropError } from './check-props.js';
import {
  DEFAULT_GATEWAY_PORT,
  DEFAULT_IMAGE,
  OPERATOR_LABELS,
  operatorMetadata,
  operatorService,
} from './identity.js';
import { addOperatorDeployment, type OperatorPodProps } from './operator-deployment.js';
import { addPrometheusRule, addServiceMonitor, type MonitoringOption } from './operator-monitoring.js';
import { addOperatorNetworkPolicy, type OperatorNetworkPolicyOptions } from './operator-network-policy.js';

export const LOG_LEVELS = ['debug', 'info', 'warn', 'error'] as const;
export const SERVICE_TYPES = ['ClusterIP', 'NodePort', 'LoadBalancer'] as const;
export const TRAFFIC_POLICIES = ['Cluster', 'Local'] as const;

export interface TicketPoolOperatorProps extends OperatorPodProps {
  /** @default - the chart's namespace, else the one that kubectl applies to */
  readonly namespace?: string;
  /**
   * The image built from TicketPool's Dockerfile.
   * @default - ticketpool:<version>, which is in no registry and must be on the nodes already
   */
  readonly image?: string;
  /** The name of a Secret with which to pull the image. */
  readonly imagePullSecret?: string;
  /**
   * Serves the pools of every namespace, under a ClusterRole.
   * @default false
   */
  readonly allNamespaces?: boolean;
  /**
   * With `strict`, a host belongs to the namespace that serves it first, and a pool outside the operator's
   * namespace must set `routing.domain`. With `shared`, any pool may take any address.
   * @default "shared"
   */
  readonly hostOwnership?: HostOwnership;
  /**
   * A host whose `/` lists the listed pools of every host. Route it to the operator's Service as you do a pool's.
   * @default - none
   */
  readonly directoryHost?: string;
  /** @default 2 */
  readonly replicas?: number;
  /**
   * The pools' ports, which the Service lists and the replicas keep open. A pool that is given this operator adds its own.
   * @default [9001]
   */
  readonly ports?: readonly number[];
  /** @default "ClusterIP" */
  readonly serviceType?: (typeof SERVICE_TYPES)[number];
  /**
   * For a NodePort or LoadBalancer Service. With `Local`, the gateway sees the address of whoever connects from
   * outside the cluster, and not that of a node.
   * @default "Cluster"
   */
  readonly externalTrafficPolicy?: (typeof TRAFFIC_POLICIES)[number];
  readonly serviceAnnotations?: Readonly<Record<string, string>>;
  /**
   * The `appProtocol` of the Service's ports. The empty string leaves it out.
   * @default "http"
   */
  readonly appProtocol?: string;
  /**
   * The addresses or ranges of the ingress, whose X-Forwarded-* and identity headers are believed.
   * @default []
   */
  readonly trustedProxies?: readonly string[];
  /** @default "info" */
  readonly logLevel?: (typeof LOG_LEVELS)[number];
  /**
   * How long a stopping replica keeps serving its open connections. The Pod's grace period follows it.
   * @default 3600
   */
  readonly drainSeconds?: number;
  /**
   * Adds a ServiceMonitor for the Prometheus Operator, with the labels by which your Prometheus selects it.
   * @default false
   */
  readonly serviceMonitor?: MonitoringOption;
  /**
   * Adds a PrometheusRule with the alerts, labelled likewise.
   * @default false
   */
  readonly prometheusRule?: MonitoringOption;
  /**
   * Adds a NetworkPolicy that opens the peer port only to the replicas, and the admin port only to monitoring.
   * @default false
   */
  readonly networkPolicy?: boolean | OperatorNetworkPolicyOptions;
  /**
   * Includes the CRD and its additions to the stock view and edit roles, which all operators of a cluster share.
   * @default true
   */
  readonly crd?: boolean;
}

function checkProps(operator: Construct, props: TicketPoolOperatorProps): void {
  const ruleOf = {
    namespace: rules.DNS_LABEL,
    image: rules.IMAGE,
    imagePullSecret: rules.OBJECT_NAME,
    hostOwnership: rules.oneOf(HOST_OWNERSHIPS),
    directoryHost: rules.HOST,
    replicas: rules.wholeNumber(1, 100),
    drainSeconds: rules.wholeNumber(0, 86_400),
    logLevel: rules.oneOf(LOG_LEVELS),
    serviceType: rules.oneOf(SERVICE_TYPES),
    externalTrafficPolicy: rules.oneOf(TRAFFIC_POLICIES),
    serviceAnnotations: rules.STRING_MAP,
    appProtocol: rules.APP_PROTOCOL,
    nodeSelector: rules.STRING_MAP,
    podAnnotations: rules.STRING_MAP,
    priorityClassName: rules.OBJECT_NAME,
  };
  for (const [prop, rule] of Object.entries(ruleOf)) {
    check(operator, prop, props[prop as keyof typeof ruleOf], optional(rule));
  }
  for (const proxy of props.trustedProxies ?? []) check(operator, 'trustedProxies', proxy, rules.NETWORK);
  if (props.externalTrafficPolicy && (props.serviceType ?? 'ClusterIP') === 'ClusterIP') {
    throw new PropError(
      operator,
      'externalTrafficPolicy',
      'needs a Service of type NodePort or LoadBalancer',
    );
  }
  if (props.allNamespaces && props.namespace === undefined) {
    throw new PropError(
      operator,
      'allNamespaces',
      'needs a namespace for the operator; set one here or on the chart',
    );
  }
}

/** The operator and all that it needs: the CRD, an account, the replicas, their budget and their Service. */
export class TicketPoolOperator extends Construct {
  readonly namespace: string | undefined;
  readonly allNamespaces: boolean;
  readonly hostOwnership: HostOwnership;
  readonly directoryHost: string | undefined;
  readonly trustedProxies: readonly string[];
  readonly serviceAccount: kplus.ServiceAccount;
  readonly deployment: kplus.Deployment;
  /** The way to the gateway. It never lists the admin port, since it may face the internet. */
  readonly service: kplus.Service;
  private readonly appProtocol: string;
  private readonly poolPorts = new Set<number>();

  constructor(scope: Construct, id: string, props: TicketPoolOperatorProps = {}) {
    super(scope, id);
    const { image = DEFAULT_IMAGE, replicas = 2, drainSeconds = 3600, logLevel, hostOwnership } = props;
    const { allNamespaces = false, trustedProxies = [], ports = [DEFAULT_GATEWAY_PORT] } = props;
    const namespace = props.namespace ?? Chart.of(this).namespace;
    checkProps(this, { ...props, namespace });
    this.namespace = namespace;
    this.allNamespaces = allNamespaces;
    this.hostOwnership = hostOwnership ?? 'shared';
    this.directoryHost = props.directoryHost;
    this.trustedProxies = trustedProxies;
    this.appProtocol = props.appProtocol ?? 'http';

    if (props.crd ?? true) addResourceDefinition(this);
    this.serviceAccount = addAccount(this, { namespace, allNamespaces });
    this.deployment = addOperatorDeployment(this, {
      ...props,
      namespace,
      image,
      replicas,
      drainSeconds,
      serviceAccount: this.serviceAccount,
      flags: [
        ...(allNamespaces ? ['--all-namespaces'] : []),
        ...(hostOwnership === 'strict' ? ['--host-ownership=strict'] : []),
        ...(props.directoryHost ? [`--directory-host=${props.directoryHost}`] : []),
        ...(trustedProxies.length > 0 ? [`--trusted-proxies=${trustedProxies.join(',')}`] : []),
        ...(logLevel ? [`--log-level=${logLevel}`] : []),
        // Pools add their ports after this constructor has run.
        Lazy.any({ produce: () => `--ports=${this.gatewayPorts().join(',')}` }) as string,
      ],
    });
    new kplus.k8s.KubePodDisruptionBudget(this, 'Budget', {
      metadata: operatorMetadata(namespace),
      spec: {
        selector: { matchLabels: OPERATOR_LABELS },
        maxUnavailable: kplus.k8s.IntOrString.fromNumber(1),
        unhealthyPodEvictionPolicy: 'AlwaysAllow',
      },
    });
    this.service = operatorService(this, 'Service', {
      metadata: { ...operatorMetadata(namespace), annotations: props.serviceAnnotations },
      type: props.serviceType as kplus.ServiceType | undefined,
    });
    if (props.externalTrafficPolicy) {
      ApiObject.of(this.service).addJsonPatch(
        JsonPatch.add('/spec/externalTrafficPolicy', props.externalTrafficPolicy),
      );
    }
    for (const port of ports) this.addPort(port);
    if (props.serviceMonitor) addServiceMonitor(this, namespace, props.serviceMonitor);
    if (props.prometheusRule) addPrometheusRule(this, namespace, props.prometheusRule);
    if (props.networkPolicy)
      addOperatorNetworkPolicy(this, props.networkPolicy === true ? {} : props.networkPolicy, () =>
        this.gatewayPorts(),
      );
  }

  /** The ports that the Service lists. */
  get ports(): number[] {
    return this.service.ports.map(({ port }) => port);
  }

  /** Lists a pool's port in the Service, unless it is there already. */
  addPort(port: number): void {
    check(this, 'ports', port, rules.GATEWAY_PORT);
    this.poolPorts.add(port);
    if (this.ports.includes(port)) return;
    // cdk8s-plus has no prop for appProtocol.
    const path = `/spec/ports/${this.ports.length}/appProtocol`;
    if (this.appProtocol) ApiObject.of(this.service).addJsonPatch(JsonPatch.add(path, this.appProtocol));
    this.service.bind(port, { name: `http-${port}`, targetPort: port });
  }

  /**
   * Never empty, which a NetworkPolicy would read as all ports. What was bound on `service` by hand is left out: it
   * may lead to the admin port, or to a sidecar.
   */
  private gatewayPorts(): number[] {
    return this.poolPorts.size > 0 ? [...this.poolPorts] : [DEFAULT_GATEWAY_PORT];
  }
}
