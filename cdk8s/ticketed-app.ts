import { ApiObject, Chart, JsonPatch, Names } from 'cdk8s';
import * as kplus from 'cdk8s-plus-28';
import { Construct } from 'constructs';
import { ruleForOperator } from '../src/create/operator-pods.js';
import {
  PRESET_PORT,
  PRESETS,
  routingAt,
  withChanges,
  type PoolSettings,
  type Preset,
  type PresetName,
} from '../src/create/presets.js';
import { containerOf, type ContainerOptions } from './app-container.js';
import * as rules from './check-props.js';
import { check, optional, PropError, warn } from './check-props.js';
import {
  addHttpRoute,
  addIngress,
  passesSignIn,
  type HttpRouteOptions,
  type IngressOptions,
  type SignInOptions,
} from './entrance.js';
import type { InstalledOperator } from './gateway.js';
import { TicketPoolOperator } from './operator.js';
import { labelledDeployment, pullSecret } from './pod-defaults.js';
import { TicketPool } from './ticket-pool.js';

export interface TicketedAppProps {
  readonly image: string;
  /**
   * The app's framework. It brings the command, the probe and the pool's settings of `ticketpool create --preset`;
   * `container` and `pool` go on top.
   * @default - the image's command, and the pool's defaults
   */
  readonly preset?: PresetName;
  /**
   * The port on which the app listens in its container.
   * @default - 8080 with a preset, and required without one
   */
  readonly port?: number;
  /**
   * The app's own host name. With one, the app is served at `/` in Cookie mode, which asks nothing of it.
   * @default - any host, at /<name>/ in Path mode
   */
  readonly host?: string;
  /** @default - an operator that is installed in the app's namespace, with port 9001 */
  readonly operator?: TicketPoolOperator | InstalledOperator;
  /**
   * Names the Deployment, the pool and the rest.
   * @default - the construct's path, such as my-chart-my-app
   */
  readonly name?: string;
  /** @default - the chart's namespace, else the operator's */
  readonly namespace?: string;
  /**
   * The base Pods. A rollout replaces them, visitors or not; with 0, every Pod is the pool's and drains first.
   * @default - 1, or 0 with a preset or podReuse: Never
   */
  readonly replicas?: number;
  /** The pool's spec. */
  readonly pool?: PoolSettings;
  /** The container's other settings: command, environment, resources, probes, mounts. */
  readonly container?: ContainerOptions;
  /** The name of a Secret with which to pull the image. */
  readonly imagePullSecret?: string;
  /**
   * Meets the `restricted` Pod Security level. The image's user, or container.securityContext.user, must then be
   * a number other than 0.
   * @default false - `baseline`, which lets an image start as root
   */
  readonly restricted?: boolean;
  /**
   * False leaves the Ingress out.
   * @default - an Ingress of the default class, unless httpRoute is set
   */
  readonly ingress?: IngressOptions | false;
  /** Adds an HTTPRoute in place of the Ingress. */
  readonly httpRoute?: HttpRouteOptions;
  /**
   * Leads the Ingress or HTTPRoute to a sign-in proxy, which has the operator as its upstream.
   * @default - straight to the operator
   */
  readonly signIn?: SignInOptions;
  /**
   * Lets only the operator's Pods connect to the app's, so that nobody gets in without a ticket.
   * @default true
   */
  readonly networkPolicy?: boolean;
}

function settingsOf(
  { host, pool }: TicketedAppProps,
  port: number,
  preset: Preset | undefined,
): PoolSettings {
  const settings = withChanges(withChanges(preset?.pool ?? {}, { backend: { port } }), pool);
  return host === undefined ? settings : { ...settings, routing: routingAt(host, settings.routing) };
}

/** An app behind tickets, from an image and a port: its Deployment, its pool, its way in and its NetworkPolicy. */
export class TicketedApp extends Construct {
  readonly deployment: kplus.Deployment;
  readonly pool: TicketPool;
  /** The Ingress or the HTTPRoute. */
  readonly entrance: ApiObject | undefined;
  readonly networkPolicy: kplus.NetworkPolicy | undefined;

  constructor(scope: Construct, id: string, props: TicketedAppProps) {
    super(scope, id);
    const name = props.name ?? Names.toDnsLabel(this, { includeHash: false });
    const namespace = props.namespace ?? Chart.of(this).namespace ?? props.operator?.namespace;
    check(this, 'preset', props.preset, optional(rules.oneOf(Object.keys(PRESETS))));
    const preset = props.preset && PRESETS[props.preset];
    const { operator = { namespace }, replicas = preset || props.pool?.podReuse === 'Never' ? 0 : 1 } = props;
    const { port = PRESET_PORT } = props;
    this.checkProps({ ...props, name, namespace, operator, replicas, ...(preset && { port }) });

    const labels = { 'app.kubernetes.io/name': name, 'app.kubernetes.io/component': 'ticketed-app' };
    const metadata = { name, namespace, labels };
    this.deployment = labelledDeployment(this, labels, {
      metadata,
      replicas,
      containers: [containerOf({ ...props, port }, preset)],
      securityContext: { ensureNonRoot: props.restricted ?? false },
      dockerRegistryAuth: pullSecret(this, props.imagePullSecret),
    });
    if (preset) {
      // cdk8s-plus has no prop for this field.
      const path = '/spec/template/spec/containers/0/terminationMessagePolicy';
      ApiObject.of(this.deployment).addJsonPatch(JsonPatch.add(path, 'FallbackToLogsOnError'));
    }
    this.pool = new TicketPool(this, 'Pool', {
      ...settingsOf(props, port, preset),
      deployment: this.deployment,
      metadata,
      operator,
    });

    const destination = { pool: this.pool, operatorNamespace: operator.namespace, signIn: props.signIn };
    if (props.httpRoute) this.entrance = addHttpRoute(this, destination, props.httpRoute);
    else if (props.ingress !== false) this.entrance = addIngress(this, destination, props.ingress ?? {});
    this.warnOfMissingSignIn(props);
    // GKE's Ingress reaches a ClusterIP Service only through a network endpoint group.
    if (props.ingress && props.ingress.controller === 'gke' && operator instanceof TicketPoolOperator)
      operator.service.metadata.addAnnotation('cloud.google.com/neg', '{"ingress":true}');

    if (props.networkPolicy ?? true) {
      // Scaled Pods carry the template's labels, so this covers them too.
      const selector = kplus.Pods.select(this, 'Pods', { labels });
      // cdk8s-plus takes no plain rule, so it gets a stand-in, which the rule of `ticketpool create` replaces.
      const ingress = { rules: [{ peer: selector }] };
      this.networkPolicy = new kplus.NetworkPolicy(this, 'NetworkPolicy', { metadata, selector, ingress });
      const rule = ruleForOperator([operator.namespace === namespace ? undefined : operator.namespace]);
      ApiObject.of(this.networkPolicy).addJsonPatch(JsonPatch.replace('/spec/ingress/0', rule));
    }
  }

  /** A Gateway's sign-in is an object of its own, which synth cannot see. So this judges only an Ingress. */
  private warnOfMissingSignIn({ pool, ingress = {}, httpRoute, signIn }: TicketedAppProps): void {
    const header = pool?.identity?.header ?? pool?.identity?.groupsHeader;
    if (header === undefined || ingress === false || httpRoute || signIn || passesSignIn(ingress)) return;
    warn(
      this,
      `the pool believes ${header}, but its Ingress passes no sign-in, so a visitor can send any name; set signIn, or give the Ingress your controller's annotations for one`,
    );
  }

  private checkProps(props: TicketedAppProps): void {
    const { host, pool: { routing } = {} } = props;
    check(this, 'name', props.name, rules.DNS_LABEL);
    check(this, 'namespace', props.namespace, optional(rules.DNS_LABEL));
    check(this, 'image', props.image, rules.IMAGE);
    check(this, 'imagePullSecret', props.imagePullSecret, optional(rules.OBJECT_NAME));
    check(this, 'port', props.port, rules.wholeNumber(1, 65535));
    check(this, 'replicas', props.replicas, rules.wholeNumber(0, 100_000));
    check(this, 'host', host, optional(rules.HOST));
    check(this, 'pool.routing.domain', routing?.domain, optional(host ? rules.oneOf([host]) : rules.HOST));
    if (routing?.mode === 'Subdomain' && (host ?? routing.domain) === undefined) {
      throw new PropError(this, 'host', 'is needed in Subdomain mode');
    }
    if (props.signIn) {
      check(this, 'signIn.service', props.signIn.service, rules.DNS_LABEL);
      check(this, 'signIn.port', props.signIn.port, optional(rules.wholeNumber(1, 65535)));
      if (props.ingress === false && !props.httpRoute)
        throw new PropError(this, 'signIn', 'needs an Ingress or an httpRoute to lead there');
    }
    if (props.ingress && props.httpRoute) {
      throw new PropError(this, 'ingress', 'and httpRoute are both set; keep one');
    }
    if (props.operator?.namespace === undefined && props.namespace !== undefined) {
      throw new PropError(
        this,
        'operator',
        `needs a namespace, since the app has one ("${props.namespace}")`,
      );
    }
  }
}
