import { afterEach, beforeEach, expect, test } from '@jest/globals';
import { Deployments, Pods } from '../../../src/kube/store.js';
import { keepDeployments } from '../../../src/local/deployment-keeper.js';
import { MemoryStore } from '../../../src/local/memory-store.js';
import { createLogger } from '../../../src/log/logger.js';
import { deployment, template } from '../../support/builders.js';
import { eventually } from '../../support/eventually.js';

const NAME = { namespace: 'default', name: 'app' };
let store: MemoryStore, stop: AbortController, keeper: Promise<void>;

beforeEach(async () => {
  [store, stop] = [new MemoryStore(), new AbortController()];
  keeper = keepDeployments(store, createLogger('silent'), stop.signal);
  await store.create(Deployments, deployment({ replicas: 3 }));
});

afterEach(async () => {
  stop.abort();
  await keeper;
});

const pods = (count: number, labels = {}) =>
  eventually(async () => {
    const { items } = await store.list(Pods, { labels });
    expect(items).toHaveLength(count);
    return items;
  });
const makeReady = ({ metadata }) =>
  store.patch(Pods, metadata, { status: { conditions: [{ type: 'Ready', status: 'True' }] } }, 'status');

test('a Deployment owns its replicas, gets a deleted one back, and takes them along when it goes', async () => {
  const [first] = await pods(3);
  expect(first.metadata.ownerReferences).toMatchObject([
    { kind: 'Deployment', name: 'app', controller: true },
  ]);
  await store.delete(Pods, first.metadata);
  expect(await pods(3)).not.toContainEqual(first);
  await store.delete(Deployments, NAME);
  await pods(0);
});

test('scaling down spares the Pod that costs most', async () => {
  const { metadata } = (await pods(3))[1];
  const annotations = { 'controller.kubernetes.io/pod-deletion-cost': '5' };
  await store.patch(Pods, metadata, { metadata: { annotations } });
  await store.patch(Deployments, NAME, { spec: { replicas: 1 } });
  expect(await pods(1)).toMatchObject([{ metadata: { name: metadata.name } }]);
});

test('a new template replaces the Pods, each once its successor is ready', async () => {
  await Promise.all((await pods(3)).map(makeReady));
  await store.patch(Deployments, NAME, { spec: { template: template({ labels: { version: '2' } }) } });
  const [first, ...others] = await pods(3, { version: '2' });
  await pods(6);
  await makeReady(first);
  await pods(5);
  await Promise.all(others.map(makeReady));
  expect((await pods(3)).map(({ metadata }) => metadata.labels?.version)).toEqual(['2', '2', '2']);
});

test('a Deployment with more replicas than the machine may run gets no Pod, and holds up no other', async () => {
  await store.create(Deployments, deployment({ name: 'huge', replicas: 2 ** 31 - 1 }));
  await store.create(Deployments, deployment({ name: 'later' }));
  await pods(1, { app: 'later' });
  await pods(0, { app: 'huge' });
});
