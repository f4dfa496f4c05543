import { expect } from '@jest/globals';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Deployments } from '../../src/kube/store.js';
import { eventually } from '../support/eventually.js';
import { scenario } from '../support/scenario.js';
import { echo } from '../support/visitor.js';

scenario('25 visitors at once get 10 tickets on 5 Pods, and the rest follow in order', async (world) => {
  const pool = await world.serve({ ticketsPerPod: 2, spareTickets: 2, maxScaledPods: 4 });
  const crowd = Array.from({ length: 25 }, () => pool.visitor());
  await Promise.all(crowd.map((visitor) => visitor.ask()));
  const admissions = Promise.all(crowd.filter(({ url }) => !url).map((each) => each.enterByWatching()));
  admissions.catch(() => {});
  await pool.until({ activeTickets: 10, waiting: 15, freeTickets: 0, readyPods: 5, scaledPods: 4 });
  await pool.condition('ScalingLimited', 'True', 'AtMaxScaledPods');

  const queue = await eventually(() => {
    const waiting = crowd.filter(({ url }) => !url).sort((a, b) => a.positions.at(-1)! - b.positions.at(-1)!);
    expect(waiting.map(({ positions }) => positions.at(-1))).toEqual(
      Array.from({ length: 15 }, (_, i) => i + 1),
    );
    return waiting;
  });
  const holders = crowd.filter(({ url }) => url);
  const names = (await world.pods()).map(({ metadata }) => metadata.name);
  expect(await world.pods('scaled')).toHaveLength(4);
  expect((await Promise.all(holders.map((holder) => holder.pod()))).sort()).toEqual(
    [...names, ...names].sort(),
  );

  while (queue.length > 0) {
    await holders.shift()!.leave();
    await eventually(() => expect(queue.filter(({ url }) => url)).toHaveLength(1));
    expect(queue[0].url).toBeDefined();
    holders.push(queue.shift()!);
  }
  await admissions;
  await eventually(() => expect(new Set(world.checker.granted.values())).toEqual(new Set(names)));

  for (const holder of holders) await holder.leave();
  await pool.until({ state: 'Ready', activeTickets: 0, waiting: 0, freeTickets: 2, scaledPods: 0 });
  await eventually(async () => expect(await world.pods()).toHaveLength(1));
});

scenario('a burst gets all its Pods in one step, and no more than it needs', async (world) => {
  const gate = join(world.folder, 'gate');
  const pool = await world.serve(
    { ticketsPerPod: 2, maxScaledPods: 10 },
    { replicas: 0, env: { START_GATE: gate } },
  );
  const crowd = await pool.queue(5);
  const entered = Promise.all(crowd.map((visitor) => visitor.enterByWatching()));
  await pool.until({ state: 'Progressing', waiting: 5, scaledPods: 3, readyPods: 0 });
  const made = (await world.pods()).map(({ metadata }) => metadata.name);
  expect(made).toHaveLength(3);
  writeFileSync(gate, '');
  await entered;
  await pool.until({ state: 'Ready', activeTickets: 5, freeTickets: 1, scaledPods: 3 });
  expect((await world.pods()).map(({ metadata }) => metadata.name)).toEqual(made);
});

scenario('spare tickets are kept warm, up to the cap', async (world) => {
  const pool = await world.serve({ spareTickets: 2, maxScaledPods: 2 });
  await pool.until({ freeTickets: 2, scaledPods: 1 });
  expect(await pool.event('ScaledUp')).toMatchObject({ type: 'Normal' });
  await pool.seat(1);
  await pool.until({ freeTickets: 2, scaledPods: 2 });
  await pool.seat(1);
  await pool.until({ freeTickets: 1, activeTickets: 2, scaledPods: 2 });
  await pool.condition('ScalingLimited', 'True', 'AtMaxScaledPods');
});

scenario('a pool scales from zero, and back once its Pod has been empty for the cooldown', async (world) => {
  const pool = await world.serve({ maxScaledPods: 1, cooldownSeconds: 3 }, { replicas: 0 });
  await pool.condition('Ready', 'True', 'ScaledToZero');
  expect(await world.pods()).toEqual([]);
  const [visitor] = await pool.seat(1);
  expect(await world.pods('scaled')).toMatchObject([{ metadata: { name: await visitor.pod() } }]);

  const leftAt = Date.now();
  await visitor.leave();
  await eventually(async () => expect(await world.pods()).toEqual([]));
  expect(Date.now() - leftAt).toBeGreaterThanOrEqual(3000);
  await pool.event('ScaledDown');
  await pool.until({ state: 'Ready', scaledPods: 0, readyPods: 0 });
  await pool.seat(1);
});

scenario('a lower cap removes empty Pods, and spares an occupied one until it is empty', async (world) => {
  const pool = await world.serve({ spareTickets: 1, maxScaledPods: 2 }, { replicas: 0 });
  const [holder] = await pool.seat(1);
  const socket = await holder.connect();
  await pool.until({ scaledPods: 2, freeTickets: 1 });
  await pool.edit({ maxScaledPods: 0 });
  await pool.until({ scaledPods: 1, activeTickets: 1 });
  expect(await echo(socket, 'still here')).toBe('still here');
  await holder.leave();
  await pool.until({ scaledPods: 0 });
});

scenario('a Deployment that shrinks loses its empty Pods first', async (world) => {
  const pool = await world.serve({}, { replicas: 3 });
  const [holder] = await pool.seat(1);
  const name = await holder.pod();
  await world.controllersSeeOccupied(1);
  await world.patch(Deployments, 'app', { spec: { replicas: 1 } });
  await pool.until({ readyPods: 1, activeTickets: 1, freeTickets: 0 });
  expect(await world.pods()).toMatchObject([{ metadata: { name } }]);
});

scenario('a scaled Pod has every field of the stored template, also one that nobody knows', async (world) => {
  // The memory store keeps both fields. The API server keeps the first, which the client library does not know.
  const podSpec = { schedulingGroup: { podGroupName: 'group' }, fieldOfTheFuture: { nested: [1] } };
  await world.serve({ spareTickets: 1, maxScaledPods: 1 }, { replicas: 0, podSpec });
  const [{ spec }] = await world.list(Deployments);
  expect(spec.template.spec).toMatchObject({ schedulingGroup: podSpec.schedulingGroup });
  expect(await world.pods('scaled')).toMatchObject([{ spec: spec.template.spec }]);
});
