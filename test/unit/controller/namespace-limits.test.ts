import { expect, test } from '@jest/globals';
import { Annotation, Label } from '../../../src/api/names.js';
import { systemClock } from '../../../src/async/clock.js';
import { SessionEndings } from '../../../src/controller/state/session-endings.js';
import { Budgets, Deployments, Pods, ReplicaSets, TicketPools } from '../../../src/kube/store.js';
import { MemoryStore } from '../../../src/local/memory-store.js';
import { parseLedger } from '../../../src/pool/ledger/format.js';
import { podDraft } from '../../control-plane/drafts.js';
import { deployment } from '../../support/builders.js';
import { eventually } from '../../support/eventually.js';
import { granting, hex, pod, pool, ticket, written } from '../pool/fixtures.js';
import { addPool, replicaState } from './replica-state.js';

const LARGE = 'x'.repeat(10_000);
const bytesIn = (cache) => JSON.stringify([...cache.values()]).length;

/** A Deployment and its ReplicaSet, each with a large template. */
async function addApp(store: MemoryStore, name: string) {
  const app = deployment({ name, replicas: 0, env: { LARGE } });
  const { metadata } = await store.create(Deployments, { ...app, metadata: { namespace: 'a', name } });
  const ownerReferences = [{ ...Deployments, name, uid: metadata.uid, controller: true }];
  await store.create(ReplicaSets, {
    metadata: { namespace: 'a', name: `${name}-1`, ownerReferences },
    spec: app.spec,
  });
}

test('a template is kept only while a pool names its Deployment, and is there before that pool is served', async () => {
  const store = new MemoryStore();
  for (const name of ['app', 'later', 'other']) await addApp(store, name);
  await addPool(store, 'a');
  const { caches, registry } = replicaState(store);
  await caches.synced();
  const kept = () =>
    [...caches.deployments.values(), ...caches.replicaSets.values()]
      .filter((object) => JSON.stringify(object).includes(LARGE))
      .map(({ metadata }) => metadata.name);
  expect(kept()).toEqual(['app', 'app-1']);

  const keptWhenServed: string[][] = [];
  registry.on('pool', () => keptWhenServed.push(kept()));
  const { metadata } = await addPool(store, 'a', 'later');
  await eventually(() => expect(keptWhenServed).toEqual([['app', 'later', 'app-1', 'later-1']]));
  await store.patch(TicketPools, metadata, { spec: { deploymentRef: { name: 'other' } } });
  await eventually(() => expect(kept()).toEqual(['app', 'other', 'app-1', 'other-1']));
  expect(keptWhenServed[1]).toEqual(expect.arrayContaining(['other', 'other-1']));
  await store.delete(TicketPools, metadata);
  await eventually(() => expect(kept()).toEqual(['app', 'app-1']));
});

test("of a budget's metadata and a pool's only what is read is kept, and a pool's spec is kept once", async () => {
  const store = new MemoryStore();
  const metadata = { namespace: 'a', name: 'app', annotations: { large: LARGE } };
  await store.create(TicketPools, { metadata, spec: { deploymentRef: { name: 'app' } } });
  const labels = {
    [Label.pool]: 'uid',
    ...Object.fromEntries(Array.from({ length: 500 }, (_, n) => [`l${n}`, 'x'])),
  };
  const ownerReferences = [{ ...Pods, name: LARGE, uid: 'uid', controller: true }];
  await store.create(Budgets, { metadata: { ...metadata, labels, ownerReferences, finalizers: [LARGE] } });
  const { caches } = replicaState(store);
  await caches.synced();
  expect(bytesIn(caches.pools) + bytesIn(caches.budgets)).toBeLessThan(1000);
  const { spec } = caches.pools.get('a/app')!;
  caches.pools.absorb(await store.patch(TicketPools, metadata, { status: { waiting: 1 } }, 'status'));
  expect(caches.pools.get('a/app')).toMatchObject({ status: { waiting: 1 } });
  expect(caches.pools.get('a/app')?.spec).toBe(spec);
});

test('a namespace whose Pods would take more than their limit becomes unreadable, and the others are followed', async () => {
  const store = new MemoryStore();
  for (const namespace of ['a', 'b']) await addPool(store, namespace);
  const { caches } = replicaState(store, 'shared', { pods: 1, workloads: 1 });
  await caches.synced();
  const status = { message: 'x'.repeat(2 ** 18) };
  for (let count = 0; count < 4; count++)
    await store.patch(
      Pods,
      (await store.create(Pods, podDraft('a', `p${count}`))).metadata,
      { status },
      'status',
    );
  await store.create(Pods, podDraft('b', 'p'));
  await eventually(() => expect(caches.failureIn('a')?.message).toMatch(/Pods .* more than 1 MiB/));
  expect([...caches.pods.values()].filter((pod) => pod.status?.message)).toHaveLength(3);
  expect(caches.pods.get('b/p')).toBeDefined();
  expect(caches.failureIn('b')).toBeUndefined();
});

test('a new leader lists a few namespaces at a time, and at once the one that somebody asks for', async () => {
  const store = new MemoryStore();
  const namespaces = Array.from({ length: 20 }, (_, index) => `n${index + 10}`);
  for (const namespace of namespaces) await addPool(store, namespace);
  const { caches } = replicaState(store);
  await caches.synced();
  const held = new Map<string, () => void>();
  const list = store.list.bind(store) as any;
  store.list = async (kind: any, scope: any, ...rest: any[]) => {
    if (kind === Pods && scope.namespace !== 'n29')
      await new Promise<void>((go) => held.set(scope.namespace, go));
    return list(kind, scope, ...rest);
  };
  const leading = new AbortController();
  await caches.resync(leading.signal);
  const current = () => namespaces.filter((namespace) => caches.isCurrent(namespace));
  expect(current()).toEqual([]);
  expect(held.size).toBeLessThan(19);
  await caches.whenCurrent('n29');
  expect(current()).toEqual(['n29']);
  await eventually(() => {
    for (const go of held.values()) go();
    expect(current()).toEqual(namespaces);
  });
  leading.abort();
});

test('made-up tickets give a pool at most 32 addresses beside its own', async () => {
  const store = new MemoryStore();
  const { metadata } = await addPool(store, 'ns');
  const { caches, registry } = replicaState(store);
  await caches.synced();
  const at = (port: number) => pool({ port }, { uid: metadata.uid });
  for (let count = 0; count < 50; count++) {
    const held = written(pod(`p${count}`), at(9001), granting(ticket(count, at(2000 + count))));
    caches.pods.absorb({ ...held, metadata: { ...held.metadata, resourceVersion: '1000' } });
  }
  expect(registry.routes).toHaveLength(33);
});

test('a ledger cannot leave long texts, or any number of pools, in what is remembered of ended tickets', () => {
  const text = written(pod('p'), pool(), granting(ticket(1))).metadata.annotations[Annotation.tickets];
  const note = { id: 'id', reason: 'idle', at: 0 };
  const stateWith = (fields: object) => parseLedger(JSON.stringify({ ...JSON.parse(text), ...fields })).state;
  expect(stateWith({ pool: 'x'.repeat(253), ended: [note] })).toBe('read');
  for (const fields of [
    { pool: LARGE },
    { ended: [{ ...note, id: LARGE }] },
    { ended: [{ ...note, place: LARGE }] },
  ])
    expect(stateWith(fields)).toBe('damaged');

  const endings = new SessionEndings(systemClock);
  const pools = Array.from({ length: 100 }, (_, index) => `ns/p${index}`);
  for (const key of pools) endings.record(hex(1), key, 'idle');
  expect(pools.filter((key) => endings.reasonFor(hex(1), key))).toEqual(pools.slice(-4));
});
