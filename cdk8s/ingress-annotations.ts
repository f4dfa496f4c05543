import { OPERATOR_NAME } from './identity.js';

/**
 * For each Ingress controller, the annotations that let slow answers, WebSockets and large uploads through.
 * Some controllers take their settings elsewhere: docs/entrances.md has those, and the defaults that these replace.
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
    'haproxy.org/check-http': '/_ticket/healthz',
  },
  openshift: {
    'haproxy.router.openshift.io/timeout': '24h',
    'haproxy.router.openshift.io/timeout-tunnel': '24h',
  },
  // Both durations are the longest that AWS allows.
  'aws-alb': {
    'alb.ingress.kubernetes.io/target-type': 'ip',
    'alb.ingress.kubernetes.io/healthcheck-path': '/_ticket/healthz',
    'alb.ingress.kubernetes.io/load-balancer-attributes': 'idle_timeout.timeout_seconds=4000',
    'alb.ingress.kubernetes.io/target-group-attributes': 'deregistration_delay.timeout_seconds=3600',
  },
  gke: {},
  istio: {},
  traefik: {},
} as const;

export type IngressController = keyof typeof INGRESS_ANNOTATIONS;
