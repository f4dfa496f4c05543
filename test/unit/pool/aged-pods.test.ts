import { expect, test } from '@jest/globals';
import { Simulation } from './simulation.js';

/** Three Pods of ten slots, with one holder each whose session outlasts `maxPodAgeSeconds` many times. */
function poolOfAgedPods(maxScaledPods) {
  const spec = { ticketsPerPod: 10, spareTickets: 21, maxScaledPods: 3, placement: 'Spread' };
  const world = new Simulation(spec, 0);
  const wait = (seconds) => {
    for (let passed = 0; passed < seconds; passed += 3) world.passQuietly(3000);
  };
  const arrive = (count) => {
    for (let n = 0; n < count; n++) world.arrive(true);
  };
  wait(12);
  arrive(3);
  const aged = [...world.holders.values()].map(({ pod }) => pod);
  expect(new Set(aged).size).toBe(3);
  world.edit({ maxPodAgeSeconds: 60, spareTickets: 2, maxScaledPods });
  wait(300);
  const onAgedPods = () => [...world.holders.values()].filter(({ pod }) => aged.includes(pod)).length;
  return { world, wait, arrive, onAgedPods };
}

test('at the cap, aged Pods seat those who would wait, and drain again afterwards', () => {
  const { world, wait, arrive, onAgedPods } = poolOfAgedPods(3);
  arrive(27);
  expect([world.holders.size, world.waiting.size]).toEqual([30, 0]);
  wait(3);
  while (world.holders.size > 3) world.leave(3);
  wait(15);
  arrive(5);
  expect([world.holders.size, onAgedPods()]).toEqual([8, 3]);
});

test('below the cap, visitors get new Pods and the aged ones go on draining', () => {
  const { world, wait, arrive, onAgedPods } = poolOfAgedPods(10);
  arrive(27);
  wait(12);
  expect([world.holders.size, onAgedPods()]).toEqual([30, 3]);
});

test('where a quota refuses new Pods, aged Pods serve as they do at the cap', () => {
  const { world, wait, arrive } = poolOfAgedPods(10);
  world.setCluster({ quota: world.pods.size });
  arrive(27);
  wait(12);
  expect(world.holders.size).toBe(30);
});
