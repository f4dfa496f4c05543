import { expect, test } from '@jest/globals';
import fc from 'fast-check';
import { ledgerOf } from '../../../src/pool/ledger/format.js';
import { Simulation } from './simulation.js';

const fields = {
  ticketsPerPod: fc.integer({ min: 1, max: 3 }),
  spareTickets: fc.nat(3),
  maxScaledPods: fc.nat(4),
  cooldownSeconds: fc.nat(20),
  maxPodAgeSeconds: fc.constantFrom(undefined, undefined, 1, 60),
  placement: fc.constantFrom('Packed', 'Spread'),
};
const edits = fc.record(
  {
    ...fields,
    paused: fc.boolean(),
    podReuse: fc.constantFrom('Always', 'Always', 'Never'),
    port: fc.constantFrom(9001, 9002),
  },
  { requiredKeys: [] },
);
const hardships = fc.record({
  refuses: fc.constantFrom(undefined, undefined, undefined, 'create', 'patch', 'delete'),
  quota: fc.constantFrom(Infinity, Infinity, 2, 4),
});
const step = (weight, name, ...args) => ({ weight, arbitrary: fc.tuple(fc.constant(name), ...args) });
const steps = fc.oneof(
  step(8, 'arrive', fc.boolean()),
  step(6, 'poll', fc.nat(50)),
  step(1, 'hangUp', fc.nat(50)),
  step(3, 'leave', fc.nat(50)),
  step(3, 'disconnect', fc.nat(50)),
  step(2, 'hang', fc.nat(50), fc.boolean()),
  step(1, 'recover', fc.nat(50)),
  step(2, 'rivalGrant', fc.nat(50)),
  step(6, 'podEvent', fc.nat(50), fc.constant('ready')),
  step(3, 'podEvent', fc.nat(50), fc.constantFrom('unready', 'restart', 'reboot', 'fail', 'delete')),
  step(2, 'edit', edits, fc.constantFrom(undefined, undefined, 'working', 'flapping')),
  step(1, 'setCluster', hardships),
  step(2, 'loseNode', fc.nat(50), fc.constantFrom(true, true, false)),
  step(1, 'addBasePod'),
  step(1, 'copyPod', fc.nat(50)),
  step(1, 'tenantWrites', fc.nat(50)),
  step(1, 'slow'),
  step(6, 'pass', fc.constantFrom(10, 1000, 9000, 31_000, 95_000)),
  step(1, 'lag'),
  step(1, 'catchUp'),
);
const histories = fc.tuple(fc.record(fields), fc.nat(2), fc.array(steps, { minLength: 30, maxLength: 120 }));

function live([spec, basePods, history]) {
  const world = new Simulation(spec, basePods);
  for (const [name, ...args] of history) {
    if (name === 'lag') world.lagging = true;
    else if (name === 'slow') world.slow = true;
    else world[name](...args);
    world.answerChecks();
    world.claimForPrograms();
    world.checkHolders();
  }
  return world;
}

test('the five promises hold through Pod failures, hung apps, rollouts, refused writes, a rival leader and a second tenant', () => {
  const total = {};
  fc.assert(
    fc.property(histories, (history) => {
      const world = live(history);
      world.checkNobodyWaitsInVain();
      for (const [what, count] of Object.entries(world.seen)) total[what] = (total[what] ?? 0) + count;
    }),
    { seed: 1, numRuns: 200 },
  );
  // The histories must reach what the promises are about.
  expect(Object.entries<number>(total).filter(([, count]) => count <= 20)).toEqual([]);
});

test('they also hold for programs, whose ending and the next grant share a patch', () => {
  const withPrograms = fc.oneof(
    { weight: 4, arbitrary: steps },
    step(2, 'connect'),
    step(2, 'finish', fc.nat(50), fc.constantFrom(false, false, false, true)),
  );
  const total = { seated: 0, sharedPatches: 0, cutOff: 0 };
  fc.assert(
    fc.property(
      fc.record(fields),
      fc.array(withPrograms, { minLength: 80, maxLength: 120 }),
      (spec, history) => {
        const world = live([spec, 2, history]);
        world.checkNobodyWaitsInVain();
        for (const what of Object.keys(total)) total[what] += world.programs[what];
      },
    ),
    { seed: 3, numRuns: 40 },
  );
  expect(Object.entries(total).filter(([, count]) => count <= 20)).toEqual([]);
});

test('left alone, a pool settles, seats whoever it has room for, and keeps no Pod that it can spare', () => {
  fc.assert(
    fc.property(histories, (history) => {
      const world = live(history);
      world.catchUp();
      world.setCluster({ refuses: undefined, quota: Infinity });
      world.edit({ paused: false, maxPodAgeSeconds: undefined });
      world.cluster.flapping.clear();
      world.cluster.hung.clear();
      for (const name of world.cluster.onDeadNode) world.cluster.delete(name, world.now);
      const round = () => world.passQuietly(9000);
      for (let n = 0; n < 20; n++) round();
      const settled = [[...world.pods.keys()], [...world.holders.keys()]];
      for (let n = 0; n < 4; n++) round();
      expect([[...world.pods.keys()], [...world.holders.keys()]]).toEqual(settled);

      const { ticketsPerPod, spareTickets, maxScaledPods } = world.settings.spec;
      const held = (name) => ledgerOf(world.pods.get(name))?.tickets.length ?? 0;
      const serving = [...world.pods.keys()].filter(
        (name) => world.matcher.pods.get(name)?.state === 'serving',
      );
      const free = serving.reduce((sum, name) => sum + Math.max(0, ticketsPerPod - held(name)), 0);
      const scaled = [...world.pods.keys()].filter(
        (name) => world.roleOf(name) === 'scaled' && !world.cluster.onDeadNode.has(name),
      );
      if (world.waiting.size > 0) expect(free).toBe(0);
      if (free < spareTickets + world.waiting.size)
        expect(scaled.length).toBeGreaterThanOrEqual(maxScaledPods);
      if (scaled.some((name) => held(name) === 0)) expect(free - ticketsPerPod).toBeLessThan(spareTickets);
    }),
    { seed: 2, numRuns: 80 },
  );
});
