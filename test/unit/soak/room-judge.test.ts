import { expect, test } from '@jest/globals';
import { RoomJudge, type ModelPod, type Moment } from '../../soak/room-judge.js';

const pod = (name: string, more: Partial<ModelPod> = {}): ModelPod => ({
  ...{ name, isScaled: true, isReady: true, version: 1, held: 2, granted: 2 },
  ...more,
});
const beside = (more: Partial<ModelPod>) => ({ pods: [pod('a'), pod('b', more)] });

/** How many violations a minute brings, in which a visitor waits and the pool may have two Pods of two tickets. */
function judge(state: (second: number) => Partial<Moment>): number {
  const judge = new RoomJudge({ ticketsPerPod: 2, maxScaledPods: 2 });
  const usual = {
    ...beside({}),
    someoneWaits: true,
    unclaimed: 0,
    statusNamesProblem: false,
    cannotWrite: false,
  };
  for (let second = 0; second < 60; second++) judge.see({ at: second * 1000, ...usual, ...state(second) });
  return judge.violations.length;
}

test.each<[string, (second: number) => Partial<Moment>]>([
  ['a free slot', () => beside({ held: 1 })],
  ['room under the cap', () => ({ pods: [pod('a')] })],
  ['a Pod that never gets ready', () => beside({ held: 0, isReady: false })],
  [
    'a free slot, while other slots turn over',
    (granted) => ({ pods: [pod('a', { granted }), pod('b', { held: 1 })] }),
  ],
  [
    'a free outdated Pod, while the status blames the new one',
    () => ({
      pods: [pod('a', { held: 0 }), pod('b', { version: 2, isReady: false })],
      statusNamesProblem: true,
    }),
  ],
])('it is a broken promise to wait beside %s', (_, state) => expect(judge(state)).toBe(1));

test.each<[string, (second: number) => Partial<Moment>]>([
  ['the pool is full', () => ({})],
  ['nobody waits', () => ({ ...beside({ held: 0 }), someoneWaits: false })],
  ['the free slot keeps being taken', (second) => beside({ held: 1, granted: Math.floor(second / 20) })],
  ['the free slot may be on offer', () => ({ ...beside({ held: 1 }), unclaimed: 1 })],
  ['the free Pod drains for a newer one', () => beside({ held: 1, version: 0 })],
  ['the status says in time why no Pod comes', (second) => ({ pods: [], statusNamesProblem: second >= 30 })],
  ['tickets are said to be unwritable', () => ({ ...beside({ held: 1 }), cannotWrite: true })],
])('it is none while %s', (_, state) => expect(judge(state)).toBe(0));
