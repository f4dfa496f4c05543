import { expect, test } from '@jest/globals';
import { Annotation } from '../../../src/api/names.js';
import { ObjectCaches } from '../../../src/controller/state/object-caches.js';
import { SessionRegistry } from '../../../src/controller/state/session-registry.js';
import { MemoryStore } from '../../../src/local/memory-store.js';
import { createLogger } from '../../../src/log/logger.js';
import { granting, hex, patched, pod, pool, ticket, written } from '../pool/fixtures.js';

const settings = pool({ session: { idleTimeoutSeconds: 5, reconnectSeconds: 60 } });
const UID = hex(1);

/** Each has a ledger of its own, with the same ticket. */
const holding = (name, metadata = {}) => written(pod(name, { metadata }), settings, granting(ticket(1)));
const ending = (object, reason) => written(object, settings, [{ kind: 'end', uid: UID, reason }]);

function setUp(listenFirst = (_registry: () => SessionRegistry) => {}) {
  const caches = new ObjectCaches(new MemoryStore(), undefined, createLogger('silent'));
  for (const namespace of ['ns', 'other']) caches.watch(namespace);
  caches.pods.listen(() => listenFirst(() => sessions));
  const sessions: SessionRegistry = new SessionRegistry(caches);
  return { sessions, caches };
}

test.each([
  ['before', true],
  ['after', false],
])("a ticket's uid on a Pod of another namespace, seen %s the ticket, touches nothing", (_, forgedFirst) => {
  const { sessions, caches } = setUp();
  const [real, forged] = [holding('real'), holding('real', { namespace: 'other', uid: 'other' })];
  for (const object of forgedFirst ? [forged, real] : [real, forged]) caches.pods.absorb(object);
  const closed: string[] = [];
  sessions.get(UID, 'ns/app')!.attach((reason) => closed.push(reason));

  sessions.seal(sessions.get(UID, 'other/app')!);
  caches.pods.absorb(ending(forged, 'lifetime'));
  sessions.close(UID, 'other/app', 'lifetime');
  expect(sessions.open(UID, 'ns/app')?.pool).toBe('ns/app');
  expect([closed, sessions.endings.reasonFor(UID, 'ns/app')]).toEqual([[], undefined]);

  caches.pods.absorb(ending(real, 'released'));
  expect([closed, sessions.endings.reasonFor(UID, 'ns/app')]).toEqual([['released'], 'released']);
});

test('of two Pods of one pool with one ticket the older has it, and the copy stays void after its end', () => {
  const { sessions, caches } = setUp();
  const [copy, real] = [holding('copy', { creationTimestamp: '2031-01-01T00:00:00Z' }), holding('real')];
  for (const object of [copy, real]) caches.pods.absorb(object);
  expect(sessions.get(UID, 'ns/app')?.pod).toBe('real');
  expect(sessions.reasonForLeaving('ns/app', 'copy', UID)).toBeUndefined();

  caches.pods.absorb(ending(real, 'idle'));
  caches.pods.absorb(patched(copy, { metadata: { labels: { touched: 'yes' } } }));
  expect(sessions.get(UID, 'ns/app')).toBeUndefined();
});

test('a ticket that names its Pod beats a copy that names none, also on an older Pod', () => {
  const real = holding('real', { creationTimestamp: '2031-01-01T00:00:00Z' });
  const unbound = real.metadata.annotations[Annotation.tickets].replace(/,?"podUid":"[^"]+"/, '');
  const copy = pod('copy', { metadata: { annotations: { [Annotation.tickets]: unbound } } });
  for (const listed of [
    [copy, real],
    [real, copy],
  ]) {
    const { sessions, caches } = setUp();
    for (const object of listed) caches.pods.absorb(object);
    expect(sessions.get(UID, 'ns/app')?.pod).toBe('real');
  }
});

test("a note on a copy does not become the reason of the ticket's own end", () => {
  const { sessions, caches } = setUp();
  const real = holding('real');
  for (const object of [real, ending(holding('copy'), 'idle')]) caches.pods.absorb(object);
  caches.pods.absorb(ending(real, 'released'));
  expect(sessions.endings.reasonFor(UID, 'ns/app')).toBe('released');
});

test('an ending has its reason also for a listener that hears of the Pod before the registry does', () => {
  const reasons: unknown[] = [];
  const { caches } = setUp((sessions) => reasons.push(sessions().reasonForLeaving('ns/app', 'real', UID)));
  const real = holding('real');
  caches.pods.absorb(real);
  caches.pods.absorb(ending(real, 'turn-over'));
  expect(reasons.at(-1)).toBe('turn-over');
  expect(ending(real, 'turn-over').metadata.annotations[Annotation.tickets]).toContain('"reason":"lifetime"');
});

test('after a drop the idle time reaches its limit with reconnectSeconds, unless the socket is resumed', () => {
  const { sessions, caches } = setUp();
  caches.pods.absorb(holding('real'));
  const session = sessions.get(UID, 'ns/app')!;
  const resumed = session.noteDrop();
  const idleSecondsAfter = (seconds, limits = settings.spec.session) =>
    Math.floor(session.usage(limits, performance.now() + seconds * 1000).idleMs / 1000 / 5) * 5;
  expect([10, 55, 60].map((seconds) => idleSecondsAfter(seconds))).toEqual([0, 0, 5]);
  expect(idleSecondsAfter(10, pool().spec.session)).toBe(10);
  resumed();
  expect(idleSecondsAfter(10)).toBe(10);
});
