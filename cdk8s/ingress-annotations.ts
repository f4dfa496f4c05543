import { OPERATOR_NAME } from './identity.js';

const HEALTH_PATH = '/_ticket/healthz';

/**
 * For each Ingress controller, the annotations that let slow answers, WebSockets and large uploads through.
 * Some controllers take their settings elsewhere: docs/reference/entrances.md has those, and the defaults that these replace.
 */
export const INGRESS_ANNOTATIONS = {
  'ingress-nginx': {
    'nginx.ingress.kubernetes.io/proxy-read-timeout': '86400',
    'nginx.ingress.kubernetes.io/proxy-send-timeout': '86400',
    'nginx.ingress.kubernetes.io/proxy-body-size': '0',
    'nginx.ingress.kubernetes.io/proxy-buffering': 'off',
    'nginx.ingress.kubernetes.io/proxy-request-buffering': 'off',
  },
  'f5-nginx': {
    'nginx.org/websocket-services': OPERATOR_NAME,
    'nginx.org/proxy-read-timeout': '86400s',
    'nginx.org/proxy-send-timeout': '86400s',
    'nginx.org/client-max-body-size': '0',
    'nginx.org/proxy-buffering': 'False',
  },
  haproxy: {
    'haproxy.org/timeout-server': '24h',
    'haproxy.org/check-http': HEALTH_PATH,
  },
  openshift: {
    'haproxy.router.openshift.io/timeout': '24h',
    'haproxy.router.openshift.io/timeout-tunnel': '24h',
  },
  // Both durations are the longest that AWS allows.
  'aws-alb': {
    'alb.ingress.kubernetes.io/target-type': 'ip',
    'alb.ingress.kubernetes.io/healthcheck-path': HEALTH_PATH,
    'alb.ingress.kubernetes.io/load-balancer-attributes': 'idle_timeout.timeout_seconds=4000',
    'alb.ingress.kubernetes.io/target-group-attributes': 'deregistration_delay.timeout_seconds=3600',
  },
  gke: {},
  istio: {},
  traefik: {},
} as const;

/** Without these, an AWS ALB listens only on port 80, whatever the Ingress says of TLS. */
export const ALB_HTTPS = {
  'alb.ingress.kubernetes.io/listen-ports': '[{"HTTP":80},{"HTTPS":443}]',
  'alb.ingress.kubernetes.io/ssl-redirect': '443',
} as const;

export type IngressController = keyof typeof INGRESS_ANNOTATIONS;

/** The controller's annotations for an Ingress that leads to this Service, which may be another than the operator's. */
export function annotationsFor(
  controller: IngressController,
  service: string,
  healthPath = HEALTH_PATH,
): Record<string, string> {
  const replacements = new Map([
    [OPERATOR_NAME, service],
    [HEALTH_PATH, healthPath],
  ]);
  const annotations = Object.entries<string>(INGRESS_ANNOTATIONS[controller]);
  return Object.fromEntries(annotations.map(([key, value]) => [key, replacements.get(value) ?? value]));
}
