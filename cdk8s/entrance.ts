/** The way from outside the cluster to a pool: an Ingress or an HTTPRoute that leads to the operator's Service. */
import { ApiObject } from 'cdk8s';
import { k8s } from 'cdk8s-plus-28';
import type { Construct } from 'constructs';
import type { Address } from '../src/pool/routing/address.js';
import { check, DNS_LABEL, OBJECT_NAME, oneOf, optional, PropError, warn } from './check-props.js';
import { OPERATOR_NAME } from './identity.js';
import {
  ALB_HTTPS,
  annotationsFor,
  INGRESS_ANNOTATIONS,
  type IngressController,
} from './ingress-annotations.js';
import type { TicketPool } from './ticket-pool.js';

export interface IngressOptions {
  /**
   * The controller whose annotations to set, so that it allows long connections and large uploads.
   * @default "ingress-nginx"
   */
  readonly controller?: IngressController;
  /** @default - the cluster's default class */
  readonly className?: string;
  /**
   * A Secret in the operator's namespace, with a certificate for the host and, in Subdomain mode, its wildcard.
   * AWS ALB reads no Secret: there it turns HTTPS on, with the host's certificate from AWS Certificate Manager.
   * @default - no TLS
   */
  readonly tlsSecret?: string;
  /** Added to the controller's annotations, or put in their place. */
  readonly annotations?: Readonly<Record<string, string>>;
}

export interface HttpRouteOptions {
  /** The Gateway API's Gateway to attach to. Its namespace is the app's unless given. */
  readonly gateway: { readonly name: string; readonly namespace?: string; readonly sectionName?: string };
  /**
   * Lifts the Gateway's time limit for a request. Set it to false where a route with `timeouts` is rejected, as on GKE.
   * @default true
   */
  readonly timeouts?: boolean;
}

export interface SignInOptions {
  /** The Service of a proxy such as oauth2-proxy, in the operator's namespace. */
  readonly service: string;
  /** @default 4180 */
  readonly port?: number;
  /**
   * What the proxy answers with no sign-in, for the controllers that check its health.
   * @default "/ping"
   */
  readonly healthPath?: string;
}

export interface Destination {
  readonly pool: TicketPool;
  readonly operatorNamespace: string | undefined;
  readonly signIn: SignInOptions | undefined;
}

/** For each cdk8s app, the hosts that have an Ingress for F5 NGINX. */
const f5Hosts = new WeakMap<Construct, Set<string>>();

/** The Service to which the entrance leads. */
function serviceOf({ pool, signIn }: Destination): { name: string; port: number } {
  return signIn
    ? { name: signIn.service, port: signIn.port ?? 4180 }
    : { name: OPERATOR_NAME, port: pool.address.port };
}

/** Whether an annotation looks like one with which the controller itself signs visitors in. */
export function passesSignIn({ annotations = {} }: IngressOptions): boolean {
  return Object.keys(annotations).some((key) => /auth(?!or\b)|jwt|middlewares|policies/.test(key));
}

function hostsOf({ domain, mode }: Address): string[] | undefined {
  if (domain === undefined) return undefined;
  return mode === 'Subdomain' ? [domain, `*.${domain}`] : [domain];
}

/** The base path without its last slash, so that a request that lacks the slash reaches the gateway's redirect. */
function prefixOf({ basePath }: Address): string {
  return basePath.slice(0, -1) || '/';
}

/** Metadata for an object in the operator's namespace. Its name holds the app's namespace, to keep it unique there. */
function besideOperator({ pool, operatorNamespace }: Destination): { name: string; namespace?: string } {
  const name = pool.namespace === operatorNamespace ? pool.name : `${pool.name}.${pool.namespace}`;
  return { name, namespace: operatorNamespace };
}

/** Warns of an Ingress that its controller would pass over, or serve otherwise than its options suggest. */
function warnOfController(scope: Construct, { domain, mode }: Address, options: IngressOptions): void {
  const { controller, tlsSecret, annotations = {} } = options;
  if (
    domain === undefined &&
    (controller === undefined || controller === 'f5-nginx' || controller === 'openshift')
  )
    warn(
      scope,
      'the Ingress has no host, so it serves nothing on F5 NGINX or OpenShift; set host, or name another ingress.controller',
    );
  if (controller === 'openshift' && mode === 'Subdomain')
    warn(
      scope,
      "OpenShift refuses Subdomain mode's wildcard host unless its IngressController has wildcardPolicy: WildcardsAllowed",
    );
  if (
    controller === 'aws-alb' &&
    tlsSecret !== undefined &&
    !annotations['alb.ingress.kubernetes.io/certificate-arn']
  )
    warn(
      scope,
      "AWS ALB does not read ingress.tlsSecret; have the host's certificate in AWS Certificate Manager, and name it in the annotation alb.ingress.kubernetes.io/certificate-arn",
    );
  if (controller !== 'f5-nginx' || domain === undefined || annotations['nginx.org/mergeable-ingress-type'])
    return;
  const taken = f5Hosts.get(scope.node.root) ?? new Set<string>();
  if (taken.has(domain))
    warn(
      scope,
      `F5 NGINX refuses a second Ingress for ${domain}; give the apps ingress: false and the host one Ingress for /, or make them mergeable`,
    );
  f5Hosts.set(scope.node.root, taken.add(domain));
}

/** An Ingress reaches only Services of its own namespace, so it goes into the operator's. */
export function addIngress(scope: Construct, destination: Destination, options: IngressOptions): ApiObject {
  const { address } = destination.pool;
  const { controller = 'ingress-nginx' } = options;
  check(scope, 'ingress.controller', controller, oneOf(Object.keys(INGRESS_ANNOTATIONS)));
  check(scope, 'ingress.className', options.className, optional(OBJECT_NAME));
  check(scope, 'ingress.tlsSecret', options.tlsSecret, optional(OBJECT_NAME));
  if (address.mode === 'Subdomain' && !address.singleLabel) {
    const why = "an Ingress's wildcard covers one label; leave it true, or use httpRoute";
    throw new PropError(scope, 'pool.routing.singleLabel', `cannot be false, since ${why}`);
  }
  warnOfController(scope, address, options);
  const hosts = hostsOf(address);
  const { signIn } = destination;
  const { name, port } = serviceOf(destination);
  const backend = { service: { name, port: { number: port } } };
  const annotations = annotationsFor(controller, name, signIn && (signIn.healthPath ?? '/ping'));
  if (controller === 'aws-alb' && options.tlsSecret !== undefined) Object.assign(annotations, ALB_HTTPS);
  // GKE reads the class only from this annotation, and the API server refuses an Ingress with two that differ.
  const isGke = controller === 'gke';
  if (isGke && options.className) annotations['kubernetes.io/ingress.class'] = options.className;
  const http = { paths: [{ path: prefixOf(address), pathType: 'Prefix', backend }] };
  return new k8s.KubeIngress(scope, 'Ingress', {
    metadata: {
      ...besideOperator(destination),
      annotations: { ...annotations, ...options.annotations },
    },
    spec: {
      ingressClassName: isGke ? undefined : options.className,
      rules: hosts?.map((host) => ({ host, http })) ?? [{ http }],
      tls: options.tlsSecret === undefined ? undefined : [{ hosts, secretName: options.tlsSecret }],
    },
  });
}

/** The route is in the app's namespace. If the operator is in another, a ReferenceGrant there lets the route in. */
export function addHttpRoute(
  scope: Construct,
  destination: Destination,
  options: HttpRouteOptions,
): ApiObject {
  const { pool, operatorNamespace } = destination;
  check(scope, 'httpRoute.gateway.name', options.gateway?.name, OBJECT_NAME);
  check(scope, 'httpRoute.gateway.namespace', options.gateway.namespace, optional(DNS_LABEL));
  check(scope, 'httpRoute.timeouts', options.timeouts, optional(oneOf([true, false])));
  const service = serviceOf(destination);
  const group = 'gateway.networking.k8s.io';
  if (pool.namespace !== operatorNamespace) {
    new ApiObject(scope, 'ReferenceGrant', {
      apiVersion: `${group}/v1beta1`,
      kind: 'ReferenceGrant',
      metadata: besideOperator(destination),
      spec: {
        from: [{ group, kind: 'HTTPRoute', namespace: pool.namespace }],
        to: [{ group: '', kind: 'Service', name: service.name }],
      },
    });
  }
  const rule = {
    matches: [{ path: { type: 'PathPrefix', value: prefixOf(pool.address) } }],
    backendRefs: [{ ...service, namespace: operatorNamespace }],
    // Zero is no limit. A default would cut event streams and slow uploads.
    timeouts: options.timeouts === false ? undefined : { request: '0s' },
  };
  return new ApiObject(scope, 'HttpRoute', {
    apiVersion: `${group}/v1`,
    kind: 'HTTPRoute',
    metadata: { name: pool.name, namespace: pool.namespace },
    spec: { parentRefs: [options.gateway], hostnames: hostsOf(pool.address), rules: [rule] },
  });
}
