import { expect, test } from '@jest/globals';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { Annotation } from '../../../src/api/names.js';
import { Deployments, Pods, TicketPools } from '../../../src/kube/store.js';
import { MemoryStore } from '../../../src/local/memory-store.js';
import { podDraft } from '../../control-plane/drafts.js';
import { deployment } from '../../support/builders.js';
import { eventually } from '../../support/eventually.js';
import { addPool, replicaState } from './replica-state.js';

/** Holds back the lists of Pods in one namespace, until the returned function is called. */
function holdPodLists(store: MemoryStore, namespace: string) {
  let release = () => {};
  const released = new Promise<void>((resolve) => (release = resolve));
  const list = store.list.bind(store) as any;
  store.list = async (kind: any, scope: any, ...rest: any[]) => {
    if (kind === Pods && scope.namespace === namespace) await released;
    return list(kind, scope, ...rest);
  };
  return release;
}

test('a pool gets no route until its namespace has synced, and nobody takes its address meanwhile', async () => {
  const store = new MemoryStore();
  const { caches, registry } = replicaState(store);
  await caches.synced();
  const release = holdPodLists(store, 'a');
  for (const [namespace, name] of [
    ['a', 'app'],
    ['b', 'app'],
    ['b', 'other'],
  ])
    await addPool(store, namespace, name);
  const served = () => registry.routes.map(({ pool }) => pool.key);
  await eventually(() => expect(served()).toEqual(['b/other']));
  expect([...registry.pools.keys()]).toEqual(['b/app', 'b/other']);
  release();
  await eventually(() => expect(served()).toEqual(['a/app', 'b/other']));
});

test('a replica is not ready before the namespaces of all pools have synced', async () => {
  const store = new MemoryStore();
  await addPool(store, 'a');
  const release = holdPodLists(store, 'a');
  const { caches, registry } = replicaState(store);
  const seen = caches.synced().then(() => [...registry.pools.keys()]);
  await eventually(() => expect(caches.watchedNamespaces).toEqual(['a']));
  await nextTurn();
  release();
  expect(await seen).toEqual(['a/app']);
});

test('a namespace is watched while it has a pool or a marked Pod, and again for its next pool', async () => {
  const store = new MemoryStore();
  await store.create(Pods, podDraft('marked', 'p', { annotations: { [Annotation.tickets]: '{}' } }));
  for (const namespace of ['plain', 'poolless']) await store.create(Pods, podDraft(namespace, 'p'));
  const pools = [await addPool(store, 'marked'), await addPool(store, 'plain')];
  const { caches } = replicaState(store);
  const cached = () => [...caches.pods.values()].map(({ metadata }) => metadata.namespace);
  await caches.synced();
  expect(cached()).toEqual(['marked', 'plain']);
  for (const { metadata } of pools) await store.delete(TicketPools, metadata);
  await eventually(() => expect(cached()).toEqual(['marked']));
  await addPool(store, 'plain');
  await eventually(() => expect(cached()).toEqual(['marked', 'plain']));
});

test('of a Pod only what is read is kept, and a template is kept whole', async () => {
  const store = new MemoryStore();
  await addPool(store, 'a');
  const { caches } = replicaState(store);
  await caches.synced();
  const annotations = { [Annotation.port]: '80', 'example.org/large': 'text' };
  await store.create(Pods, podDraft('a', 'p', { annotations }, { hostname: 'unread' }));
  const app = deployment({ annotations, podSpec: { fieldOfALaterKubernetes: true } });
  const stored = await store.create(Deployments, { ...app, metadata: { namespace: 'a', name: 'app' } });
  await eventually(() => {
    expect(caches.pods.get('a/p')?.metadata.annotations).toEqual({ [Annotation.port]: '80' });
    expect(caches.pods.get('a/p')?.spec).toEqual({ containers: [{ name: 'app' }] });
    expect(caches.deployments.get('a/app')?.spec.template).toEqual(stored.spec.template);
  });
});

test('editing a pool leaves the settings and routes of the others as they are', async () => {
  const store = new MemoryStore();
  for (const name of ['edited', 'other']) await addPool(store, 'a', name);
  const { caches, registry } = replicaState(store);
  await caches.synced();
  await nextTurn();
  const [routes, other] = [registry.routes, registry.pools.get('a/other')];
  const events: string[] = [];
  registry.on('pool', (key) => events.push(key)).on('routing', () => events.push('routing'));
  const edit = async (spec: object) => {
    caches.pools.absorb(await store.patch(TicketPools, { namespace: 'a', name: 'edited' }, { spec }));
    await nextTurn();
    await nextTurn();
    return events.splice(0);
  };

  expect(await edit({ spareTickets: 7 })).toEqual(['a/edited']);
  expect(registry.routes).toBe(routes);
  expect(await edit({ routing: { basePath: '/new/' } })).toEqual(['a/edited', 'routing']);
  expect(registry.routes[0].address.basePath).toBe('/new/');
  expect(registry.routes[1]).toBe(routes[1]);
  expect(registry.pools.get('a/other')).toBe(other);
});
