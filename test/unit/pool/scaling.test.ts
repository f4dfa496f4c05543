import { expect, test } from '@jest/globals';
import { planScaling } from '../../../src/pool/pods/plan-scaling.js';
import { pool, T0, ticket } from './fixtures.js';

function pod(state, tickets = 0, { quietMs = 60_000, ...facts }: any = {}) {
  return {
    state,
    facts: {
      role: 'scaled',
      version: 'current',
      name: 'p',
      restarts: 0,
      created: T0 - 10_000,
      availableAt: state === 'serving' ? 0 : Infinity,
      tickets: Array(tickets).fill(ticket(1)),
      ...facts,
    },
    offers: new Set(),
    closing: new Set(),
    vacated: new Set(),
    quietSince: T0 - quietMs,
    wasReady: false,
  };
}
const base = (state, tickets = 0, more = {}) => pod(state, tickets, { role: 'base', ...more });
const old = (state, tickets = 0) => pod(state, tickets, { version: 'outdated' });
const aged = (name, tickets = 0, more = {}) =>
  pod('serving', tickets, { name, created: T0 - 999_000, ...more });
const lost = { nodeLost: true, runProblem: 'x', quietMs: 0 };
const unschedulable = { unschedulable: true, runProblem: 'x' };
/** Open all day. */
const window = (tickets) => ({
  schedule: [{ name: 'w', tickets, timeZone: 'UTC', start: '0:00', end: '0:00' }],
});

function planFor(spec, pods, more = {}) {
  return planScaling({
    spec: pool({ ticketsPerPod: 2, maxScaledPods: 5, ...spec }).spec,
    admitting: true,
    deleting: false,
    pods,
    waiting: 0,
    hasTemplate: true,
    expectedBasePods: 0,
    startTimeoutMs: 600_000,
    now: T0,
    ...more,
  });
}

const damaged = pod('misconfigured', 0, { configProblem: { reason: 'TicketsDamaged' } });

// Unless a row says otherwise: 2 tickets a Pod, 2 spare, at most 5 scaled Pods, a cooldown of 10 s.
test.each([
  [
    'draining Pods at the cap do not shut newcomers out',
    { maxScaledPods: 1 },
    [old('draining', 1)],
    {},
    1,
    [],
  ],
  [
    'an outdated Pod that has worked gets time to recover',
    {},
    [{ ...old('starting'), wasReady: true, quietSince: T0 }, pod('starting')],
    {},
    0,
    [],
  ],
  ['a burst is met in one step', {}, [pod('starting')], { waiting: 7 }, 4, []],
  ['the cap holds, and counts draining Pods', {}, [old('draining', 1)], { waiting: 99 }, 4, []],
  ['a starting base Pod is waited for', {}, [base('starting')], {}, 0, []],
  ['a base Pod with a problem is not', {}, [base('starting', 0, { runProblem: 'x' })], {}, 1, []],
  ['base Pods that are about to exist are waited for', {}, [], { expectedBasePods: 1 }, 0, []],
  [
    'a slot that is closing needs no new Pod',
    {},
    [{ ...base('serving'), closing: new Set(['a']) }],
    {},
    0,
    [],
  ],
  ['nothing runs with no spare and no visitor', { spareTickets: 0 }, [pod('serving')], {}, 0, ['0 idle']],
  ['the first visitor starts a Pod', { spareTickets: 0 }, [], { waiting: 1 }, 1, []],
  ['the spare stays', {}, [pod('serving'), pod('serving'), base('serving', 1)], {}, 0, ['0 idle']],
  ['the cooldown is waited out', {}, [pod('serving', 0, { quietMs: 9999 }), base('serving')], {}, 0, []],
  ['a ready Pod is not traded for a starting one', {}, [pod('serving'), pod('starting')], {}, 0, []],
  ['an offer keeps a Pod', {}, [{ ...pod('serving'), offers: new Set([1]) }, base('serving')], {}, 0, []],
  [
    'a paused pool keeps only occupied Pods',
    {},
    [pod('serving'), pod('serving', 1), pod('starting')],
    { admitting: false },
    0,
    ['2 drained', '0 idle'],
  ],
  [
    'a lowered cap removes idle Pods',
    { maxScaledPods: 1, spareTickets: 9 },
    [pod('serving', 1), pod('serving')],
    {},
    0,
    ['1 idle'],
  ],
  ['a failed Pod is replaced', { maxScaledPods: 1 }, [pod('finished')], {}, 1, ['0 failed']],
  ['so is one that never starts', {}, [pod('starting', 0, { quietMs: 600_000 })], {}, 1, ['0 failed']],
  [
    'and one in a crash loop',
    {},
    [pod('starting', 0, { runProblem: 'x', restarts: 3 })],
    {},
    1,
    ['0 failed'],
  ],
  ['an unready Pod keeps its holders', { spareTickets: 0 }, [pod('unready', 1, { quietMs: 1e9 })], {}, 0, []],
  ['a damaged Pod is never removed', {}, [damaged], { admitting: false, deleting: true }, 0, []],
  [
    'a new template gets one Pod beyond the cap',
    { maxScaledPods: 1 },
    [old('serving', 2)],
    { waiting: 9 },
    1,
    [],
  ],
  ['and no second one', { maxScaledPods: 1 }, [old('serving', 2), pod('starting')], { waiting: 9 }, 0, []],
  [
    'the old version stays until the new one works',
    { spareTickets: 0 },
    [old('serving'), pod('starting')],
    {},
    0,
    [],
  ],
  [
    'then empty outdated Pods go at once',
    {},
    [old('draining'), old('draining', 1), pod('serving')],
    {},
    0,
    ['0 drained'],
  ],
  [
    'a ready Pod on trial is never stuck',
    {},
    [{ ...pod('starting', 0, { ready: true, quietMs: 1e9 }), wasReady: true }],
    {},
    0,
    [],
  ],
  ['an empty Pod on a lost node is not waited for', {}, [pod('starting', 0, lost)], {}, 1, []],
  [
    'a quota displaces one empty outdated Pod',
    {},
    [old('serving', 1), old('serving'), old('serving')],
    { refusedBy: 'quota' },
    1,
    ['1 displaced'],
  ],
  [
    'so does a full cluster',
    {},
    [old('serving'), old('serving'), pod('starting', 0, unschedulable)],
    {},
    0,
    ['0 displaced'],
  ],
  ['but never a second', {}, [old('serving'), old('serving')], { refusedBy: 'quota', madeRoom: true }, 1, []],
  ['a quota displaces even the last', {}, [old('serving')], { refusedBy: 'quota' }, 1, ['0 displaced']],
  ['a policy does not', {}, [old('serving')], { refusedBy: 'policy' }, 1, []],
  [
    'nor does a quota, once a new Pod runs',
    {},
    [old('serving'), pod('starting')],
    { refusedBy: 'quota' },
    0,
    [],
  ],
  [
    'a quota displaces an empty aged Pod too',
    { maxPodAgeSeconds: 60 },
    [aged('a')],
    { refusedBy: 'quota' },
    1,
    ['0 displaced'],
  ],
  [
    'an aged Pod that is not needed just goes',
    { maxPodAgeSeconds: 60, spareTickets: 0 },
    [aged('a', 0, { quietMs: 0 })],
    {},
    0,
    ['0 idle'],
  ],
  [
    'a successor pushes nothing out of a full pool',
    { maxPodAgeSeconds: 60, maxScaledPods: 1 },
    [aged('a'), pod('starting', 0, { replaces: 'a' })],
    {},
    0,
    [],
  ],
  [
    'an aged Pod that drains at the cap shuts nobody out',
    { maxScaledPods: 1 },
    [{ ...pod('draining', 1), replaced: true }],
    {},
    1,
    [],
  ],
  ['a window counts held and free slots', window(9), [base('serving', 2), base('serving', 1)], {}, 3, []],
  ['the spare applies beside a window', window(2), [base('serving', 2)], {}, 1, []],
  ['a window keeps idle Pods', window(5), [pod('serving'), pod('serving'), pod('serving')], {}, 0, []],
  ['the cap holds for a window', window(1_000_000), [], {}, 5, []],
  ['a paused pool opens no window', window(9), [], { admitting: false }, 0, []],
])('%s', (_, spec, pods: any, more, add, removed) => {
  const plan = planFor(spec, pods, more);
  expect([plan.add, plan.remove.map(({ pod, why }) => `${pods.indexOf(pod)} ${why}`)]).toEqual([
    add,
    removed,
  ]);
});

test.each([
  ['the oldest first, one at a time', {}, [aged('a'), aged('b', 1, { created: 0 })], ['b']],
  [
    'a tenth of a large pool at a time',
    { maxScaledPods: 30 },
    [...'abcdefghijklmnopqrst'].map((name) => aged(name, 2)),
    ['a', 'b'],
  ],
  [
    'not while a successor is starting',
    {},
    [aged('a', 1), aged('b', 1), pod('starting', 0, { replaces: 'a' })],
    [],
  ],
  ['at the cap too', { maxScaledPods: 1 }, [aged('a', 2)], ['a']],
  ['never two beyond the cap', { maxScaledPods: 1 }, [aged('a', 2), pod('draining', 1)], []],
  ['no base Pod', {}, [aged('a', 1, { role: 'base' })], []],
  ['no Pod before its time', {}, [aged('a', 1, { created: T0 - 60_000 })], []],
  ['every Pod by a tenth after it', {}, [aged('a', 1, { created: T0 - 67_000 })], ['a']],
])('successors for aged Pods: %s', (_, spec, pods, names) => {
  const { replace } = planFor({ maxPodAgeSeconds: 60, ...spec }, pods);
  expect(replace.map(({ facts }) => facts.name)).toEqual(names);
});

test('a Pod that cannot be deleted keeps no other from being added under the cap', () => {
  expect(planFor({}, [pod('finished')])).toMatchObject({ add: 1, addNow: 1 });
  expect(planFor({ maxScaledPods: 1 }, [pod('finished')])).toMatchObject({ add: 1, addNow: 0 });
});

test.each([
  ['a full pool', [pod('serving', 2)], 3],
  ['a starting Pod', [pod('starting')], 1],
  ['room under the cap', [], 1],
  ['a Pod that is about to make room', [{ ...pod('draining'), closing: new Set(['a']) }], 1],
])('of three visitors, those are unserved who are left over by %s', (_, pods, unserved) => {
  expect(planFor({ maxScaledPods: 1 }, pods, { waiting: 3 }).unserved).toBe(unserved);
});

test('the closing slot of an aged Pod will serve a visitor, although its successor is starting', () => {
  const pods = [{ ...aged('a'), closing: new Set(['t']) }, pod('starting', 0, { replaces: 'a' })];
  const spec = { ticketsPerPod: 1, maxScaledPods: 1, maxPodAgeSeconds: 60 };
  expect(planFor(spec, pods, { waiting: 2 }).unserved).toBe(0);
});
