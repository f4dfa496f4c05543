import { expect } from '@jest/globals';
import { Annotation } from '../../src/api/names.js';
import { Deployments, Pods } from '../../src/kube/store.js';
import { deployment, template } from '../support/builders.js';
import { assertUndisturbed, holdersVia, queueVia } from '../support/crowd.js';
import { eventually } from '../support/eventually.js';
import { limitPods } from '../support/quota.js';
import { scenario } from '../support/scenario.js';

const roll = (world, env, more = {}) =>
  world.patch(Deployments, 'app', { spec: { template: template({ env }), ...more } });
const names = async (world) => (await world.pods()).map(({ metadata }) => metadata.name).sort();
const versionOf = (pod) => pod.spec.containers[0].env.find(({ name }) => name === 'VERSION')?.value;
const versionSeenBy = async (visitor) => (await (await visitor.enter()).visit()).version;
const tellApp = (pod, order) =>
  fetch(`http://127.0.0.1:${pod.metadata.annotations[Annotation.port]}/do/${order}`);

/** Has a ready Pod been so for years. */
function makeAvailable(world, { metadata, status }: any) {
  const conditions = status.conditions.map((one) => ({ ...one, lastTransitionTime: '2020-01-01T00:00:00Z' }));
  return world.store.patch(Pods, metadata, { status: { conditions } }, 'status');
}

scenario(
  'with replicas: 0, a rollout at the cap loses no session, and new visitors get the new version',
  async (world) => {
    const pool = await world.serve(
      { ticketsPerPod: 2, spareTickets: 1, maxScaledPods: 2 },
      { replicas: 0, env: { VERSION: '1' } },
    );
    const holders = await holdersVia(pool, [world.operator, world.operator, world.operator]);
    await pool.until({ scaledPods: 2, freeTickets: 1 });

    await roll(world, { VERSION: '2' });
    await pool.until({ scaledPods: 3, readyPods: 3, freeTickets: 2 });
    await pool.condition('Progressing', 'True', 'RollingOut');
    for (const visitor of await pool.seat(2)) expect((await visitor.visit()).version).toBe('2');
    // The outdated Pod's empty slot is nobody's, and the cap counts both outdated Pods.
    const queue = await queueVia(pool, [world.operator]);
    await assertUndisturbed(holders);

    await holders[2].visitor.leave();
    await eventually(async () => expect(await names(world)).not.toContain(holders[2].pod));
    await assertUndisturbed(holders.slice(0, 2));
    expect(queue.admitted).toEqual([]);
    for (const { visitor } of holders.slice(0, 2)) await visitor.leave();
    await pool.until({ state: 'Ready', scaledPods: 2, activeTickets: 3 });
    expect((await queue.visitors[0].visit()).version).toBe('2');
    expect(await world.operator.metric('ticketpool_tickets_ended_total', { reason: 'pod-lost' })).toBe(0);
  },
);

scenario(
  'while a new template never gets ready, the old version seats visitors and a condition says why',
  async (world) => {
    const pool = await world.serve(
      { ticketsPerPod: 2, spareTickets: 1, maxScaledPods: 1 },
      { replicas: 0, env: { VERSION: '1' } },
    );
    const holders = await holdersVia(pool, [world.operator]);

    await roll(world, { CRASH_AT_START: '1' });
    expect(await pool.condition('Degraded', 'True', 'PodNotReady')).toMatch(
      /CrashLoopBackOff|exit code 3|keeps restarting/,
    );
    await pool.condition('Ready', 'True', 'Serving');
    expect((await (await pool.visitor().enter()).visit()).version).toBe('1');

    await roll(world, { VERSION: '1' });
    await pool.until({ state: 'Ready', scaledPods: 1, activeTickets: 2 });
    await assertUndisturbed(holders);
  },
);

scenario(
  "new visitors avoid the Deployment's outdated Pods, and a paused Deployment's pool waits with it",
  async (world) => {
    const pool = await world.serve(
      { ticketsPerPod: 2, spareTickets: 4, maxScaledPods: 1 },
      { env: { VERSION: '1' } },
    );
    // The old base Pod stays, since the new one does not count as available for an hour.
    await roll(
      world,
      { VERSION: '2' },
      { paused: true, minReadySeconds: 3600, progressDeadlineSeconds: 7200 },
    );
    await pool.edit({ spareTickets: 3 });
    await pool.until({ state: 'Ready', readyPods: 2, scaledPods: 1 }, 0);
    const holders = await holdersVia(pool, [world.operator]);

    await world.patch(Deployments, 'app', { spec: { paused: false } });
    // A scaled Pod proves the new version, which the Deployment does not notice.
    await pool.edit({ spareTickets: 6, maxScaledPods: 2 });
    await pool.until({ readyPods: 4, freeTickets: 3 });
    await makeAvailable(
      world,
      (await world.pods('scaled')).find((pod) => versionOf(pod) === '2'),
    );
    await eventually(async () => expect((await world.pods('scaled')).map(versionOf)).not.toContain('1'));
    await pool.edit({ spareTickets: 3, maxScaledPods: 1 });
    await pool.until({ readyPods: 3, scaledPods: 1, freeTickets: 4 });
    expect((await (await pool.visitor().enter()).visit()).version).toBe('2');
    await assertUndisturbed(holders);
  },
);

scenario('when the Deployment scales down, its empty Pods go first', async (world) => {
  const pool = await world.serve({}, { replicas: 1 });
  const [first] = await pool.seat(1);
  // Left to itself, a ReplicaSet removes its youngest Pods.
  await world.patch(Deployments, 'app', { spec: { replicas: 4 } });
  await pool.until({ readyPods: 4 });
  const holders = await holdersVia(pool, [world.operator]);
  await world.controllersSeeOccupied(2);
  await first.leave();
  await world.controllersSeeOccupied(1);

  await world.patch(Deployments, 'app', { spec: { replicas: 1 } });
  await eventually(async () => expect(await names(world)).toEqual([holders[0].pod]));
  await assertUndisturbed(holders);
});

scenario('a new version that is ready for less than minReadySeconds retires no Pod', async (world) => {
  const pool = await world.serve({}, { replicas: 3, env: { VERSION: '1' } });
  // The old Pods must not be the first to go for having been ready too briefly themselves.
  const strategy = { rollingUpdate: { maxUnavailable: 0, maxSurge: 1 } };
  for (const pod of await world.pods()) await makeAvailable(world, pod);
  await roll(world, { VERSION: '2' }, { minReadySeconds: 300, strategy });
  await pool.until({ readyPods: 4, freeTickets: 3 });
  expect(await versionSeenBy(pool.visitor())).toBe('1');

  await tellApp(
    (await world.pods()).find((pod) => versionOf(pod) === '2'),
    'unready',
  );
  await pool.until({ readyPods: 3, freeTickets: 2 });
  expect([await versionSeenBy(pool.visitor()), await versionSeenBy(pool.visitor())]).toEqual(['1', '1']);
});

scenario(
  'a proven version stays proven across a restart, and outdated Pods serve when it breaks',
  async (world) => {
    const pool = await world.serve(
      { ticketsPerPod: 3, maxScaledPods: 2 },
      { replicas: 0, env: { VERSION: '1' } },
    );
    const holders = await holdersVia(pool, [world.operator]);
    await roll(world, { VERSION: '2' });
    await pool.event('ScaledDown');
    await pool.until({ scaledPods: 1, freeTickets: 0 });

    await world.operator.restart();
    const second = pool.visitor();
    expect(await versionSeenBy(second)).toBe('2');

    await second.visit('do/unready');
    await pool.until({ readyPods: 1, freeTickets: 2 });
    expect(await (await pool.visitor().enter()).pod()).toBe(holders[0].pod);
  },
);

scenario('a rollout ends although the quota has no room beyond maxScaledPods', async (world) => {
  const pool = await world.serve(
    { spareTickets: 2, maxScaledPods: 2 },
    { replicas: 0, env: { VERSION: '1' } },
  );
  await limitPods(world, 2);
  await roll(world, { VERSION: '2' });
  await eventually(async () => expect((await world.pods()).map(versionOf)).toEqual(['2', '2']), 60_000);
  await pool.until({ state: 'Ready', freeTickets: 2 });
});

scenario('a base Pod that was evicted and stays Failed does not keep a rollout open', async (world) => {
  const pool = await world.serve({}, { env: { VERSION: '1' } });
  const [evicted] = await world.pods();
  await world.store.patch(
    Pods,
    evicted.metadata,
    { status: { phase: 'Failed', reason: 'Evicted' } },
    'status',
  );
  await roll(world, { VERSION: '2' });
  await eventually(
    async () => expect((await world.pods()).map(versionOf).sort()).toEqual(['1', '2']),
    45_000,
  );
  await pool.until({ state: 'Ready', readyPods: 1 });
  expect(await names(world)).toContain(evicted.metadata.name);
});

scenario('2147483647 replicas under a quota cost nothing, and the visitor is told to wait', async (world) => {
  const other = await world.serve({}, { name: 'other' });
  await limitPods(world, 1);
  await world.create(deployment({ replicas: 2 ** 31 - 1 }));
  const pool = await world.addPool({ maxScaledPods: 1 });
  await pool.until({});
  const [visitor] = await pool.queue(1);
  await visitor.watch();
  await pool.condition('Degraded', 'True', 'PodCreateFailed');
  await other.seat(1);
});
