import { afterEach, beforeEach, expect, jest, test } from '@jest/globals';
import { systemClock } from '../../../src/async/clock.js';
import { factsInPool } from '../../../src/controller/leading/pod-facts-from-caches.js';
import { PoolTracker } from '../../../src/controller/leading/pool-tracker.js';
import { ObjectCaches } from '../../../src/controller/state/object-caches.js';
import { PoolRegistry } from '../../../src/controller/state/pool-registry.js';
import { SessionRegistry } from '../../../src/controller/state/session-registry.js';
import { Deployments, Pods, TicketPools } from '../../../src/kube/store.js';
import { MemoryStore } from '../../../src/local/memory-store.js';
import { createLogger } from '../../../src/log/logger.js';
import { SlotMatcher } from '../../../src/pool/queue/slot-matcher.js';
import { problemsOf } from '../../../src/pool/status/pool-status.js';
import { deployment, pod, ticketPool } from '../../support/builders.js';
import { eventually } from '../../support/eventually.js';
import { granting, pod as podFixture, ticket, written } from '../pool/fixtures.js';

const NAMES = ['a', 'b', 'c'];
let store: MemoryStore, stop: AbortController, tracker: PoolTracker, changed: Set<string>;

const named = (name) => ({ namespace: 'default', name });
const poolOf = (name) => tracker.pools.get(`default/${name}`)!;
const podsOf = (name) => [...poolOf(name).matcher.pods.keys()].sort();
const addPod = (name, app) => store.create(Pods, pod({ name, labels: { app } }));
const edit = (name, spec) => store.patch(TicketPools, named(name), { spec });
const reasonsOf = (name) => problemsOf(poolOf(name).snapshot(Date.now())).map(({ reason }) => reason);

beforeEach(async () => {
  [store, stop, changed] = [new MemoryStore(), new AbortController(), new Set()];
  for (const name of NAMES) {
    await store.create(Deployments, deployment({ name }));
    await store.create(TicketPools, ticketPool(name, {}));
    await addPod(`${name}-1`, name);
  }
  const caches = new ObjectCaches(store, 'default', createLogger('silent'));
  const sessions = new SessionRegistry(caches);
  const registry = new PoolRegistry(caches, sessions, { hostOwnership: 'shared', homeNamespace: 'default' });
  void caches.run(stop.signal);
  await caches.synced();
  tracker = new PoolTracker(
    { caches, clock: systemClock, sessions, registry, leadership: { ended: stop.signal } } as any,
    {
      changed: ({ settings }) => changed.add(settings.name),
      ...{ ticketsEnded() {}, podBecameReady() {}, offered() {}, left() {} },
    },
  );
  tracker.start();
  await eventually(() => expect(NAMES.map(podsOf)).toEqual([['a-1'], ['b-1'], ['c-1']]));
  changed.clear();
});

afterEach(() => {
  stop.abort();
  jest.restoreAllMocks();
});

test.each([
  ['its spec', () => edit('b', { ticketsPerPod: 2 })],
  ['its address', () => edit('b', { port: 9002 })],
  ['its selector', () => edit('b', { podSelector: { matchLabels: { no: 'match' } } })],
  ['its Deployment', () => store.patch(Deployments, named('b'), { spec: { replicas: 2 } })],
])('a change to one pool, of %s, touches no other pool of the namespace', async (_, change) => {
  const setPod = jest.spyOn(SlotMatcher.prototype, 'setPod');
  await change();
  await eventually(() => expect(changed).toContain('b'));
  await new Promise(setImmediate);
  expect([...changed]).toEqual(['b']);
  expect(setPod.mock.calls.map(([facts]) => facts.name)).toEqual(['b-1']);
});

test('a Pod goes to the older of two pools that select it, and to the other when that one goes', async () => {
  await edit('c', { podSelector: { matchExpressions: [{ key: 'app', operator: 'In', values: ['a'] }] } });
  await eventually(() => expect(reasonsOf('c')).toEqual(['PodConflict']));
  await store.delete(TicketPools, named('a'));
  await eventually(() => expect([podsOf('c'), reasonsOf('c')]).toEqual([['a-1', 'c-1'], []]));
  await edit('c', { podSelector: null });
  await eventually(() => expect(podsOf('c')).toEqual(['c-1']));
});

test("an exception in one pool's work shows on that pool, and the others go on", async () => {
  jest.spyOn(poolOf('a').matcher, 'setPod').mockImplementation(() => {
    throw new RangeError('Invalid array length');
  });
  await addPod('a-2', 'a');
  await addPod('b-2', 'b');
  await eventually(() => expect(podsOf('b')).toEqual(['b-1', 'b-2']));
  expect(NAMES.map(reasonsOf)).toEqual([['InternalError'], [], []]);
});

test('a ledger whose tickets name its own Pod is never taken for a copy', () => {
  const held = written(podFixture('mine'), poolOf('a').settings, granting(ticket(1)));
  const context: any = { sessions: { get: () => ({ pod: 'another' }) } };
  expect(factsInPool(context, poolOf('a'), held, 'retained').tickets).toHaveLength(1);
});
