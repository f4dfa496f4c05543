import { expect, test } from '@jest/globals';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { batched } from '../../../src/async/batched.js';
import { Condition } from '../../../src/async/condition.js';

test('a wait ends when its condition holds, its time is up or its signal fires, and not before', async () => {
  const condition = new Condition();
  const stop = new AbortController();
  const ended: string[] = [];
  let holds = false;
  const never = () => false;
  void condition.wait(() => holds).then(() => ended.push('holds'));
  void condition.wait(never, Infinity, stop.signal).then(() => ended.push('signal'));
  condition.notify();
  await condition.wait(never, 1);
  expect(ended).toEqual([]);
  holds = true;
  condition.notify();
  stop.abort();
  await nextTurn();
  expect(ended).toEqual(['holds', 'signal']);
});

test('thousands of questions that come during one call share the next, and each gets its own answer', async () => {
  const calls: number[] = [];
  const double = batched(async (numbers: number[]) => {
    calls.push(numbers.length);
    await nextTurn();
    return numbers.map((number) => 2 * number);
  });
  const first = double(-1);
  await Promise.resolve();
  const numbers = Array.from({ length: 5000 }, (_, index) => index % 2500);
  expect(await Promise.all([first, ...numbers.map(double)])).toEqual([-1, ...numbers].map((one) => 2 * one));
  expect(calls).toEqual([1, 2500]);
});
