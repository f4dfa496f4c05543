/** What real Helm renders from the chart, held against the constructs and the `manifests` command. */
import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { expect, test } from '@jest/globals';
import { Size } from 'cdk8s';
import { Cpu } from 'cdk8s-plus-28';
import { parse, parseAllDocuments } from 'yaml';
import { installYaml, type InstallOptions } from '../../cdk8s/install.js';
import { command } from '../../src/cli/manifests.js';
import { CHART, helm } from './helm.js';

/** The API server's own defaults. cdk8s-plus writes them out, and the chart does not. */
const DEFAULTS = {
  minReadySeconds: 0,
  progressDeadlineSeconds: 600,
  dnsPolicy: 'ClusterFirst',
  hostNetwork: false,
  restartPolicy: 'Always',
  setHostnameAsFQDN: false,
  fsGroupChangePolicy: 'Always',
  privileged: false,
  scheme: 'HTTP',
  externalIPs: [],
  resourceNames: [],
  apiGroup: '',
};

/** The objects by kind and name, without defaults, and without the one mark that each tool adds for itself. */
function comparable(yaml: string) {
  const objects = parseAllDocuments(yaml).flatMap((document) => document.toJS() ?? []);
  const isNoise = (key, value) =>
    key === 'cdk8s.io/metadata.addr' ||
    (key === 'annotations' && JSON.stringify(value) === '{"helm.sh/resource-policy":"keep"}') ||
    (key in DEFAULTS && JSON.stringify(value) === JSON.stringify(DEFAULTS[key]));
  const named = Object.fromEntries(
    objects.map((object) => [`${object.kind} ${object.metadata.name}`, object]),
  );
  return JSON.parse(JSON.stringify(named, (key, value) => (isNoise(key, value) ? undefined : value)));
}

const render = async (values: object, namespace = 'apps') =>
  comparable(await helm(`template release ${CHART} --namespace ${namespace}`, { values }));
const containerOf = async (values: object) =>
  (await render(values))['Deployment ticketpool'].spec.template.spec.containers[0];

const digest = `sha256:${'0123456789abcdef'.repeat(4)}`;
const placement = {
  nodeSelector: { 'kubernetes.io/os': 'linux', fast: 'true' },
  tolerations: [
    { key: 'dedicated', value: 'web', effect: 'NoExecute', tolerationSeconds: 0 },
    { operator: 'Exists' },
  ],
  affinity: {
    nodeAffinity: {
      requiredDuringSchedulingIgnoredDuringExecution: {
        nodeSelectorTerms: [{ matchExpressions: [{ key: 'spot', operator: 'DoesNotExist' }] }],
      },
    },
  },
  podAnnotations: { 'prometheus.io/scrape': 'false', note: 'two\nlines: {{ .Values }}' },
  priorityClassName: 'high',
};
const term = { labelSelector: { matchLabels: { app: 'ingress' } }, topologyKey: 'kubernetes.io/hostname' };
const required = { requiredDuringSchedulingIgnoredDuringExecution: [term] };
const ownAffinity = { affinity: { podAffinity: required, podAntiAffinity: required } };

test.each<[string, object, InstallOptions]>([
  ['no value', {}, {}],
  ['the placement of the Pods', placement, placement],
  ["an anti-affinity of one's own", ownAffinity, ownAffinity],
  [
    'resources',
    { resources: { requests: { cpu: '500m', memory: '512Mi' }, limits: { cpu: '2', memory: '3000Mi' } } },
    {
      resources: {
        cpu: { request: Cpu.millis(500), limit: Cpu.units(2) },
        memory: { request: Size.mebibytes(512), limit: Size.mebibytes(3000) },
      },
    },
  ],
  [
    'no memory limit',
    { resources: { limits: null } },
    { resources: { memory: { request: Size.mebibytes(256) } } },
  ],
  [
    'a load balancer',
    { service: { type: 'LoadBalancer', ports: [8443, 9001], annotations: { internal: 'true' } } },
    { serviceType: 'LoadBalancer', ports: [8443, 9001], serviceAnnotations: { internal: 'true' } },
  ],
  ['no appProtocol', { service: { appProtocol: '' } }, { appProtocol: '' }],
  ['the tag latest', { image: { tag: 'latest' } }, { image: 'ticketpool:latest' }],
  ['a tag that is a number', { image: { tag: 20270412 } }, { image: 'ticketpool:20270412' }],
  ['a digest', { image: { tag: '1.0', digest } }, { image: `ticketpool:1.0@${digest}` }],
  [
    'a policy that admits no monitoring',
    { networkPolicy: { enabled: true, monitoringNamespaces: [] } },
    { networkPolicy: { monitoringNamespaces: [] } },
  ],
])('the chart and the constructs make the same objects with %s', async (_, values, props) => {
  expect(await render(values)).toEqual(comparable(installYaml({ ...props, namespace: 'apps' })));
});

const FLAGS: [string, object][] = [
  [
    '--all-namespaces --host-ownership strict --image r.example.org:5000/team/tp:2 --image-pull-secret pull ' +
      '--replicas 3 --ports 8080,8081 --service-type NodePort --external-traffic-policy Local ' +
      '--directory-host apps.example.org --app-protocol kubernetes.io/ws --log-level debug ' +
      '--trusted-proxies 10.0.0.0/8,fd00::/8,::1 --drain-seconds 86400 --service-monitor --prometheus-rule --network-policy',
    {
      allNamespaces: true,
      hostOwnership: 'strict',
      directoryHost: 'apps.example.org',
      image: { repository: 'r.example.org:5000/team/tp', tag: '2' },
      imagePullSecrets: [{ name: 'pull' }],
      replicaCount: 3,
      service: {
        ports: [8080, 8081],
        type: 'NodePort',
        externalTrafficPolicy: 'Local',
        appProtocol: 'kubernetes.io/ws',
      },
      logLevel: 'debug',
      trustedProxies: ['10.0.0.0/8', 'fd00::/8', '::1'],
      drainSeconds: 86400,
      serviceMonitor: { enabled: true },
      prometheusRule: { enabled: true },
      networkPolicy: { enabled: true },
    },
  ],
  [
    '--no-crd --drain-seconds 0 --service-monitor-labels release=one --prometheus-rule-labels release=two,on=true ' +
      '--entrance-namespaces edge,123 --monitoring-namespaces metrics',
    {
      crd: false,
      drainSeconds: 0,
      serviceMonitor: { enabled: true, labels: { release: 'one' } },
      prometheusRule: { enabled: true, labels: { release: 'two', on: 'true' } },
      networkPolicy: {
        enabled: true,
        entranceNamespaces: ['edge', '123'],
        monitoringNamespaces: ['metrics'],
      },
    },
  ],
];

test.each(FLAGS)('values give the same objects as `manifests %s`', async (flags, values) => {
  const args = ['dist/src/cli/main.js', 'manifests', '--namespace', '007', ...flags.split(' ')];
  const printed = execFileSync(process.execPath, args, { encoding: 'utf8', stdio: 'pipe' });
  expect(await render(values, '007')).toEqual(comparable(printed));
});

test('every flag of `manifests` is compared above, or is a flag of Helm itself', () => {
  const compared = FLAGS.flatMap(([flags]) => flags.split(' '));
  expect(command.options.map(({ long }) => long!).filter((flag) => !compared.includes(flag))).toEqual([
    '--namespace',
    '--create-namespace',
    '--no-create-namespace',
  ]);
});

test.each([
  ['2Gi', 1536],
  ['1.5Gi', 1152],
  ['2G', 1430],
  ['524288Ki', 384],
  ['1073741824', 768],
  [1073741824, 768],
])('a memory limit of %j gives a heap of %d MiB', async (memory, heap) => {
  const { env } = await containerOf({ resources: { limits: { memory } } });
  expect(env.at(-1).value).toContain(`--max-old-space-size=${heap} `);
});

test("a pull policy of one's own is kept", async () => {
  expect(await containerOf({ image: { pullPolicy: 'Never' } })).toMatchObject({ imagePullPolicy: 'Never' });
});

test.each([
  [{ replicas: 3 }, 'replicas'],
  [{ replicaCount: 0 }, '/replicaCount'],
  [{ image: { repository: 'ticketpool:1' } }, '/image/repository'],
  [{ image: { tag: 1.1 } }, '/image/tag'],
  [{ directoryHost: 'https://apps.example.org' }, '/directoryHost'],
  [{ image: { tag: 1 } }, 'put the tag in quotes'],
  [{ image: { tag: 0 } }, 'put the tag in quotes'],
  [{ hostOwnership: 'Strict' }, '/hostOwnership'],
  [{ trustedProxies: ['10.0.0.0/33'] }, '/trustedProxies/0'],
  [{ service: { ports: [443] } }, '/service/ports/0'],
  [{ service: { ports: [9999] } }, '/service/ports/0'],
  [{ service: { externalTrafficPolicy: 'Local' } }, 'service.externalTrafficPolicy needs'],
  [{ service: { ports: [] } }, '/service/ports'],
  [{ resources: { limits: { memory: '1GB' } } }, '/resources/limits/memory'],
])('the values %j are refused by name', async (values, name) => {
  await expect(render(values)).rejects.toThrow(name);
});

test('the chart passes a strict lint, and has the version of the package', async () => {
  for (const values of [{}, ...FLAGS.map(([, some]) => some)]) {
    expect(await helm(`lint --strict ${CHART}`, { values })).toContain('0 chart(s) failed');
  }
  const { version } = JSON.parse(readFileSync('package.json', 'utf8'));
  expect(parse(readFileSync(`${CHART}/Chart.yaml`, 'utf8'))).toMatchObject({ version, appVersion: version });
});
