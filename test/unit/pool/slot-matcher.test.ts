import { expect, test } from '@jest/globals';
import { WaitEstimator } from '../../../src/pool/queue/wait-estimator.js';
import { nextExpiry } from '../../../src/pool/tickets/expiry.js';
import { factsOf } from '../../../src/pool/pods/pod-facts.js';
import { SlotMatcher } from '../../../src/pool/queue/slot-matcher.js';
import { granting, hex, pod, pool, T0, ticket, written } from './fixtures.js';

function setUp(spec = {}) {
  const settings = pool(spec);
  const offers: string[] = [];
  const matcher = new SlotMatcher(
    { spec: settings.spec, open: true, templateHash: 'v1' },
    { offered: (entry) => offers.push(`${entry.place.arrival} ${entry.offer!.pod}`), left: () => undefined },
  );
  const show = (object, at = 0, role: any = 'scaled') => {
    matcher.setPod(factsOf(object, settings.terms.backend, { role, version: 'current' }), T0 + at);
    matcher.dispatch(T0 + at);
  };
  const arrive = (n, socket = false) => {
    const entry = matcher.enter({ id: hex(n), arrival: n, client: 'c' }, T0);
    if (socket) matcher.setWatched(entry, true, T0);
    matcher.polled(entry, T0, T0);
    return entry;
  };
  return { settings, matcher, offers, show, arrive };
}

test('a visitor who stopped polling 10 s ago is passed over, and keeps the place for 90 s more', () => {
  const { matcher, offers, show, arrive } = setUp();
  const [absent] = [arrive(1), arrive(2, true)];
  show(pod('p'), 10_000);
  expect(offers).toEqual(['2 p']);
  matcher.tick(T0 + 99_999);
  expect(matcher.queue.position(absent)).toBe(1);
  expect(matcher.queue.get(hex(1))).toBe(absent);
  matcher.tick(T0 + 100_000);
  expect(matcher.queue.get(hex(1))).toBeUndefined();
});

test('an offer passes on after 30 s although the socket is open, and its visitor is next once they ask', () => {
  const { matcher, offers, show, arrive } = setUp();
  const [first] = [arrive(1, true), arrive(2, true), arrive(3, true)];
  show(pod('p'));
  matcher.tick(T0 + 29_999);
  expect(offers).toEqual(['1 p']);
  matcher.tick(T0 + 30_000);
  matcher.polled(first, T0 + 31_000, T0 + 31_000);
  show(pod('q'), 31_000);
  expect(offers).toEqual(['1 p', '2 p', '1 q']);
});

test('an offer moves to another Pod when its own turns unready', () => {
  const { offers, show, arrive } = setUp();
  arrive(1, true);
  arrive(2, true);
  show(pod('p'));
  show(pod('p', { status: { conditions: [] } }));
  show(pod('q'));
  expect(offers).toEqual(['1 p', '1 q']);
});

test("an ended ticket's slot is offered only once its connections are closed", () => {
  const { settings, matcher, offers, show, arrive } = setUp();
  const held = written(pod('p'), settings, granting(ticket(7)));
  show(held);
  arrive(1);
  show(written(held, settings, [{ kind: 'end', uid: hex(7), reason: 'revoked' }]));
  expect(offers).toEqual([]);
  matcher.closed('p', [hex(7)], T0);
  expect(offers).toEqual(['1 p']);
});

test.each([
  ['Packed', ['base', 'base', 'half', 'empty']],
  ['Spread', ['base', 'empty', 'base', 'empty']],
])('%s placement fills Pods in its order', (placement, expected) => {
  const { settings, offers, show, arrive } = setUp({ ticketsPerPod: 2, placement });
  show(pod('empty'));
  show(written(pod('half'), settings, granting(ticket(7))));
  show(pod('base'), 0, 'base');
  for (const n of [1, 2, 3, 4]) arrive(n);
  expect(offers.map((offer) => offer.split(' ')[1])).toEqual(expected);
});

const usage = (idleMs, more = {}) => ({ used: true, idleMs, inactiveMs: idleMs, ...more });

test.each([
  ['use on any one replica counts', {}, [usage(99_000), usage(1000)], 'idle', 29_000],
  [
    'a ticket that was never used gets 30 s',
    { idleTimeoutSeconds: 3600 },
    [usage(30_000, { used: false })],
    'unused',
    0,
  ],
  [
    'an open connection is no activity',
    { inactivityTimeoutSeconds: 60 },
    [usage(0, { inactiveMs: 60_000 })],
    'inactive',
    0,
  ],
])('expiry: %s', (_, session, accounts, reason, inMs) => {
  expect(nextExpiry(pool({ session }).spec.session, accounts)).toEqual({ reason, inMs });
});

test('a wait is estimated from what was measured, and else not at all', () => {
  const estimator = new WaitEstimator();
  const estimates = (starting, now) => [1, 2, 3].map(estimator.forecast(starting, 1, T0 + now));
  estimator.departed(T0);
  estimator.departed(T0 + 20_000);
  expect(estimates([2000], 40_000)).toEqual([null, null, null]);
  estimator.podStarted(10_000);
  expect(estimates([2000], 40_000)).toEqual([8, null, null]);
  estimator.departed(T0 + 40_000);
  expect(estimates([2000], 40_000)).toEqual([8, 20, 40]);
  expect(estimates([60_000], 40_000)[0]).toBeNull();
  expect(estimates([], 2 * 3_600_000)).toEqual([null, null, null]);
});

test('a version that a working one has replaced stays out when a still later template comes', () => {
  const { settings, matcher, offers, arrive } = setUp();
  const made = (name) =>
    pod(name, { metadata: { creationTimestamp: name === 'v1' ? '2029-01-01' : '2029-02-01' } });
  const show = (name, version) =>
    matcher.setPod(
      factsOf(made(name), settings.terms.backend, { role: 'scaled', version, templateHash: name }),
      T0,
    );
  matcher.configure({ ...matcher.rules, templateHash: 'v2' }, T0);
  show('v1', 'outdated');
  show('v2', 'current');
  matcher.dispatch(T0);
  matcher.configure({ ...matcher.rules, templateHash: 'v3' }, T0);
  show('v1', 'outdated');
  show('v2', 'outdated');
  arrive(1);
  arrive(2);
  expect(offers).toEqual(['1 v2']);
});

test('outdated Pods seat a visitor whom the proven template has kept waiting for 15 s, until it is available again', () => {
  const { settings, matcher, offers, arrive } = setUp({ ticketsPerPod: 5 });
  const show = (name, version, at, status = {}) => {
    const membership = { role: 'scaled', version, templateHash: name, minReadyMs: 10_000 } as const;
    matcher.setPod(factsOf(pod(name, { status }), settings.terms.backend, membership), T0 + at);
    matcher.dispatch(T0 + at);
  };
  matcher.rollout.provenHash = 'v1';
  show('v0', 'outdated', 0);
  arrive(1, true);
  matcher.tick(T0);
  matcher.tick(T0 + 14_999);
  expect(offers).toEqual([]);
  matcher.tick(T0 + 15_000);
  expect(offers).toEqual(['1 v0']);

  const lastTransitionTime = new Date(T0 + 20_000).toISOString();
  show('v1', 'current', 20_000, { conditions: [{ type: 'Ready', status: 'True', lastTransitionTime }] });
  matcher.tick(T0 + 29_999);
  expect(offers).toEqual(['1 v0']);
  matcher.tick(T0 + 30_000);
  expect(offers).toEqual(['1 v0', '1 v1']);
});

test('while outdated Pods serve, even full ones, a new Pod gets no visitor before minReadySeconds', () => {
  const { settings, matcher, offers, arrive } = setUp();
  const conditions = [{ type: 'Ready', status: 'True', lastTransitionTime: new Date(T0).toISOString() }];
  const show = (object, version) =>
    matcher.setPod(
      factsOf(object, settings.terms.backend, { role: 'base', version, minReadyMs: 10_000 }),
      T0,
    );
  show(written(pod('old'), settings, granting(ticket(7))), 'outdated');
  show(pod('new', { status: { conditions } }), 'current');
  arrive(1, true);
  matcher.tick(T0 + 9999);
  expect(offers).toEqual([]);
  matcher.tick(T0 + 10_000);
  expect(offers).toEqual(['1 new']);
});
