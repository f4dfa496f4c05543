import { expect, jest, test } from '@jest/globals';
import { parseAllDocuments } from 'yaml';
import { TicketedApp, TicketPoolOperator, type TicketedAppProps } from '../../../cdk8s/index.js';
import { selects } from '../../../src/api/selector.js';
import { appYaml } from '../../../src/cli/create.js';
import { PRESETS, type PresetName } from '../../../src/create/presets.js';
import { kindsOf, newChart, only } from './charts.js';

const BASICS = { name: 'shiny', image: 'rocker/shiny:4', port: 3838 };
const host = 'shiny.example.org';
const httpRoute = { gateway: { name: 'public', namespace: 'edge' } };

// Most apps here have no host, which gets a warning.
jest.spyOn(console, 'warn').mockImplementation(() => {});

function synth(props: Partial<TicketedAppProps> = {}) {
  const chart = newChart('apps');
  new TicketedApp(chart, 'app', { ...BASICS, ...props });
  return chart.toJson();
}
const pathsOf = (ingress) => ingress.spec.rules.map((rule) => [rule.host, rule.http.paths[0].path]);

test('an image and a port give a Deployment, a pool, an Ingress and a NetworkPolicy', () => {
  const objects = synth();
  expect(kindsOf(objects)).toEqual(['Deployment', 'TicketPool', 'Ingress', 'NetworkPolicy']);
  expect(only(objects, 'TicketPool').spec).toEqual({
    deploymentRef: { name: 'shiny' },
    backend: { port: 3838 },
  });
  expect(pathsOf(only(objects, 'Ingress'))).toEqual([[undefined, '/shiny']]);
});

test('a host gives Cookie mode at /, behind an Ingress fit for long connections', () => {
  const objects = synth({ host });
  expect(only(objects, 'TicketPool').spec.routing).toEqual({ mode: 'Cookie', basePath: '/', domain: host });
  const ingress = only(objects, 'Ingress');
  expect(pathsOf(ingress)).toEqual([[host, '/']]);
  expect(ingress.spec.rules[0].http.paths[0].backend.service).toEqual({
    name: 'ticketpool',
    port: { number: 9001 },
  });
  expect(ingress.metadata.annotations['nginx.ingress.kubernetes.io/proxy-read-timeout']).toBe('86400');
});

test('a pool for programs keeps its mode and its wait beside a host', () => {
  const objects = synth({ host, pool: { routing: { mode: 'Connection' }, queue: { maxWaitSeconds: 60 } } });
  expect(only(objects, 'TicketPool').spec).toMatchObject({
    routing: { mode: 'Connection', basePath: '/', domain: host },
    queue: { maxWaitSeconds: 60 },
  });
  expect(pathsOf(only(objects, 'Ingress'))).toEqual([[host, '/']]);
});

test.each([
  ['ingress-nginx', 'nginx.ingress.kubernetes.io/', { 'proxy-body-size': '0' }],
  ['f5-nginx', 'nginx.org/', { 'websocket-services': 'ticketpool' }],
  ['haproxy', 'haproxy.org/', { 'timeout-server': '24h' }],
  ['openshift', 'haproxy.router.openshift.io/', { 'timeout-tunnel': '24h' }],
  ['aws-alb', 'alb.ingress.kubernetes.io/', { 'healthcheck-path': '/_ticket/healthz' }],
] as const)(
  "an Ingress for %s has that controller's annotations, and no other's",
  (controller, prefix, some) => {
    const { annotations } = only(synth({ ingress: { controller } }), 'Ingress').metadata;
    expect(Object.keys(annotations).filter((key) => !key.startsWith(prefix))).toEqual([]);
    for (const [key, value] of Object.entries(some)) expect(annotations[prefix + key]).toBe(value);
  },
);

test("a controller that takes no annotation gets only the user's", () => {
  const ingress = { controller: 'traefik', annotations: { mine: 'yes' } } as const;
  expect(only(synth({ ingress }), 'Ingress').metadata.annotations).toEqual({ mine: 'yes' });
});

test("an HTTPRoute lifts the request's time limit, unless its Gateway takes no timeouts", () => {
  const ruleOf = (options) => only(synth({ httpRoute: options }), 'HTTPRoute').spec.rules[0];
  expect(ruleOf(httpRoute).timeouts).toEqual({ request: '0s' });
  expect(ruleOf({ ...httpRoute, timeouts: false })).not.toHaveProperty('timeouts');
});

test('Subdomain mode adds the wildcard to the rules, the certificate and the route', () => {
  const props = { host, pool: { routing: { mode: 'Subdomain' } } } as const;
  const hosts = [host, `*.${host}`];
  const ingress = only(synth({ ...props, ingress: { tlsSecret: 'tls' } }), 'Ingress');
  expect(pathsOf(ingress)).toEqual(hosts.map((name) => [name, '/']));
  expect(ingress.spec.tls).toEqual([{ hosts, secretName: 'tls' }]);
  expect(only(synth({ ...props, httpRoute }), 'HTTPRoute').spec.hostnames).toEqual(hosts);
});

test("the Ingress of an app in another namespace lies beside the operator's Service", () => {
  const objects = synth({ host, operator: { namespace: 'system' } });
  expect(only(objects, 'Ingress').metadata).toMatchObject({ name: 'shiny.apps', namespace: 'system' });
  expect(only(objects, 'TicketPool').metadata.namespace).toBe('apps');
});

test('an HTTPRoute gets a ReferenceGrant only where it leaves its namespace', () => {
  expect(kindsOf(synth({ httpRoute }))).toEqual(['Deployment', 'TicketPool', 'HTTPRoute', 'NetworkPolicy']);
  const objects = synth({ httpRoute, operator: { namespace: 'system' } });
  expect(only(objects, 'HTTPRoute').spec.rules[0].backendRefs).toEqual([
    { name: 'ticketpool', namespace: 'system', port: 9001 },
  ]);
  expect(only(objects, 'ReferenceGrant')).toMatchObject({
    metadata: { namespace: 'system' },
    spec: { from: [{ kind: 'HTTPRoute', namespace: 'apps' }], to: [{ kind: 'Service', name: 'ticketpool' }] },
  });
});

test.each(['apps', 'system'])("an app's NetworkPolicy admits only the operator, in %s", (namespace) => {
  const chart = newChart('apps');
  const operator = new TicketPoolOperator(chart, 'operator', { namespace, allNamespaces: true });
  for (const name of ['one', 'two']) new TicketedApp(chart, name, { ...BASICS, name, operator });
  const objects = chart.toJson();
  const selected = (selector) =>
    ['one', 'two', 'ticketpool'].filter((name) =>
      selects(selector, only(objects, 'Deployment', name).spec.template.metadata.labels),
    );
  const { podSelector, policyTypes, ingress } = only(objects, 'NetworkPolicy', 'one').spec;
  expect([selected(podSelector), policyTypes]).toEqual([['one'], ['Ingress']]);
  const peers = ingress.flatMap(({ from }) => from);
  expect(peers.map((peer) => selected(peer.podSelector))).toEqual([['ticketpool']]);
  expect(peers[0].namespaceSelector?.matchLabels['kubernetes.io/metadata.name'] ?? 'apps').toBe(namespace);
});

test('an app may be root, write files and take minutes to start', () => {
  const { spec } = only(synth(), 'Deployment').spec.template;
  const [{ securityContext, startupProbe, readinessProbe }] = spec.containers;
  expect(spec.securityContext.runAsNonRoot).toBe(false);
  expect(securityContext).toMatchObject({ runAsNonRoot: false, readOnlyRootFilesystem: false });
  expect(startupProbe.failureThreshold * startupProbe.periodSeconds).toBeGreaterThanOrEqual(300);
  expect(readinessProbe.tcpSocket.port).toBe(3838);
});

test('with podReuse: Never there is no base Pod, since it would serve nobody', () => {
  expect(only(synth({ pool: { podReuse: 'Never' } }), 'Deployment').spec.replicas).toBe(0);
  expect(only(synth(), 'Deployment').spec.replicas).toBe(1);
});

test('the Ingress and the NetworkPolicy can be left out', () => {
  expect(kindsOf(synth({ ingress: false, networkPolicy: false }))).toEqual(['Deployment', 'TicketPool']);
});

test("in a chart with no namespace, an app takes its operator's", () => {
  const chart = newChart();
  const operator = new TicketPoolOperator(chart, 'operator', { namespace: 'system', crd: false });
  new TicketedApp(chart, 'app', { ...BASICS, operator });
  expect(new Set(chart.toJson().map(({ metadata }) => metadata.namespace))).toEqual(new Set(['system']));
});

test.each(Object.keys(PRESETS) as PresetName[])(
  'the preset %s gives what `ticketpool create` prints',
  (preset) => {
    const printed = appYaml('shiny', [], { preset, image: BASICS.image });
    const [deployment, { spec }] = parseAllDocuments(printed).map((document) => document.toJS());
    const [container] = deployment.spec.template.spec.containers;
    const objects = synth({ preset, port: undefined });
    expect(only(objects, 'TicketPool').spec).toEqual({ ...spec, backend: { ...spec.backend, port: 8080 } });
    container.readinessProbe.httpGet.port = 8080;
    delete container.ports[0].name;
    expect(only(objects, 'Deployment').spec).toMatchObject({
      replicas: 0,
      template: { spec: { containers: [container] } },
    });
  },
);

test("a preset gives way to the app's own settings, field by field", () => {
  const objects = synth({ preset: 'jupyterlab', host, pool: { session: { idleTimeoutSeconds: 5 } } });
  expect(only(objects, 'TicketPool').spec).toMatchObject({
    routing: { domain: host },
    backend: { port: 3838 },
    session: { idleTimeoutSeconds: 5, reconnectSeconds: 600 },
  });
  const [{ env }] = only(objects, 'Deployment').spec.template.spec.containers;
  expect(env).toContainEqual({ name: 'PORT', value: '3838' });
});

test('with signIn, the entrance and its annotations lead to the proxy and never to the operator', () => {
  const signIn = { service: 'sign-in' };
  const ingressOf = (controller) => only(synth({ signIn, ingress: { controller } }), 'Ingress');
  const { metadata, spec } = ingressOf('f5-nginx');
  expect(spec.rules[0].http.paths[0].backend.service).toEqual({ name: 'sign-in', port: { number: 4180 } });
  expect(metadata.annotations['nginx.org/websocket-services']).toBe('sign-in');
  expect(ingressOf('haproxy').metadata.annotations['haproxy.org/check-http']).toBe('/ping');

  const objects = synth({ signIn: { ...signIn, port: 80 }, httpRoute, operator: { namespace: 'system' } });
  expect(only(objects, 'HTTPRoute').spec.rules[0].backendRefs).toEqual([
    { name: 'sign-in', namespace: 'system', port: 80 },
  ]);
  expect(only(objects, 'ReferenceGrant').spec.to[0].name).toBe('sign-in');
});

const identity = { header: 'X-Forwarded-Email' };
const schedule = [{ name: 'exam', tickets: 3, timeZone: 'UTC', start: '9:00', end: '10:00' }];

test.each<[Partial<TicketedAppProps>, string[]]>([
  [
    { pool: { identity } },
    ['site/app: the pool believes X-Forwarded-Email, but its Ingress passes no sign-in'],
  ],
  [{ pool: { identity }, signIn: { service: 'sign-in' } }, []],
  [
    { pool: { identity }, ingress: { annotations: { 'nginx.ingress.kubernetes.io/auth-url': 'http://a' } } },
    [],
  ],
  [{ pool: { identity }, ingress: false }, []],
  [
    { pool: { schedule } },
    ['window exam needs 3 Pods, and maxScaledPods allows 1 beside 1 base Pod; raise it to 2'],
  ],
  [{ pool: { schedule }, replicas: 2 }, []],
])('synth of %j warns: %j', (props, warnings) => {
  expect(warningsOf(() => synth({ host, ...props }))).toEqual(
    warnings.map((text) => expect.stringContaining(text)),
  );
});

test.each<[object, string]>([
  [{ port: undefined }, 'port must be a whole number from 1 to 65535, not unset'],
  [{ preset: 'Shiny' }, 'preset must be one of shiny, streamlit'],
  [{ signIn: { service: 'a' }, ingress: false }, 'signIn needs an Ingress'],
  [{ image: undefined }, 'site/app: image must be an image'],
  [{ port: '3838' }, 'port must be a whole number from 1 to 65535, not "3838"'],
  [{ host: 'https://shiny.example.org' }, 'with no scheme, port or wildcard'],
  [{ host, pool: { routing: { domain: 'other.example.org' } } }, 'not "other.example.org"'],
  [{ pool: { routing: { mode: 'Subdomain' } } }, 'host is needed in Subdomain mode'],
  [{ host, pool: { routing: { mode: 'Subdomain', singleLabel: false } } }, 'covers one label'],
  [{ ingress: {}, httpRoute }, 'keep one'],
  [{ ingress: { controller: 'nginx' } }, 'ingress.controller must be one of ingress-nginx, f5-nginx'],
  [{ httpRoute: {} }, 'httpRoute.gateway.name must be'],
  [{ pool: { port: 9002 } }, "not in the operator's Service"],
  [{ pool: { maxScaledPods: -1 } }, 'spec.maxScaledPods'],
  [{ operator: { namespace: undefined } }, 'operator needs a namespace'],
])('%j fails at synth', (props, message) => {
  expect(() => synth(props)).toThrow(message);
});

function warningsOf(synthesize: () => unknown) {
  const warn = jest.mocked(console.warn).mockClear();
  synthesize();
  return warn.mock.calls.flat();
}

test.each([
  [{}, ['no host']],
  [{ ingress: { controller: 'openshift' } }, ['no host']],
  [{ ingress: { controller: 'traefik' } }, []],
  [{ host }, []],
  [
    { host, ingress: { controller: 'openshift' }, pool: { routing: { mode: 'Subdomain' } } },
    ['WildcardsAllowed'],
  ],
  [{ host, ingress: { controller: 'aws-alb', tlsSecret: 'tls' } }, ['does not read ingress.tlsSecret']],
])('synth of %j warns of what its controller would do: %j', (props, warnings) => {
  expect(warningsOf(() => synth(props as any))).toEqual(
    warnings.map((text) => expect.stringContaining(text)),
  );
});

test('synth warns of a second Ingress for one host on F5 NGINX', () => {
  const chart = newChart();
  const add = (name: string) => {
    const pool = { routing: { basePath: `/${name}/` } };
    new TicketedApp(chart, name, {
      image: 'app:1',
      port: 80,
      host,
      pool,
      ingress: { controller: 'f5-nginx' },
    });
  };
  expect(warningsOf(() => add('one'))).toEqual([]);
  expect(warningsOf(() => add('two'))).toEqual([expect.stringContaining(`second Ingress for ${host}`)]);
});

test('an AWS ALB listens for HTTPS only where TLS is asked for', () => {
  const annotations = { 'alb.ingress.kubernetes.io/certificate-arn': 'arn' };
  const portsWith = (tlsSecret?: string) =>
    only(synth({ host, ingress: { controller: 'aws-alb', tlsSecret, annotations } }), 'Ingress').metadata
      .annotations['alb.ingress.kubernetes.io/listen-ports'];
  expect([portsWith(), portsWith('tls')]).toEqual([undefined, '[{"HTTP":80},{"HTTPS":443}]']);
});

test("GKE gets its class as an annotation, and an endpoint group for the operator's Service", () => {
  const chart = newChart('system');
  const operator = new TicketPoolOperator(chart, 'operator', {});
  const ingress = { controller: 'gke', className: 'gce-internal' } as const;
  new TicketedApp(chart, 'app', { image: 'app:1', port: 80, host, operator, ingress });
  const objects = chart.toJson();
  const { metadata, spec } = only(objects, 'Ingress');
  expect([metadata.annotations, spec.ingressClassName]).toEqual([
    { 'kubernetes.io/ingress.class': 'gce-internal' },
    undefined,
  ]);
  expect(only(objects, 'Service').metadata.annotations).toEqual({
    'cloud.google.com/neg': '{"ingress":true}',
  });
});
