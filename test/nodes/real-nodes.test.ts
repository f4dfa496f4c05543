/** The install manifests and the real image, under real kubelets. The tests share one installation, in this order. */
import { afterAll, afterEach, beforeAll, expect, jest, test } from '@jest/globals';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Pod } from '../../src/api/objects.js';
import { ClusterStore } from '../../src/kube/cluster-store.js';
import { loadKubeConfig } from '../../src/kube/kubeconfig.js';
import { Deployments, Pods, TicketPools } from '../../src/kube/store.js';
import { deployment, ticketPool } from '../support/builders.js';
import { endingOnPage } from '../support/ending-on-page.js';
import { eventually } from '../support/eventually.js';
import { run } from '../support/run.js';
import { openResumable } from '../support/sidecar.js';
import { echo, Visitor } from '../support/visitor.js';
import { OPERATOR_IMAGE } from './build-disk.js';
import { assertIsolated, enterServicesBy, NODES } from './network.js';

/** Under emulation the operator takes a minute to start, and several on a busy machine. */
const PATIENCE_MS = 600_000;
const namespace = 'ticketpool';

jest.setTimeout(3 * PATIENCE_MS);

let store: ClusterStore;
let serviceAddress: string;
const visitors: Visitor[] = [];

const kubectl = (line: string) => run(['kubectl', `--namespace=${namespace}`, ...line.split(' ')]);
const patiently = <T>(check: () => Promise<T>) => eventually(check, PATIENCE_MS, 2000);
const podNamed = (name: string) => store.get(Pods, { namespace, name }) as Promise<any>;
const rolledOut = () => kubectl(`rollout status deployment/ticketpool --timeout=${2 * PATIENCE_MS}ms`);
const poolStatus = async () => (await store.get(TicketPools, { namespace, name: 'app' }))!.status;

async function operatorPods(): Promise<Pod[]> {
  const { items } = await store.list(Pods, { namespace });
  return items.filter(({ metadata }) => metadata.labels?.['app.kubernetes.io/component'] === 'operator');
}

/** The tests' app runs in the operator's image, which has Node.js and the ws package. */
function appDeployment({ name = 'app', listenOn = '0.0.0.0', podSpec = {} } = {}) {
  const source = readFileSync('test/support/app.mjs', 'utf8');
  const container = {
    image: OPERATOR_IMAGE,
    command: ['node', '--input-type=module', '--eval', source],
    resources: { limits: { memory: '256Mi' } },
    readinessProbe: { httpGet: { path: '/healthz', port: 'http' }, periodSeconds: 3, timeoutSeconds: 30 },
  };
  const app = deployment({ name, replicas: 0, env: { PORT: '8080' }, container, podSpec });
  const podIp = { name: 'POD_IP', valueFrom: { fieldRef: { fieldPath: 'status.podIP' } } };
  app.spec.template.spec.containers[0].env.push(podIp, { name: 'LISTEN_ON', value: listenOn });
  return { ...app, metadata: { namespace, name } };
}

function newVisitor(pool = 'app'): Visitor {
  const visitor = new Visitor(`http://apps.test:9001/${pool}/`, { via: () => serviceAddress });
  visitors.push(visitor);
  return visitor;
}

/** A visitor who has the pool's only ticket, and the name of the Pod that answers. */
async function seated(visitor = newVisitor()): Promise<{ visitor: Visitor; pod: string }> {
  await patiently(async () => expect((await visitor.ask()).status).toBe(201));
  return { visitor, pod: await patiently(() => visitor.pod()) };
}

/** A node that stalls can cost the leader its Lease for a moment. 403 says that the ticket has ended already. */
const leave = (visitor: Visitor) =>
  patiently(async () => {
    const { status } = await visitor.request('DELETE', `${visitor.url}_ticket`);
    expect([204, 403]).toContain(status);
  });

const toldOfLostPod = (visitor: Visitor) =>
  patiently(async () => expect(await endingOnPage(visitor)).toBe('pod-lost'));

/** Resolves with the replicas' addresses by node, once each node has one. They only prefer to be apart. */
async function spreadReplicas(): Promise<Record<string, string>> {
  await rolledOut();
  return patiently(async () => {
    const pods = await operatorPods();
    const isReady = ({ metadata, status }: Pod) =>
      !metadata.deletionTimestamp &&
      status?.conditions?.some((c) => c.type === 'Ready' && c.status === 'True');
    expect(pods.map(isReady)).toEqual([true, true]);
    const [first, second] = pods;
    // If they share a node, the successor of one prefers the other node.
    if (first.spec.nodeName === second.spec.nodeName) await kubectl(`delete pod ${first.metadata.name}`);
    expect(first.spec.nodeName).not.toBe(second.spec.nodeName);
    return Object.fromEntries(pods.map(({ spec, status }) => [spec.nodeName, status!.podIP]));
  });
}

/** A socket that a sidecar on `appNode` holds, and the replica at the address `carrier` carries. */
async function sidecarSession(appNode: string, carrier: string) {
  const name = 'resuming';
  const session = { idleTimeoutSeconds: 3600, reconnectSeconds: 3600, sidecar: true };
  const pool = ticketPool(name, { maxScaledPods: 1, cooldownSeconds: 3600, session });
  await store.create(
    Deployments,
    appDeployment({ name, listenOn: '$(POD_IP)', podSpec: { nodeName: appNode } }),
  );
  await store.create(TicketPools, { ...pool, metadata: { namespace, name } });
  const { visitor, pod } = await seated(newVisitor(name));
  visitor.via = () => carrier;
  // Under emulation a sidecar's first answer can come too late, and the replica then holds that socket itself.
  const { socket, says } = await patiently(async () => {
    const opened = await openResumable(visitor);
    if (!opened.id.startsWith('sidecar-')) opened.socket.close();
    expect(opened.id).toMatch(/^sidecar-/);
    return opened;
  });
  expect(await says('before')).toBe('before');
  return { visitor, pod, socket, says };
}

beforeAll(async () => {
  await assertIsolated();
  store = new ClusterStore(loadKubeConfig(process.env.KUBECONFIG));
  await kubectl('apply -f manifests/install.yaml');
  await rolledOut();
  const pool = ticketPool('app', { maxScaledPods: 1, cooldownSeconds: 3600 });
  await store.create(Deployments, appDeployment());
  await store.create(TicketPools, { ...pool, metadata: { namespace, name: 'app' } });
  serviceAddress = await kubectl('get service ticketpool -o jsonpath={.spec.clusterIP}');
});
afterEach(async () => {
  for (const visitor of visitors.splice(0)) {
    if (visitor.url) await leave(visitor);
    visitor.close();
  }
});
afterAll(() => store?.close());

test('a visitor is served through the Service, and a stranger is not', async () => {
  const { visitor, pod } = await seated();
  expect(pod).toMatch(/^app-/);
  expect(await echo(await visitor.connect(), 'hello')).toBe('hello');
  expect((await newVisitor().request('GET', visitor.url!)).status).toBe(403);
});

test('sockets outlive `rollout restart` of the operator, and the old replicas go once they close', async () => {
  const { visitor, pod } = await seated();
  const sockets = await Promise.all(Array.from({ length: 10 }, () => visitor.connect()));
  const old = (await operatorPods()).map(({ metadata }) => metadata.name);
  const oldOnes = async () => (await operatorPods()).filter(({ metadata }) => old.includes(metadata.name));

  await kubectl('rollout restart deployment/ticketpool');
  await rolledOut();
  // Past the preStop hook, each old replica has had its SIGTERM.
  await patiently(async () => {
    for (const { metadata } of await oldOnes())
      expect(await kubectl(`logs ${metadata.name}`)).toContain('Handing over');
  });
  for (const socket of sockets) expect(await echo(socket, 'still here')).toBe('still here');
  expect(await visitor.pod()).toBe(pod);

  for (const socket of sockets) socket.close();
  await patiently(async () => expect(await oldOnes()).toEqual([]));
  expect(await echo(await visitor.connect(), 'anew')).toBe('anew');
});

test('after an out-of-memory kill the holder is told, and the next visitor gets the restarted app', async () => {
  const { visitor, pod } = await seated();
  await visitor.get('do/exhaust-memory');
  await patiently(async () => {
    const [{ lastState }] = (await podNamed(pod)).status.containerStatuses;
    expect(lastState.terminated?.reason).toBe('OOMKilled');
  });
  await toldOfLostPod(visitor);
  expect((await seated()).pod).toBe(pod);
});

test('a drain is refused while a Pod holds a ticket, and succeeds once it is empty', async () => {
  const { visitor, pod } = await seated();
  const socket = await visitor.connect();
  const { nodeName } = (await podNamed(pod)).spec;
  const drain = (ms: number) => kubectl(`drain ${nodeName} --pod-selector=app=app --timeout=${ms}ms`);
  try {
    await expect(drain(20_000)).rejects.toThrow("would violate the pod's disruption budget");
    expect(await echo(socket, 'still here')).toBe('still here');
    await leave(visitor);
    await drain(PATIENCE_MS);
    expect(await podNamed(pod)).toBeUndefined();
  } finally {
    await kubectl(`uncordon ${nodeName}`);
  }
});

// There are two nodes, so only one can die, and this test has all that follows from it.
test('when a node dies, its holder is told, whoever waits is seated on the other, and a session there outlives its replica', async () => {
  const replicas = await spreadReplicas();
  const { visitor, pod } = await seated();
  const { nodeName } = (await podNamed(pod)).spec;
  const survivor = NODES.find(({ name }) => name !== nodeName)!;
  await enterServicesBy(survivor);
  // This keeps the ticket in use, however long the other pool takes to start.
  await visitor.connect();
  const resuming = await sidecarSession(survivor.name, replicas[nodeName]);
  const next = newVisitor();
  expect((await next.ask()).status).toBe(202);

  const qemu = readFileSync(join(process.env.TICKETPOOL_NODES!, `${nodeName}.pid`), 'utf8');
  process.kill(Number(qemu), 'SIGKILL');
  resuming.visitor.via = () => serviceAddress;
  const [answer, , successor] = await Promise.all([
    resuming.says('after').finally(() => resuming.socket.close()),
    toldOfLostPod(visitor),
    seated(next),
  ]);
  expect(answer).toBe('after');
  const { containerStatuses } = (await podNamed(resuming.pod)).status;
  expect(containerStatuses.map(({ name, restartCount }) => [name, restartCount]).sort()).toEqual([
    ['app', 0],
    ['ticketpool', 0],
  ]);
  expect((await podNamed(successor.pod)).spec.nodeName).toBe(survivor.name);
  // No kubelet will ever finish this deletion, so the Pod must count for nothing.
  expect((await podNamed(pod)).metadata.deletionTimestamp).toBeDefined();
  await patiently(async () =>
    expect(await poolStatus()).toMatchObject({ activeTickets: 1, readyPods: 1, scaledPods: 1, waiting: 0 }),
  );
});
