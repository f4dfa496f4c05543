/** The Deployment, the pool and the NetworkPolicy that `ticketpool create` prints. */
import { API_VERSION, KIND } from '../api/names.js';
import { ruleForOperator } from './operator-pods.js';
import { PROBE_TIMING, type PoolSettings, type Preset } from './presets.js';

export interface App extends Omit<Preset, 'pool'> {
  readonly name: string;
  readonly namespace: string | undefined;
  readonly image: string;
  readonly port: number;
  readonly pool: PoolSettings;
  /** Where the operator may run. Undefined is the app's own namespace. */
  readonly operatorNamespaces: readonly (string | undefined)[];
}

function containerOf({ image, command, args, port, variables = {}, probePath }: App): object {
  const probe = probePath ? { httpGet: { path: probePath, port: 'http' } } : { tcpSocket: { port: 'http' } };
  return {
    name: 'app',
    image,
    command,
    args,
    env: [
      { name: 'PORT', value: String(port) },
      { name: 'POD_IP', valueFrom: { fieldRef: { fieldPath: 'status.podIP' } } },
      ...Object.entries(variables).map(([name, value]) => ({ name, value })),
    ],
    ports: [{ name: 'http', containerPort: port }],
    readinessProbe: { ...probe, ...PROBE_TIMING },
    resources: { requests: { cpu: '100m', memory: '256Mi' } },
    terminationMessagePolicy: 'FallbackToLogsOnError',
  };
}

export function appObjects(app: App): object[] {
  const { name, namespace } = app;
  const metadata = { name, namespace };
  const labels = { app: name };
  const template = {
    metadata: { labels },
    spec: { automountServiceAccountToken: false, containers: [containerOf(app)] },
  };
  return [
    {
      apiVersion: 'apps/v1',
      kind: 'Deployment',
      metadata,
      spec: { replicas: 0, selector: { matchLabels: labels }, template },
    },
    { apiVersion: API_VERSION, kind: KIND, metadata, spec: { deploymentRef: { name }, ...app.pool } },
    {
      apiVersion: 'networking.k8s.io/v1',
      kind: 'NetworkPolicy',
      metadata,
      spec: {
        podSelector: { matchLabels: labels },
        policyTypes: ['Ingress'],
        ingress: [ruleForOperator(app.operatorNamespaces)],
      },
    },
  ];
}
