/** What the contract suite cannot ask of a real API server: the store's own bounds. */
import { expect, test } from '@jest/globals';
import { Events, Pods } from '../../../src/kube/store.js';
import { MemoryStore } from '../../../src/local/memory-store.js';
import { deployment, pod } from '../../support/builders.js';

test('a watch can start as far back as the history reaches, and gets 410 beyond', async () => {
  const store = new MemoryStore({ historyLength: 2 });
  const versions: string[] = [];
  for (const name of ['a', 'b', 'c', 'd']) {
    versions.push((await store.create(Pods, pod({ name }))).metadata.resourceVersion);
  }
  const [stop, names] = [new AbortController(), [] as string[]];
  const collect = (event) => names.push(event.object.metadata.name) === 2 && stop.abort();
  await expect(store.watch(Pods, {}, versions[0], collect, stop.signal)).rejects.toMatchObject({
    status: 410,
  });
  await store.watch(Pods, {}, versions[1], collect, stop.signal);
  expect(names).toEqual(['c', 'd']);
});

test('the oldest Events are dropped', async () => {
  const store = new MemoryStore({ maxEvents: 2 });
  for (const name of ['c', 'b', 'a']) await store.create(Events, { metadata: { name } });
  expect((await store.list(Events, {})).items.map(({ metadata }) => metadata.name)).toEqual(['a', 'b']);
});

test.each([
  ['metadata.name', pod({ name: 'My_App' })],
  ['metadata.labels', pod({ labels: { version: 2 as never } })],
  ['metadata.annotations', pod({ annotations: { large: 'x'.repeat(256 * 1024) } })],
  ['spec.containers', pod({ podSpec: { containers: [] } })],
  ['spec.replicas', deployment({ replicas: -1 })],
  ['spec.template.spec.containers', { ...deployment(), spec: { selector: {} } }],
])('an object with a bad %s is refused, and the field is named', async (field, object) => {
  await expect(new MemoryStore().create(object, object)).rejects.toMatchObject({
    status: 422,
    message: expect.stringContaining(`${field}:`),
  });
});

test('Pods beyond maxPods are refused as by a quota', async () => {
  const store = new MemoryStore({ maxPods: 1 });
  await store.create(Pods, pod({ name: 'first' }));
  await expect(store.create(Pods, pod({ name: 'second' }))).rejects.toMatchObject({ status: 403 });
});
