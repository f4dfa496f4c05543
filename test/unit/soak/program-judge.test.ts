import { expect, test } from '@jest/globals';
import { judgePrograms } from '../../soak/program-judge.js';

/** The times are in seconds. */
const visit = (name: string, came: number, from: number, until: number) => ({
  name,
  cameAt: came * 1000,
  waitedUntil: from * 1000,
  held: { from: from * 1000, until: until * 1000 },
});

test.each([
  ['nothing', [visit('a', 0, 5, 6), visit('b', 2, 7, 8)], []],
  ['a shared slot', [visit('a', 0, 5, 8), visit('b', 2, 7, 9)], ['shared']],
  ['an overtaking', [visit('a', 0, 7, 8), visit('b', 2, 5, 6)], ['overtakings']],
  ['a slot left unused', [visit('a', 0, 1, 2), visit('b', 0, 40, 41)], ['stalls']],
])('the judge of programs finds %s', (_, visits, wanted) => {
  const found = judgePrograms(visits, []);
  expect(['shared', 'overtakings', 'stalls'].filter((kind) => found[kind].length > 0)).toEqual(wanted);
});
