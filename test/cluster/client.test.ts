import { afterAll, afterEach, beforeAll, beforeEach, describe, expect, test } from '@jest/globals';
import { setMaxListeners } from 'node:events';
import { Informer } from '../../src/kube/informer.js';
import { within } from '../../src/async/within.js';
import { UnknownKindError } from '../../src/kube/answers.js';
import { ClusterStore, PAGE_SIZE } from '../../src/kube/cluster-store.js';
import { loadKubeConfig } from '../../src/kube/kubeconfig.js';
import { ConfigMaps, Events, Leases, Pods, TicketPools } from '../../src/kube/store.js';
import { MAX_SOCKETS } from '../../src/kube/call-limits.js';
import { createLogger } from '../../src/log/logger.js';
import { startControlPlane, type ControlPlane } from '../control-plane/control-plane.js';
import { podDraft } from '../control-plane/drafts.js';
import { isWrite, startFaultProxy, type ApiRequest, type FaultProxy } from '../control-plane/fault-proxy.js';
import { eventually } from '../support/eventually.js';

let plane: ControlPlane;
let proxy: FaultProxy;
let store: ClusterStore;
let namespace: string;
let stop: AbortController;

beforeAll(async () => void (plane = await startControlPlane({ crd: false })));
afterAll(() => plane?.stop());
beforeEach(async () => {
  stop = new AbortController();
  namespace = await plane.createNamespace();
  proxy = await startFaultProxy(plane);
  store = storeWith({ callMs: 30_000 });
});
afterEach(() => {
  stop.abort();
  return proxy.close();
});

function storeWith(timeouts: object) {
  const made = new ClusterStore(loadKubeConfig(proxy.kubeconfig), timeouts);
  stop.signal.addEventListener('abort', () => made.close());
  return made;
}

const at = (name: string) => ({ namespace, name });
const is = (verb: string) => (request) => request.verb === verb;
const count = (verb: string) => proxy.requests.filter(is(verb)).length;
const times = (n: number, call: (index: number) => Promise<unknown>) =>
  Promise.all(Array.from({ length: n }, (_, index) => call(index)));
const addPod = (name: string) => plane.store.create(Pods, podDraft(namespace, name));

describe('calls', () => {
  test("fields that the library's models lack arrive, both ways", async () => {
    const { V1PodSpec } = await import('@kubernetes/client-node');
    expect(V1PodSpec.attributeTypeMap.map(({ baseName }) => baseName)).not.toContain('schedulingGroup');
    // The server drops such a field while its feature is off, but only after it has checked its type.
    const wrong = store.create(Pods, podDraft(namespace, 'a', {}, { schedulingGroup: 1 }));
    await expect(wrong).rejects.toThrow('schedulingGroup');
    const pod = await store.create(Pods, podDraft(namespace, 'a'));
    const raw = await plane.kubectl(['get', '--raw', `/api/v1/namespaces/${namespace}/pods/a`]);
    expect(pod).toEqual(JSON.parse(raw));
  });

  test('calls in a row share one connection and one discovery', async () => {
    await store.create(Pods, podDraft(namespace, 'a'));
    for (let n = 0; n < 5; n++) await store.patch(Pods, at('a'), { metadata: { labels: { n: `${n}` } } });
    await store.get(Pods, at('missing'));
    await store.delete(Pods, at('a'));
    expect([proxy.connections, count('discover')]).toEqual([1, 1]);
  });

  test('a burst takes a bounded number of sockets, and a long list comes whole, in pages', async () => {
    // A call stops counting after half of `callMs`, which a busy machine must not reach.
    store = storeWith({ callMs: 240_000 });
    await times(510, (n) => store.create(ConfigMaps, { metadata: at(`l${n}`), data: {} }));
    expect([proxy.connections, count('discover')]).toEqual([MAX_SOCKETS, 1]);
    const { items } = await store.list(ConfigMaps, { namespace });
    expect([new Set(items.map((item) => item.metadata.name)).size, count('list')]).toEqual([
      510,
      Math.ceil(510 / PAGE_SIZE),
    ]);
  });

  test('open watches leave sockets for calls', async () => {
    const { resourceVersion } = await store.list(Pods, { namespace });
    setMaxListeners(100, stop.signal);
    const patient = storeWith({ watchSeconds: 600, callMs: 30_000 });
    void times(MAX_SOCKETS + 1, () =>
      patient.watch(Pods, { namespace }, resourceVersion, () => {}, stop.signal),
    );
    await eventually(() => expect(proxy.openWatches).toHaveLength(MAX_SOCKETS + 1));
    expect(await patient.get(Pods, at('a'))).toBeUndefined();
  });

  test.each(['', '.', '..', 'a/b'])('the name "%s" is refused before anything is sent', async (name) => {
    await expect(store.delete(Pods, at(name))).rejects.toMatchObject({ status: 400 });
    expect(proxy.requests).toEqual([]);
  });

  test('a missing CRD is told from a missing object, before it comes and after it has gone', async () => {
    const get = () => store.get(TicketPools, at('p'));
    await expect(get()).rejects.toThrow('does not serve TicketPool in ticketpool.dev/v1alpha1; install');
    await plane.installCrd();
    expect(await get()).toBeUndefined();
    await plane.kubectl(['delete', 'crd', 'ticketpools.ticketpool.dev']);
    await eventually(() => expect(get()).rejects.toBeInstanceOf(UnknownKindError));
    const homeless = store.create(Leases, { metadata: { namespace: 'missing', name: 'l' } });
    await expect(homeless).rejects.toThrow('namespaces "missing" not found');
  });
});

describe('faults', () => {
  test('neither Leases nor reads nor expiring writes wait behind writes that hang', async () => {
    await addPod('a');
    const patient = storeWith({ callMs: 600_000, writeMs: 600_000 });
    proxy.inject('hang', { when: ({ name }) => name === 'stuck' });
    void times(2 * MAX_SOCKETS, () => patient.patch(Pods, at('stuck'), {})).catch(() => {});
    await eventually(() => expect(count('patch')).toBe(MAX_SOCKETS));
    await patient.get(Pods, at('a'));
    await patient.patch(Pods, at('a'), {}, undefined, { expires: true });

    void times(2 * MAX_SOCKETS, () => patient.get(Pods, at('stuck'))).catch(() => {});
    await eventually(() => expect(count('get')).toBe(MAX_SOCKETS + 1));
    await patient.create(Leases, { metadata: at('l') });
    expect((await patient.list(Leases, { namespace })).items).toHaveLength(1);
  });

  test.each<[string, (store: ClusterStore, name: string) => Promise<unknown>]>([
    ['Events', (store, name) => store.create(Events, { metadata: at(name) })],
    ['statuses', (store, name) => store.patch(Pods, at(name), { status: {} }, 'status')],
  ])('no write waits behind a burst of %s', async (_what, report) => {
    await addPod('a');
    const patient = storeWith({ callMs: 600_000, writeMs: 600_000 });
    const isReport = ({ resource, subresource }: ApiRequest) =>
      resource === 'events' || subresource === 'status';
    proxy.inject('hang', { when: isReport });
    void times(2 * MAX_SOCKETS, (n) => report(patient, `report-${n}`)).catch(() => {});
    await eventually(() => expect(proxy.requests.some(isReport)).toBe(true));
    expect(await within(20_000, patient.patch(Pods, at('a'), {}))).toBeDefined();
  });

  test('writes that hang make way for others, and end once a read gets no answer either', async () => {
    const hasty = storeWith({ callMs: 3000, writeMs: 600_000 });
    proxy.inject('hang', { when: ({ name }) => name === 'stuck' });
    const stuck = times(MAX_SOCKETS, () => hasty.patch(Pods, at('stuck'), {}).catch(({ status }) => status));
    await hasty.create(Pods, podDraft(namespace, 'a'));
    await expect(hasty.get(Pods, at('stuck'))).rejects.toThrow('no answer');
    expect(await stuck).toEqual(Array(MAX_SOCKETS).fill(0));
  });

  test('a read outlasts a 500 and a lost answer, but gives up after three tries', async () => {
    proxy.inject(500, { when: is('get'), times: 1 });
    proxy.inject('lose-answer', { when: is('get'), times: 1 });
    expect(await store.get(Pods, at('a'))).toBeUndefined();
    proxy.inject(500);
    await expect(store.list(Pods, { namespace })).rejects.toMatchObject({ status: 500 });
    expect([count('get'), count('list')]).toEqual([3, 3]);
  });

  test.each([
    [409, { status: 409 }],
    [429, { status: 429, retryAfterSeconds: 1 }],
    [500, { status: 500 }],
    ['lose-answer', { status: 0 }],
  ] as const)('a write that meets %s is sent once', async (fault, error) => {
    proxy.inject(fault, { when: isWrite });
    await expect(store.create(Pods, podDraft(namespace, 'a'))).rejects.toMatchObject(error);
    expect(count('create')).toBe(1);
    expect((await store.get(Pods, at('a'))) !== undefined).toBe(fault === 'lose-answer');
  });

  test('a call that gets no answer ends, and so does every call on close', async () => {
    proxy.inject('hang');
    await expect(storeWith({ callMs: 200 }).get(Pods, at('a'))).rejects.toThrow(
      'no answer from the API server',
    );
    const pending = store.get(Pods, at('a'));
    store.close();
    await expect(pending).rejects.toMatchObject({ status: 0, message: expect.stringContaining('closed') });
  });

  test('a server that is away is named, and failed discovery is not remembered', async () => {
    await proxy.goAway();
    await expect(store.get(Pods, at('a'))).rejects.toThrow(`API server at ${new URL(proxy.url).host}`);
    await proxy.comeBack();
    expect(await store.get(Pods, at('a'))).toBeUndefined();
  });

  test('the same seed fails the same requests', async () => {
    const failures = async () => {
      const end = proxy.inject(409, { when: isWrite, chance: 0.5, seed: 7 });
      const hit: boolean[] = [];
      while (hit.length < 12)
        hit.push(
          await store.delete(Pods, at('a')).then(
            () => false,
            () => true,
          ),
        );
      end();
      return hit;
    };
    const first = await failures();
    expect(new Set(first).size).toBe(2);
    expect(await failures()).toEqual(first);
  });
});

describe('an informer', () => {
  async function follow(through = store) {
    await addPod('old');
    const informer = new Informer(through, Pods, { namespace }, createLogger('silent'));
    void informer.run(stop.signal);
    await eventually(() => expect(proxy.openWatches).toHaveLength(1));
    const replaceOld = () => Promise.all([addPod('new'), plane.store.delete(Pods, at('old'))]);
    const caughtUp = () =>
      eventually(() => {
        expect([...informer.objects.values()].map((pod) => pod.metadata.name)).toEqual(['new']);
        expect(informer.failure).toBeUndefined();
      }, 60_000);
    return { informer, replaceOld, caughtUp };
  }

  test('starts in spite of failing lists, and lists again after a 410', async () => {
    proxy.inject(500, { when: is('list'), times: 4 });
    const { replaceOld, caughtUp } = await follow();
    const lists = count('list');
    proxy.expireWatches();
    await replaceOld();
    await caughtUp();
    expect(count('list')).toBe(lists + 1);
  });

  test('resumes without a list when the server ends a watch, and notices one that went silent', async () => {
    const { replaceOld, caughtUp } = await follow(storeWith({ watchSeconds: 1, callMs: 2000 }));
    await eventually(() => expect([count('watch') > 1, proxy.openWatches.length]).toEqual([true, 1]));
    proxy.silenceWatches();
    await replaceOld();
    await caughtUp();
    expect(count('list')).toBe(1);
  });

  test('keeps its cache while the server is away, says why, and catches up', async () => {
    const { informer, replaceOld, caughtUp } = await follow();
    await proxy.goAway();
    await replaceOld();
    await eventually(() => expect(informer.failure?.message).toContain('ECONNREFUSED'));
    expect(informer.objects.get(`${namespace}/old`)).toBeDefined();
    await proxy.comeBack();
    await caughtUp();
  });

  test('outlasts a restart of the API server', async () => {
    const { informer, replaceOld, caughtUp } = await follow();
    await plane.stopApiServer();
    await eventually(() => expect(informer.failure).toBeDefined());
    await plane.startApiServer();
    await replaceOld();
    await caughtUp();
  });
});
