import { expect, test } from '@jest/globals';
import { WaitEstimator } from '../../../src/pool/queue/wait-estimator.js';
import { Turns } from '../../../src/pool/tickets/turns.js';
import { hex, pool, T0, ticket } from './fixtures.js';

const SESSION = { turnSeconds: 100, warningSeconds: 20 };

/** A Pod with tickets that were granted so many seconds after T0. That number is also each ticket's uid. */
function holding(starts, state = 'serving', role = 'scaled'): any {
  const tickets = starts.map((start) => ticket(start, pool(), { start: T0 + start * 1000 }));
  return { state, offers: new Set(), facts: { name: `pod-${starts[0]}`, role, tickets } };
}

function setUp(pods, more = {}) {
  const turns = new Turns();
  const input = (seconds, session = {}) => ({
    spec: pool({ ticketsPerPod: 2, maxScaledPods: 3, session: { ...SESSION, ...session }, ...more }).spec,
    pods,
    hasTemplate: true,
    now: T0 + seconds * 1000,
  });
  const review = (seconds, unserved, session = {}) => {
    const { changed, over } = turns.review(input(seconds, session), unserved);
    const number = (uid) => parseInt(uid, 16);
    return { changed: changed.map(number), over: over.map((held) => number(held.ticket.uid)) };
  };
  return { turns, input, review };
}

test('the oldest session is warned once past its guarantee, and ends after the full warning', () => {
  const { turns, review } = setUp([holding([30, 10]), holding([20])]);
  expect(review(109.9, 1)).toEqual({ changed: [], over: [] });
  expect(review(200, 0)).toEqual({ changed: [], over: [] });
  expect(review(201, 1)).toEqual({ changed: [10], over: [] });
  expect(turns.endsAt(hex(10))).toBe(T0 + 221_000);
  expect(review(221, 2)).toEqual({ changed: [20], over: [] });
  expect(review(222, 2)).toEqual({ changed: [], over: [10] });
});

test('a warning is called off when the need passes, the youngest first, and then starts afresh', () => {
  const { turns, review } = setUp([holding([10, 20])]);
  review(200, 2);
  expect(review(210, 1).changed).toEqual([20]);
  expect(review(219, 0).changed).toEqual([10]);
  expect(turns.endsAt(hex(10))).toBe(Infinity);
  expect(review(225, 1)).toEqual({ changed: [10], over: [] });
  expect(turns.endsAt(hex(10))).toBe(T0 + 245_000);
});

test('no edit shortens a countdown, and a longer or no guarantee calls it off', () => {
  const { turns, review } = setUp([holding([10])]);
  review(200, 1);
  expect(review(210, 1, { warningSeconds: 1 })).toEqual({ changed: [], over: [] });
  expect(review(225, 1, { warningSeconds: 30 })).toEqual({ changed: [10], over: [] });
  for (const turnSeconds of [1000, undefined]) {
    review(300, 1);
    expect(review(400, 1, { turnSeconds })).toEqual({ changed: [10], over: [] });
    expect(turns.endsAt(hex(10))).toBe(Infinity);
  }
});

test.each([
  ['an unready Pod', holding([1], 'unready'), {}, [8, 9]],
  ['a Pod with more tickets than it may have', holding([1, 2, 3]), {}, [8, 9]],
  ['a draining Pod with two tickets', holding([1, 2], 'draining'), {}, [8, 9]],
  ['a draining base Pod', holding([1], 'draining', 'base'), {}, [8, 9]],
  ['a draining Pod beyond the cap', holding([1], 'draining'), { maxScaledPods: 1 }, [8, 9]],
  ['a draining Pod that a new one with two slots can replace', holding([1], 'draining'), {}, [1]],
])('with two waiting, a session is warned only if its end seats one: %s', (_, pod, spec, warned) => {
  expect(setUp([pod, holding([8, 9])], spec).review(500, 2).changed).toEqual(warned);
});

test('the wait is estimated by turns, unless holders have been leaving sooner', () => {
  const { turns, input, review } = setUp([holding([10, 50])]);
  const estimator = new WaitEstimator();
  const estimates = (plannedPods = 0) => {
    const byTurns = turns.forecast(input(130));
    return [1, 2, 3].map(estimator.forecast([], 2, T0 + 130_000, { plannedPods, byTurns }));
  };
  review(120, 3);
  expect(estimates()).toEqual([10, 40, 150]);
  expect(estimates(1)).toEqual([null, null, 10]);
  expect(estimates(2 ** 31)).toEqual([null, null, null]);
  for (const seconds of [100, 115, 130]) estimator.departed(T0 + seconds * 1000);
  expect(estimates()).toEqual([10, 30, 45]);
});
