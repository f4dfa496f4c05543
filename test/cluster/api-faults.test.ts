import { expect } from '@jest/globals';
import { Deployments } from '../../src/kube/store.js';
import { isWrite, startFaultProxy, type FaultProxy } from '../control-plane/fault-proxy.js';
import { assertUndisturbed, holdersVia, queueVia } from '../support/crowd.js';
import { eventually } from '../support/eventually.js';
import { scenario } from '../support/scenario.js';
import type { World } from '../support/world.js';

function behindProxy(name, body: (world: World, proxy: FaultProxy) => Promise<void>) {
  const run = async (world: World) => {
    const proxy = await startFaultProxy(world.plane);
    try {
      await world.addReplica({ server: proxy.url });
      await body(world, proxy);
    } finally {
      await proxy.close();
    }
  };
  scenario(name, run, { replicas: 0 });
}

behindProxy(
  'writes that get 409, 429 or 500, or whose answer is lost, leak no slot and no Pod',
  async (world, proxy) => {
    const pool = await world.serve({ ticketsPerPod: 2, maxScaledPods: 2 });
    const holders = await holdersVia(pool, [world.operator]);
    const faults = [409, 429, 500, 'lose-answer'] as const;
    // Each is sure to hit a ticket's write, and a lost answer a Pod's creation; the rest is left to chance.
    const ofPods = (wanted) => (request) => request.resource === 'pods' && request.verb === wanted;
    proxy.inject('lose-answer', { when: ofPods('create'), times: 1 });
    for (const fault of faults) proxy.inject(fault, { when: ofPods('patch'), times: 1 });
    const when = (request) => isWrite(request) && request.resource !== 'leases';
    faults.forEach((fault, seed) => proxy.inject(fault, { when, chance: 0.1, seed }));

    const visitors = await Promise.all(Array.from({ length: 5 }, () => pool.visitor().enterByWatching()));
    await pool.until({ activeTickets: 6, freeTickets: 0, scaledPods: 2 });
    const queue = await queueVia(pool, [world.operator, world.operator]);
    await queue.assertAdmittedInOrder(visitors[0]);
    for (const visitor of [...visitors.slice(1), queue.visitors[1]]) await visitor.leave();

    await pool.until({ activeTickets: 1, freeTickets: 1, scaledPods: 0, waiting: 0 });
    expect(world.checker.granted.size).toBe(8);
    const created = proxy.requests.filter((request) => ofPods('create')(request) && request.status === 201);
    expect(created).toHaveLength(2);
    await assertUndisturbed(holders);
  },
);

behindProxy(
  'after a 410, and after watches go silent, the operator catches up by itself',
  async (world, proxy) => {
    const pool = await world.serve();
    const holders = await holdersVia(pool, [world.operator]);
    const queue = await queueVia(pool, [world.operator, world.operator]);

    proxy.expireWatches();
    await world.patch(Deployments, 'app', { spec: { replicas: 2 } });
    await pool.until({ activeTickets: 2, waiting: 1 });

    proxy.silenceWatches();
    await world.patch(Deployments, 'app', { spec: { replicas: 3 } });
    await assertUndisturbed(holders);
    await pool.until({ activeTickets: 3, waiting: 0 });
    expect(queue.admitted).toEqual(queue.visitors);
    await assertUndisturbed(holders);
  },
);

behindProxy('an idle pool causes no write but those of Leases', async (world, proxy) => {
  const pool = await world.serve({ spareTickets: 2, maxScaledPods: 1 });
  await pool.event('ScaledUp');
  const start = proxy.requests.length;
  const writes = () => proxy.requests.slice(start).filter(isWrite);
  await eventually(() => expect(writes().length).toBeGreaterThanOrEqual(3));
  expect(new Set(writes().map(({ resource }) => resource))).toEqual(new Set(['leases']));
});

const ofPodPatches = ({ resource, verb }) => resource === 'pods' && verb === 'patch';

behindProxy(
  'a ticket whose write is answered by an outage still reaches its visitor, who keeps their turn',
  async (world, proxy) => {
    const pool = await world.serve();
    const [holder] = await pool.seat(1);
    const [first, second] = await pool.queue(2);
    await Promise.all([first.watch(), second.watch()]);
    await holder.leave();

    proxy.inject('lose-answer', { when: ofPodPatches });
    proxy.inject(500, { when: ({ verb }) => verb !== 'patch' });
    proxy.silenceWatches();
    expect((await first.ask()).status).toBe(202);
    await eventually(async () => expect(await world.operator.metric('ticketpool_leader')).toBe(0), 30_000);
    expect(world.checker.granted.size).toBe(2);

    await proxy.heal();
    await (await first.enter()).visit();
    expect(world.checker.granted.size).toBe(2);
    expect((await second.ask()).json).toMatchObject({ position: 1 });
  },
);

behindProxy(
  'a ticket lets its holder in only once the write that ends it can no longer land',
  async (world, proxy) => {
    const pool = await world.serve({ maxScaledPods: 1, session: { idleTimeoutSeconds: 2 } });
    const [visitor] = await pool.seat(1);
    proxy.inject('hang', { when: ofPodPatches, times: 1 });
    await eventually(() => expect(proxy.requests.some(({ fault }) => fault === 'hang')).toBe(true));
    // The request is held until the write has been given up. The ticket is then still its holder's.
    expect((await visitor.get()).status).toBe(200);
    expect(world.operator.log).toContain('no answer from the API server within 5 s');
    await pool.until({ activeTickets: 0 });
  },
);

behindProxy('a Pod that cannot be patched does not keep its pool from growing', async (world, proxy) => {
  const pool = await world.serve({ maxScaledPods: 1 });
  const [{ pod }] = await holdersVia(pool, [world.operator]);
  proxy.inject(500, { when: (request) => ofPodPatches(request) && request.name === pod });
  await pool.edit({ evictionProtection: false });
  await pool.condition('Degraded', 'True', 'WriteFailed');
  expect(await (await pool.visitor().enter()).pod()).not.toBe(pod);
});

behindProxy(
  'the status says so when the API server times out on the write that ends an idle ticket',
  async (world, proxy) => {
    const pool = await world.serve();
    const [visitor] = await pool.hold(1);
    const pod = await visitor.pod();
    proxy.inject({ delayMs: 3500, status: 504 }, { when: ofPodPatches });
    await pool.edit({ session: { idleTimeoutSeconds: 1 } });
    expect(await pool.condition('Degraded', 'True', 'WriteFailed')).toContain(pod);
  },
);
