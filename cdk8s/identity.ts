import type { ApiObjectMetadata } from 'cdk8s';
import { Pods, Service, type ServiceProps } from 'cdk8s-plus-28';
import type { Construct } from 'constructs';
import { DEFAULT_NAMESPACE, OPERATOR_LABELS, OPERATOR_NAME } from '../src/create/operator-pods.js';
import { RELEASE } from '../src/api/release.generated.js';

export { DEFAULT_NAMESPACE, OPERATOR_LABELS, OPERATOR_NAME };
export const DEFAULT_IMAGE = `ticketpool:${RELEASE}`;
export const DEFAULT_GATEWAY_PORT = 9001;

export function operatorMetadata(namespace: string | undefined, name = OPERATOR_NAME): ApiObjectMetadata {
  return { name, namespace, labels: OPERATOR_LABELS };
}

export function operatorPods(scope: Construct): Pods {
  return Pods.select(scope, 'OperatorPods', { labels: OPERATOR_LABELS });
}

/** A Service that leads to the operator's Pods. */
export function operatorService(scope: Construct, id: string, props: ServiceProps): Service {
  const service = new Service(scope, id, props);
  for (const [key, value] of Object.entries(OPERATOR_LABELS)) service.selectLabel(key, value);
  return service;
}
