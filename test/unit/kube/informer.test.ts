import { afterEach, describe, expect, jest, test } from '@jest/globals';
import fc from 'fast-check';
import type { KubeObject } from '../../../src/api/objects.js';
import { Informer } from '../../../src/kube/informer.js';
import { ObjectCache } from '../../../src/kube/object-cache.js';
import { ApiError, Events, type ObjectStore, type Scope } from '../../../src/kube/store.js';
import { createLogger } from '../../../src/log/logger.js';
import { eventually } from '../../support/eventually.js';

const object = (name: string, version: number, more = {}): KubeObject => ({
  ...Events,
  metadata: {
    namespace: 'ns',
    name,
    uid: name,
    resourceVersion: `${version}`,
    creationTimestamp: '',
    ...more,
  },
});
const shown = (o?: KubeObject) => (o ? `${o.metadata.uid}@${o.metadata.resourceVersion}` : '-');

const stops: (() => Promise<void>)[] = [];
afterEach(() => Promise.all(stops.splice(0).map((stop) => stop())));

/** An informer on a store whose every answer the test gives, to bring about orders that are rare on a real one. */
async function informerOn(items: KubeObject[], version: number, scope: Scope = {}) {
  const calls: any[] = [];
  const store = {
    list: () => new Promise((resolve, reject) => calls.push({ verb: 'list', resolve, reject })),
    watch: (_kind, _scope, from, emit, signal) =>
      new Promise((resolve, reject) => {
        signal.addEventListener('abort', resolve);
        calls.push({ verb: 'watch', from, emit, resolve, reject, at: performance.now() });
      }),
  } as unknown as ObjectStore;
  const next = async (verb: string) => {
    await eventually(() => expect(calls[0]?.verb).toBe(verb));
    return calls.shift();
  };
  const answerList = async (listed: KubeObject[], at: number) =>
    (await next('list')).resolve({ items: listed, resourceVersion: `${at}` });
  const logged: string[] = [];
  const log = createLogger('info', 'json', { write: (line) => logged.push(JSON.parse(line).level) });
  const informer = new Informer(store, Events, scope, log);
  const stop = new AbortController();
  const running = informer.run(stop.signal);
  stops.push(() => (stop.abort(), running));
  await answerList(items, version);
  await informer.synced;
  const changes: string[] = [];
  informer.onChange((now, before) => changes.push(`${shown(before)} > ${shown(now)}`));
  const cached = () => [...informer.objects.values()].map(shown);
  return { informer, next, answerList, changes, cached, logged, watch: await next('watch') };
}

describe('following', () => {
  test('keeps objects by key and namespace, without managedFields', async () => {
    const { informer, watch } = await informerOn([object('a', 1, { managedFields: [{}] })], 5);
    watch.emit({ type: 'ADDED', object: object('b', 6, { namespace: 'other' }) });
    expect(informer.objects.get('ns/a')).toEqual(object('a', 1));
    expect([...informer.objects.inNamespace('other')].map(shown)).toEqual(['b@6']);
    watch.emit({ type: 'DELETED', object: object('b', 7, { namespace: 'other' }) });
    expect([...informer.objects.inNamespace('other')]).toEqual([]);
  });

  test('a watch resumes from the last bookmark, never from an absorbed object', async () => {
    const { informer, watch, next } = await informerOn([], 5);
    watch.emit({ type: 'BOOKMARK', resourceVersion: '8' });
    informer.absorb(object('a', 20));
    watch.resolve();
    expect([watch.from, (await next('watch')).from]).toEqual(['5', '8']);
  });

  test('after 410 it lists again and reports only what differs', async () => {
    const before = [object('same', 1), object('changed', 2), object('gone', 3), object('reborn', 4)];
    const { watch, answerList, next, changes } = await informerOn(before, 5);
    watch.reject(new ApiError(410, 'too old'));
    await answerList([before[0], object('changed', 6), object('reborn', 7, { uid: 'new' })], 9);
    expect((await next('watch')).from).toBe('9');
    expect(changes).toEqual(['gone@3 > -', 'changed@2 > changed@6', 'reborn@4 > -', '- > new@7']);
  });

  test('it follows a cluster that was restored to an earlier version', async () => {
    const { watch, answerList, next, cached } = await informerOn([object('a', 90), object('b', 95)], 99);
    watch.reject(new ApiError(504, 'Too large resource version'));
    await answerList([object('a', 10)], 20);
    expect((await next('watch')).from).toBe('20');
    expect(cached()).toEqual(['a@10']);
  });

  test('a failure shows until the server answers again, is logged once, and Retry-After holds', async () => {
    const { informer, watch, next, logged } = await informerOn([], 5);
    watch.reject(new ApiError(0, 'away'));
    const second = await next('watch');
    second.reject(new ApiError(429, 'busy', 0.3));
    const third = await next('watch');
    expect(third.at - second.at).toBeGreaterThan(290);
    expect(informer.failure?.message).toBe('busy');
    third.emit({ type: 'BOOKMARK', resourceVersion: '5' });
    expect(informer.failure).toBeUndefined();
    expect(logged).toEqual(['warn', 'info']);
  });

  test('watches that end at once are spaced out', async () => {
    const { watch, next } = await informerOn([], 5);
    let last = watch;
    for (let n = 0; n < 5; n++) {
      last.resolve();
      last = await next('watch');
    }
    expect(last.at - watch.at).toBeGreaterThan(750);
  });

  test('a handler sees the changed cache, and one that throws stops nothing', async () => {
    const { informer, watch, logged } = await informerOn([], 5);
    const seen: string[] = [];
    informer.onChange(() => JSON.parse('broken'));
    informer.onChange(() => seen.push(shown(informer.objects.get('ns/a'))));
    watch.emit({ type: 'ADDED', object: object('a', 6) });
    watch.emit({ type: 'DELETED', object: object('a', 7) });
    expect(seen).toEqual(['a@6', '-']);
    // The same bug is logged once a minute.
    expect(logged).toEqual(['error']);
  });
});

describe('absorb', () => {
  test('compares versions as integers, and the watch neither repeats nor undoes it', async () => {
    const { informer, watch, changes } = await informerOn([object('a', 8)], 8);
    informer.absorb(object('a', 10));
    informer.absorb(object('a', 9));
    for (const version of [9, 10]) watch.emit({ type: 'MODIFIED', object: object('a', version) });
    expect(changes).toEqual(['a@8 > a@10']);
  });

  test('does not bring back what the watch showed as deleted', async () => {
    const { informer, watch, cached } = await informerOn([object('a', 5)], 5);
    watch.emit({ type: 'DELETED', object: object('a', 7) });
    informer.absorb(object('a', 6));
    expect(cached()).toEqual([]);
  });

  test('leaves out what is not in scope', async () => {
    const { informer, cached } = await informerOn([], 5, { namespace: 'ns', hasLabel: 'l' });
    informer.absorb(object('unlabelled', 6));
    informer.absorb(object('elsewhere', 7, { namespace: 'other', labels: { l: '' } }));
    informer.absorb(object('in', 8, { labels: { l: '' } }));
    expect(cached()).toEqual(['in@8']);
  });
});

describe('resync', () => {
  test('catches up past a silent watch, and replaces it', async () => {
    const { informer, answerList, next, cached } = await informerOn([object('a', 5)], 5);
    await Promise.all([informer.resync(), answerList([object('b', 6)], 7)]);
    expect(cached()).toEqual(['b@6']);
    expect((await next('watch')).from).toBe('7');
  });

  test('rejects when the list fails', async () => {
    const { informer, next } = await informerOn([], 5);
    const resync = informer.resync();
    (await next('list')).reject(new ApiError(500, 'broken'));
    await expect(resync).rejects.toThrow('broken');
  });
});

test('in any order of events, lists and answers, no object goes back in time, and the cache ends up right', () => {
  const writes = fc.array(fc.tuple(fc.constantFrom('a', 'b'), fc.boolean()), { minLength: 1, maxLength: 12 });
  const steps = fc.array(fc.tuple(fc.constantFrom('event', 'list', 'absorb'), fc.nat()), { maxLength: 30 });
  const property = fc.property(writes, steps, (history, order) => {
    const state = new Map<string, KubeObject>();
    const log = history.map(([name, removes], index) => {
      const uid = state.get(name)?.metadata.uid;
      const written = object(name, index + 1, { uid: uid ?? `${name}${index}` });
      const type = uid && removes ? ('DELETED' as const) : ('MODIFIED' as const);
      if (type === 'DELETED') state.delete(name);
      else state.set(name, written);
      return { type, object: written, list: [...state.values()] };
    });
    const newest = { a: 0, b: 0 };
    const cache = new ObjectCache<KubeObject>((next, previous) => {
      const { name, uid, resourceVersion } = (next ?? previous)!.metadata;
      if (!next)
        return expect(log.some((e) => e.type === 'DELETED' && e.object.metadata.uid === uid)).toBe(true);
      expect(Number(resourceVersion)).toBeGreaterThan(newest[name]);
      newest[name] = Number(resourceVersion);
    });
    let delivered = 0;
    for (const [step, pick] of order) {
      const entry = log[pick % log.length];
      if (step === 'event' && delivered < log.length) cache.applyEvent(log[delivered++]);
      if (step === 'list') cache.applyList(entry.list, BigInt(entry.object.metadata.resourceVersion), 0n);
      if (step === 'absorb' && entry.type !== 'DELETED') cache.absorb(entry.object);
    }
    for (const event of log.slice(delivered)) cache.applyEvent(event);
    expect([...cache.values()].map(shown).sort()).toEqual([...state.values()].map(shown).sort());
  });
  fc.assert(property, { seed: 1, numRuns: 1000 });
});

test('a watch that is cut after a long time is no failure, and one that is cut at once is', async () => {
  const { informer, next, watch } = await informerOn([], 5);
  const later = jest.spyOn(performance, 'now').mockReturnValue(performance.now() + 60_000);
  watch.reject(new ApiError(0, 'cut'));
  await new Promise(setImmediate);
  later.mockRestore();
  expect(informer.failure).toBeUndefined();
  (await next('watch')).reject(new ApiError(0, 'cut'));
  await eventually(() => expect(informer.failure?.message).toBe('cut'));
});
