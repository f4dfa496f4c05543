import { expect, test } from '@jest/globals';
import { Simulation } from './simulation.js';

/** A pool of one Pod, whose holder has blocked its app. */
function hungPool(spec, { basePods = 0, holderLeaves = true } = {}) {
  const world = new Simulation({ ticketsPerPod: 1, spareTickets: 0, maxScaledPods: 1, ...spec }, basePods);
  const wait = (seconds) => {
    for (let n = 0; n < seconds; n++) world.passQuietly(1000);
  };
  world.arrive(true);
  wait(8);
  const [hung] = world.pods.keys();
  world.hang(0, holderLeaves);
  world.pass(0);
  return { world, wait, hung };
}

test('an empty scaled Pod is reported, and replaced after 60 s of silence', () => {
  const { world, wait, hung } = hungPool({});
  world.arrive(true);
  wait(10);
  expect(world.degraded()).toMatchObject({
    reason: 'AppNotAnswering',
    message: expect.stringContaining(`Pod ${hung} does not answer on port 3838`),
  });
  wait(49);
  expect([[...world.pods.keys()], world.waiting.size]).toEqual([[hung], 1]);
  wait(1);
  expect(world.pods.has(hung)).toBe(false);
  wait(3);
  expect([world.holders.size, world.degraded().status]).toEqual([1, 'False']);
});

test('a silent base Pod stays, and its slot is not the spare', () => {
  const { world, wait, hung } = hungPool({}, { basePods: 1 });
  world.edit({ spareTickets: 1 });
  wait(1);
  expect(world.pods.size).toBe(1);
  wait(120);
  expect([...world.pods.keys()]).toEqual([hung, expect.stringContaining('scaled')]);
});

test('a Pod that computes for its holder is kept, and is no problem', () => {
  const { world, wait, hung } = hungPool({ ticketsPerPod: 2 }, { holderLeaves: false });
  world.arrive(true);
  world.leave(1);
  wait(300);
  expect([world.matcher.pods.get(hung)!.state, world.degraded().status]).toEqual(['silent', 'False']);
  world.recover(0);
  wait(1);
  world.arrive(true);
  expect(world.holders.size).toBe(2);
});

test('a hung Pod that also fails its probe keeps no other from being added', () => {
  const { world, hung } = hungPool({ maxScaledPods: 2 });
  world.podEvent(0, 'unready');
  world.arrive(true);
  world.pass(3000);
  expect([...world.pods.keys()]).toEqual([hung, expect.stringContaining('scaled')]);
});

test("a Pod that keeps failing its probe is reported with the probe's port", () => {
  const world = new Simulation({ maxScaledPods: 0 }, 1);
  const [[name, object]] = world.pods;
  const containers = [{ ...object.spec.containers[0], readinessProbe: { tcpSocket: { port: 8080 } } }];
  world.cluster.store(name, { ...object, spec: { containers } });
  world.answerChecks();
  world.podEvent(0, 'unready');
  world.pass(30_000);
  expect(world.degraded().message).toContain('fails its readiness probe on port 8080');
});
