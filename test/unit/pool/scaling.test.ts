import { expect, test } from '@jest/globals';
import { planScaling } from '../../../src/pool/pods/plan-scaling.js';
import { pool, T0, ticket } from './fixtures.js';

function pod(state, tickets = 0, { quietMs = 60_000, ...facts }: any = {}) {
  return {
    state,
    facts: {
      role: 'scaled',
      version: 'current',
      restarts: 0,
      tickets: Array(tickets).fill(ticket(1)),
      ...facts,
    },
    offers: new Set(),
    closing: new Set(),
    quietSince: T0 - quietMs,
    wasReady: false,
  };
}
const base = (state, tickets = 0, more = {}) => pod(state, tickets, { role: 'base', ...more });
const old = (state, tickets = 0) => pod(state, tickets, { version: 'outdated' });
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
  ['a base Pod in trouble is not', {}, [base('starting', 0, { runProblem: 'x' })], {}, 1, []],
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
])('%s', (_, spec, pods: any, more, add, removed) => {
  const plan = planScaling({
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
  expect([plan.add, plan.remove.map(({ pod, why }) => `${pods.indexOf(pod)} ${why}`)]).toEqual([
    add,
    removed,
  ]);
});
