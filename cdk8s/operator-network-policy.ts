import { ApiObject, Lazy } from 'cdk8s';
import type { Construct } from 'constructs';
import { DEFAULT_ADMIN_PORT, DEFAULT_PEER_PORT } from '../src/api/names.js';
import { check, DNS_LABEL } from './check-props.js';
import { OPERATOR_LABELS, operatorMetadata } from './identity.js';

export interface OperatorNetworkPolicyOptions {
  /**
   * The namespaces whose Pods may connect to the pools' ports: those of your ingress or sign-in proxy.
   * @default [] - anyone may, as a cloud load balancer must
   */
  readonly entranceNamespaces?: readonly string[];
  /**
   * The namespaces whose Pods may connect to the admin port. With none, only the kubelet's probes reach it.
   * @default ["monitoring"]
   */
  readonly monitoringNamespaces?: readonly string[];
}

interface Operator extends Construct {
  readonly namespace: string | undefined;
}

function podsOf(namespaces: readonly string[]): object[] {
  return namespaces.map((name) => ({
    namespaceSelector: { matchLabels: { 'kubernetes.io/metadata.name': name } },
  }));
}

/** Limits who may connect to the operator's Pods. Their own connections stay free. */
export function addOperatorNetworkPolicy(
  operator: Operator,
  options: OperatorNetworkPolicyOptions,
  gatewayPorts: () => number[],
): void {
  const { entranceNamespaces = [], monitoringNamespaces = ['monitoring'] } = options;
  for (const [prop, names] of Object.entries({ entranceNamespaces, monitoringNamespaces })) {
    for (const name of names) check(operator, `networkPolicy.${prop}`, name, DNS_LABEL);
  }
  const replicas = { matchLabels: OPERATOR_LABELS };
  // Pools add their ports later.
  const poolPorts: unknown = Lazy.any({ produce: () => gatewayPorts().map((port) => ({ port })) });
  // A rule with no `from` admits everyone. So with no namespace for it, the admin port's rule is left out.
  const ingress = [
    { ports: poolPorts, from: entranceNamespaces.length > 0 ? podsOf(entranceNamespaces) : undefined },
    { ports: [{ port: DEFAULT_PEER_PORT }], from: [{ podSelector: replicas }] },
    ...(monitoringNamespaces.length > 0
      ? [{ ports: [{ port: DEFAULT_ADMIN_PORT }], from: podsOf(monitoringNamespaces) }]
      : []),
  ];
  new ApiObject(operator, 'NetworkPolicy', {
    apiVersion: 'networking.k8s.io/v1',
    kind: 'NetworkPolicy',
    metadata: operatorMetadata(operator.namespace),
    spec: { podSelector: replicas, policyTypes: ['Ingress'], ingress },
  });
}
