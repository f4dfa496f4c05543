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

test('a container that runs again after several crashes is in trouble until it is ready', () => {
  const runProblemOf = (ready) => {
    const containerStatuses = [{ name: 'app', ready, restartCount: 2, state: { running: {} } }];
    return factsOf(pod('p', { status: { containerStatuses } }), pool().terms.backend, {
      role: 'scaled',
      version: 'current',
    }).runProblem;
  };
  expect([runProblemOf(false), runProblemOf(true)]).toEqual(['app keeps restarting', undefined]);
});
