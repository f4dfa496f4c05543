import { readFileSync } from 'node:fs';
import { expect, test } from '@jest/globals';
import { Size } from 'cdk8s';
import { parse } from 'yaml';
import { TicketPoolOperator, type TicketPoolOperatorProps } from '../../../cdk8s/index.js';
import { checkSpec } from '../../../src/api/check-spec.js';
import { selects } from '../../../src/api/selector.js';
import { kindsOf, newChart, only } from './charts.js';

function synth(props: TicketPoolOperatorProps = {}, chart = newChart('apps')) {
  new TicketPoolOperator(chart, 'operator', props);
  return chart.toJson();
}
const podOf = (objects) => only(objects, 'Deployment').spec.template;
const containerOf = (objects) => podOf(objects).spec.containers[0];
const resourcesOf = (role) => role.rules.flatMap((rule) => rule.resources);

test('by default nothing binds the account outside its namespace', () => {
  const objects = synth();
  expect(kindsOf(objects)).not.toContain('ClusterRoleBinding');
  expect(only(objects, 'RoleBinding').subjects).toMatchObject([
    { name: podOf(objects).spec.serviceAccountName, namespace: 'apps' },
  ]);
  expect(podOf(objects).spec.automountServiceAccountToken).toBe(true);
});

test('for all namespaces, Secrets and Leases stay under the Role', () => {
  const objects = synth({ allNamespaces: true });
  expect(new Set(resourcesOf(only(objects, 'Role')))).toEqual(new Set(['leases', 'secrets']));
  const wide = resourcesOf(only(objects, 'ClusterRole', 'ticketpool'));
  expect(wide).toContain('pods');
  expect(wide).not.toContain('secrets');
  expect(containerOf(objects).args).toContain('--all-namespaces');
});

test("a kind that has no namespace does not get the chart's", () => {
  for (const { kind, metadata } of synth({ allNamespaces: true })) {
    expect([kind, metadata.namespace]).toEqual([kind, /^(Cluster|Custom)/.test(kind) ? undefined : 'apps']);
  }
});

test('without the CRD, all that is left lies in the namespace', () => {
  expect(new Set(synth({ crd: false }).map(({ metadata }) => metadata.namespace))).toEqual(new Set(['apps']));
});

test('the Service, the budget and the spreading all select the replicas', () => {
  const objects = synth();
  const { metadata, spec } = podOf(objects);
  const { preferredDuringSchedulingIgnoredDuringExecution: preferred, ...required } =
    spec.affinity.podAntiAffinity;
  expect(required).toEqual({});
  for (const selector of [
    { matchLabels: only(objects, 'Service').spec.selector },
    only(objects, 'PodDisruptionBudget').spec.selector,
    preferred[0].podAffinityTerm.labelSelector,
  ]) {
    expect([selects(selector, metadata.labels), selects(selector, {})]).toEqual([true, false]);
  }
});

test('the Service lists the default port of a pool, and never the admin port', () => {
  const objects = synth({ serviceMonitor: true, serviceType: 'LoadBalancer' });
  const ports = only(objects, 'Service', 'ticketpool').spec.ports;
  expect(checkSpec({ deploymentRef: { name: 'a' } })).toMatchObject({ spec: { port: ports[0].port } });
  expect(ports).toHaveLength(1);
});

test('the ServiceMonitor finds the one Service that has its port', () => {
  const objects = synth({ serviceMonitor: { labels: { release: 'metrics' } } });
  const { metadata, spec } = only(objects, 'ServiceMonitor');
  const found = objects.filter((object) => selects(spec.selector, object.metadata.labels));
  expect(only(found, 'Service').spec.ports).toEqual([{ name: spec.endpoints[0].port, port: 9999 }]);
  expect(metadata.labels.release).toBe('metrics');
});

test('the PrometheusRule holds the alerts of the rule file', () => {
  const { metadata, spec } = only(
    synth({ prometheusRule: { labels: { release: 'metrics' } } }),
    'PrometheusRule',
  );
  expect(spec).toEqual(parse(readFileSync('manifests/monitoring/alerts.yaml', 'utf8')));
  expect(metadata.labels.release).toBe('metrics');
});

test('a port that is added later is kept open, named as HTTP, and let through the NetworkPolicy', () => {
  const chart = newChart('apps');
  new TicketPoolOperator(chart, 'operator', { networkPolicy: true }).addPort(9100);
  const objects = chart.toJson();
  expect(containerOf(objects).args).toContain('--ports=9001,9100');
  expect(only(objects, 'Service').spec.ports.map(({ appProtocol }) => appProtocol)).toEqual(['http', 'http']);
  expect(only(objects, 'NetworkPolicy').spec.ingress[0]).toEqual({ ports: [{ port: 9001 }, { port: 9100 }] });
});

test.each([
  ['the admin port', {}, 9999, {}],
  ['another number for a port', {}, 80, { targetPort: 9001 }],
  ["a sidecar's port", {}, 4180, {}],
  ['the only port', { ports: [] }, 80, { targetPort: 9001 }],
])(
  '%s, bound on the Service by hand, is not opened by the gateway or the policy',
  (_, props, port, options) => {
    const chart = newChart('apps');
    const operator = new TicketPoolOperator(chart, 'operator', { ...props, networkPolicy: true });
    operator.service.bind(port, { name: 'by-hand', ...options });
    const objects = chart.toJson();
    expect(containerOf(objects).args).toContain('--ports=9001');
    expect(only(objects, 'NetworkPolicy').spec.ingress[0]).toEqual({ ports: [{ port: 9001 }] });
  },
);

/** Which of some Pods the operator's NetworkPolicy lets connect to a port, by Kubernetes' rules. */
function admitted(networkPolicy: TicketPoolOperatorProps['networkPolicy'], port: number) {
  const objects = synth({ networkPolicy });
  const { labels } = podOf(objects).metadata;
  const { podSelector, policyTypes, ingress } = only(objects, 'NetworkPolicy').spec;
  expect([selects(podSelector, labels), selects(podSelector, {}), policyTypes]).toEqual([
    true,
    false,
    ['Ingress'],
  ]);
  const pods = [
    { name: 'replica', namespace: 'apps', labels },
    { name: 'app', namespace: 'apps', labels: {} },
    { name: 'lookalike', namespace: 'other', labels },
    { name: 'prometheus', namespace: 'monitoring', labels: {} },
    { name: 'ingress', namespace: 'edge', labels: {} },
  ];
  const matches = (peer, pod) =>
    selects(peer.podSelector ?? {}, pod.labels) &&
    (peer.namespaceSelector
      ? selects(peer.namespaceSelector, { 'kubernetes.io/metadata.name': pod.namespace })
      : pod.namespace === 'apps');
  const rules = ingress.filter(({ ports }) => ports.some((open) => open.port === port));
  return pods
    .filter((pod) => rules.some(({ from }) => !from?.length || from.some((peer) => matches(peer, pod))))
    .map(({ name }) => name);
}

test.each([
  [true, 9001, ['replica', 'app', 'lookalike', 'prometheus', 'ingress']],
  [true, 9998, ['replica']],
  [true, 9999, ['prometheus']],
  [{ entranceNamespaces: ['edge'] }, 9001, ['ingress']],
  [{ monitoringNamespaces: ['edge'] }, 9999, ['ingress']],
  [{ monitoringNamespaces: [] }, 9999, []],
])('networkPolicy: %j opens port %d to %j', (networkPolicy, port, names) => {
  expect(admitted(networkPolicy, port)).toEqual(names);
});

test("a node affinity of one's own leaves the replicas spread", () => {
  const nodeAffinity = { preferredDuringSchedulingIgnoredDuringExecution: [{ weight: 1, preference: {} }] };
  const placement = {
    nodeSelector: { pool: 'web' },
    tolerations: [{ key: 'web' }],
    priorityClassName: 'high',
  };
  expect(podOf(synth({ ...placement, affinity: { nodeAffinity } })).spec).toMatchObject({
    ...placement,
    affinity: { ...podOf(synth()).spec.affinity, nodeAffinity },
  });
});

test.each([0, 600, undefined])(
  'the grace period outlasts the pause and a drain of %s seconds',
  (drainSeconds) => {
    const objects = synth({ drainSeconds });
    const { args, lifecycle } = containerOf(objects);
    expect(args).toContain(`--drain-seconds=${drainSeconds ?? 3600}`);
    const pause = Number(lifecycle.preStop.exec.command[1]);
    expect(podOf(objects).spec.terminationGracePeriodSeconds).toBeGreaterThan(pause + (drainSeconds ?? 3600));
  },
);

test('the default memory limit holds a full queue and as many sessions', () => {
  const mebibytes = parseInt(containerOf(synth()).resources.limits.memory);
  expect(mebibytes * 2 ** 20).toBeGreaterThan(130e6 + 2 * 10_000 * 40e3);
});

test('the heap follows the memory limit, and the CPU request stays', () => {
  const { env, resources } = containerOf(synth({ resources: { memory: { limit: Size.gibibytes(4) } } }));
  expect(env).toContainEqual({
    name: 'NODE_OPTIONS',
    value: '--max-old-space-size=3072 --max-semi-space-size=16',
  });
  expect(resources).toEqual({ limits: { memory: '4096Mi' }, requests: { cpu: '100m' } });
});

test.each([
  ['ticketpool:1', 'IfNotPresent'],
  [`ticketpool@sha256:${'0'.repeat(64)}`, 'IfNotPresent'],
  ['ticketpool:latest', 'Always'],
  ['registry.example.org:5000/ticketpool', 'Always'],
])('%s is pulled %s', (image, imagePullPolicy) => {
  expect(containerOf(synth({ image }))).toMatchObject({ image, imagePullPolicy });
});

test.each<[object, string]>([
  [{ namespace: 'My_Apps' }, 'site/operator: namespace must be up to 63'],
  [{ image: '' }, 'image must be an image'],
  [{ replicas: 0 }, 'replicas must be a whole number from 1 to 100, not 0'],
  [{ ports: [443] }, 'the operator is not root'],
  [{ ports: [9998] }, 'not 9998'],
  [{ trustedProxies: ['10.0.0.0/33'] }, 'not "10.0.0.0/33"'],
  [{ drainSeconds: 1.5 }, 'not 1.5'],
  [{ logLevel: 'loud' }, 'not "loud"'],
  [{ externalTrafficPolicy: 'Local' }, 'needs a Service of type NodePort or LoadBalancer'],
  [{ directoryHost: 'https://apps.example.org' }, 'directoryHost must be a host name'],
  [{ hostOwnership: 'Strict' }, 'one of shared, strict, not "Strict"'],
  [{ podAnnotations: { port: 9999 } }, 'podAnnotations must be an object whose values are strings'],
  [{ networkPolicy: { entranceNamespaces: ['Edge'] } }, 'networkPolicy.entranceNamespaces must be'],
  [{ allNamespaces: true }, 'needs a namespace'],
])('%j fails at synth', (props, message) => {
  expect(() => synth(props, newChart())).toThrow(message);
});
