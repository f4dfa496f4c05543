import { expect, test } from '@jest/globals';
import { backendProblem, backendOf } from '../../../src/pool/pods/app-port-and-path.js';
import { factsOf } from '../../../src/pool/pods/pod-facts.js';
import { pod, pool } from './fixtures.js';

const OLD = 'ipb-halle.de/k8sticket.pod';
const annotated = (annotations) => pod('p', { metadata: { annotations } });

test.each([
  [
    'the spec over a malformed k8sTicket path',
    { path: '/x' },
    annotated({ [`${OLD}.path`]: 'a b' }),
    3838,
    '/x/',
  ],
  ['the first declared port', {}, pod('p'), 3838, '/'],
  ['80 when none is declared', {}, pod('p', { spec: { containers: [{ name: 'app' }] } }), 80, '/'],
  ["the spec's port name and path", { port: 'http', path: '/app' }, pod('p'), 3838, '/app/'],
  [
    "k8sTicket's annotations over the spec",
    { port: 1 },
    annotated({ [`${OLD}.port`]: '81', [`${OLD}.path`]: 'a' }),
    81,
    '/a/',
  ],
  ['the spec over a malformed k8sTicket port', { port: 1 }, annotated({ [`${OLD}.port`]: 'x' }), 1, '/'],
  [
    "our annotation over k8sTicket's",
    {},
    annotated({ [`${OLD}.port`]: '81', 'ticketpool.dev/port': '82' }),
    82,
    '/',
  ],
])('the backend is %s', (_, backend, object, port, path) => {
  expect(backendOf(object, pool({ backend }).terms.backend)).toEqual({ host: '10.0.0.1', port, path });
});

test.each([
  { 'ticketpool.dev/port': '70000' },
  { 'ticketpool.dev/port': 'web' },
  { 'ticketpool.dev/path': '/a/../b' },
  { 'ticketpool.dev/path': '/a\r\nb' },
])('a Pod with %j has no backend, and is told what to fix', (annotations) => {
  const { backend } = pool().terms;
  expect(backendOf(annotated(annotations), backend)).toBeUndefined();
  expect(backendProblem(annotated(annotations), backend)).toContain(Object.keys(annotations)[0]);
});

test('a container that runs again after several crashes has a problem until it is ready', () => {
  const runProblemOf = (ready) => {
    const containerStatuses = [{ name: 'app', ready, restartCount: 2, state: { running: {} } }];
    return factsOf(pod('p', { status: { containerStatuses } }), pool().terms.backend, {
      role: 'scaled',
      version: 'current',
    }).runProblem;
  };
  expect([runProblemOf(false), runProblemOf(true)]).toEqual(['app keeps restarting', undefined]);
});

const container = (name, ports = {}, more = {}) => ({
  name,
  ports: Object.entries(ports).map(([portName, containerPort]) => ({ name: portName, containerPort })),
  ...more,
});
const [mesh, app] = [container('mesh', { http: 4143, auth: 4180 }), container('app', { http: 3838 })];
const native = (one) => ({ ...one, restartPolicy: 'Always' });

test.each([
  ['behind an injected container', {}, { containers: [mesh, app] }, ['app'], 3838],
  ['by a name that the mesh uses too', { port: 'http' }, { containers: [mesh, app] }, ['app'], 3838],
  ['on 80 if it declares no port', {}, { containers: [mesh, container('app')] }, ['app'], 80],
  ['on a port that it does not declare', { port: 81 }, { containers: [mesh, app] }, ['app'], 81],
  ["through an injected container's port", { port: 'auth' }, { containers: [mesh, app] }, ['app'], 4180],
  ['beside a native sidecar', {}, { initContainers: [native(mesh)], containers: [app] }, ['app'], 3838],
  [
    'as a native sidecar',
    { port: 'http' },
    { initContainers: [native(app)], containers: [mesh, container('job')] },
    ['job', 'app'],
    3838,
  ],
])("the template's app is found %s", (_, wanted, spec, ownContainers, port) => {
  const object = pod('p', { spec });
  const { backend } = factsOf(object, pool({ backend: wanted }).terms.backend, {
    role: 'base',
    version: 'current',
    ownContainers,
  });
  expect([backend.container, backendOf(object, backend)?.port]).toEqual(['app', port]);
});

test("a Pod with no template names its app by kubectl's default-container annotation", () => {
  const annotations = { 'kubectl.kubernetes.io/default-container': 'app' };
  const object = pod('p', { metadata: { annotations }, spec: { containers: [mesh, app] } });
  const { backend } = factsOf(object, pool().terms.backend, { role: 'base', version: 'unknown' });
  expect(backend).toMatchObject({ container: 'app', port: 3838 });
});

test.each([
  [undefined, true, true],
  ['ReadinessGatesNotReady', true, false],
  ['ContainersNotReady', false, false],
])(
  'unready for the reason %s, with its container ready: %s, a Pod has lost its node: %s',
  (reason, ready, lost) => {
    const status = {
      conditions: [{ type: 'Ready', status: 'False', reason }],
      containerStatuses: [{ name: 'app', ready }],
    };
    expect(
      factsOf(pod('p', { status }), pool().terms.backend, { role: 'base', version: 'current' }).nodeLost,
    ).toBe(lost);
  },
);
