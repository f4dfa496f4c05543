/** The objects for the Prometheus Operator. */
import { ApiObject, type ApiObjectMetadata } from 'cdk8s';
import type { Construct } from 'constructs';
import { DEFAULT_ADMIN_PORT } from '../src/api/names.js';
import { ALERT_RULES } from './alert-rules.generated.js';
import { OPERATOR_LABELS, OPERATOR_NAME, operatorMetadata, operatorService } from './identity.js';

/** Whether to add the object, or the labels with which to add it. */
export type MonitoringOption = boolean | { readonly labels: Readonly<Record<string, string>> };

const API_VERSION = 'monitoring.coreos.com/v1';

function metadataOf(namespace: string | undefined, option: MonitoringOption): ApiObjectMetadata {
  const labels = typeof option === 'boolean' ? {} : option.labels;
  return { ...operatorMetadata(namespace), labels: { ...OPERATOR_LABELS, ...labels } };
}

export function addServiceMonitor(
  scope: Construct,
  namespace: string | undefined,
  option: MonitoringOption,
): void {
  const matchLabels = { ...OPERATOR_LABELS, 'app.kubernetes.io/component': 'metrics' };
  operatorService(scope, 'MetricsService', {
    metadata: { ...operatorMetadata(namespace, `${OPERATOR_NAME}-metrics`), labels: matchLabels },
    clusterIP: 'None',
    // A draining replica is unready, and still has figures to report.
    publishNotReadyAddresses: true,
    ports: [{ name: 'admin', port: DEFAULT_ADMIN_PORT }],
  });
  new ApiObject(scope, 'ServiceMonitor', {
    apiVersion: API_VERSION,
    kind: 'ServiceMonitor',
    metadata: metadataOf(namespace, option),
    spec: { selector: { matchLabels }, endpoints: [{ port: 'admin', path: '/metrics' }] },
  });
}

export function addPrometheusRule(
  scope: Construct,
  namespace: string | undefined,
  option: MonitoringOption,
): void {
  new ApiObject(scope, 'PrometheusRule', {
    apiVersion: API_VERSION,
    kind: 'PrometheusRule',
    metadata: metadataOf(namespace, option),
    spec: ALERT_RULES,
  });
}
