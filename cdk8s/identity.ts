import type { ApiObjectMetadata } from 'cdk8s';
import { Pods, Service, type Namespaces, type ServiceProps } from 'cdk8s-plus-28';
import type { Construct } from 'constructs';
import { RELEASE } from '../src/api/release.generated.js';

/** Names the operator's objects. It is fixed, since two operators in one namespace would share one Lease. */
export const OPERATOR_NAME = 'ticketpool';
export const DEFAULT_NAMESPACE = 'ticketpool';
export const DEFAULT_IMAGE = `ticketpool:${RELEASE}`;
export const DEFAULT_GATEWAY_PORT = 9001;

/** A Deployment's selector cannot be changed, so neither can these. */
export const OPERATOR_LABELS = {
  'app.kubernetes.io/name': OPERATOR_NAME,
  'app.kubernetes.io/component': 'operator',
};

export function operatorMetadata(namespace: string | undefined, name = OPERATOR_NAME): ApiObjectMetadata {
  return { name, namespace, labels: OPERATOR_LABELS };
}

export function operatorPods(scope: Construct, namespaces?: Namespaces): Pods {
  return Pods.select(scope, 'OperatorPods', { labels: OPERATOR_LABELS, namespaces });
}

/** A Service that leads to the operator's Pods. */
export function operatorService(scope: Construct, id: string, props: ServiceProps): Service {
  const service = new Service(scope, id, props);
  for (const [key, value] of Object.entries(OPERATOR_LABELS)) service.selectLabel(key, value);
  return service;
}
