import { expect } from '@jest/globals';
import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { WebSocket } from 'ws';
import { Leases } from '../../src/kube/store.js';
import { startFaultProxy } from '../control-plane/fault-proxy.js';
import { assertUndisturbed, holdersVia, queueVia } from '../support/crowd.js';
import { eventually } from '../support/eventually.js';
import { scenario } from '../support/scenario.js';

const sum = async (replicas, name) =>
  (await Promise.all(replicas.map((replica) => replica.metric(name)))).reduce((a, b) => a + b);

scenario(
  'three replicas need no stickiness, and use through a follower keeps a ticket',
  async (world) => {
    const proxy = await startFaultProxy(world.plane);
    try {
      const lagging = await world.addReplica({ server: proxy.url });
      const { replicas } = world;
      const pool = await world.serve({ ticketsPerPod: 6, session: { idleTimeoutSeconds: 4 } });
      const holders = await holdersVia(pool, [replicas[1]]);
      let turn = 0;
      const anywhere = { via: () => replicas[turn++ % 3].host };

      // From here on, this follower's cache shows no new ticket.
      proxy.silenceWatches(({ resource }) => resource === 'pods');
      const [poller, forgotten] = await pool.seat(2, anywhere);
      for (const visitor of [poller, forgotten]) {
        for (const replica of [lagging, ...replicas]) {
          visitor.via = () => replica.host;
          expect(await visitor.pod()).toBe(holders[0].pod);
        }
      }
      poller.via = () => replicas[1].host;
      await eventually(async () => {
        await poller.visit();
        expect(await world.operator.metric('ticketpool_tickets_ended_total', { reason: 'idle' })).toBe(1);
      }, 30_000);
      await poller.connect();
      // The leader's word closes it also where the cache lags.
      expect((await forgotten.get()).status).toBe(403);
      await assertUndisturbed(holders);

      expect(await sum(replicas, 'ticketpool_leader')).toBe(1);
      expect(await sum(replicas, 'k8sticket_current_users_total')).toBe(2);
      expect(await sum(replicas, 'k8sticket_users_total')).toBe(3);
      expect(await (await lagging.admin('/pools')).json()).toMatchObject([{ status: { activeTickets: 2 } }]);
    } finally {
      await proxy.close();
    }
  },
  { replicas: 2 },
);

scenario(
  'on SIGTERM the leader frees its Lease, turns unready, and serves its connections until they or the grace end',
  async (world) => {
    const [leader, second] = world.replicas;
    const third = await world.addReplica({ flags: ['--drain-seconds', '1'] });
    const pool = await world.serve({ ticketsPerPod: 3, session: { idleTimeoutSeconds: 5 } });
    const holders = await holdersVia(pool, [leader, second, third]);
    const queue = await queueVia(pool, [leader, second, leader]);

    const signalledAt = Date.now();
    const { ended } = leader.run!;
    leader.signal('SIGTERM');
    for (const visitor of queue.visitors) visitor.via = () => second.host;
    await world.leader([second, third]);
    const lease: any = (await world.list(Leases)).find(({ metadata }) => metadata.name === 'ticketpool');
    // Sooner than a Lease that was merely left to run out could be taken.
    expect(Date.parse(lease.spec.acquireTime) - signalledAt).toBeLessThan(12_000);
    expect((await leader.admin('/readyz')).status).toBe(503);
    // A replica that has no leader yet would give a reason.
    await eventually(async () => expect((await queue.visitors[1].ask()).json.reason).toBeUndefined());
    await queue.assertAdmittedInOrder(holders[1].visitor);

    // Past the idle timeout, the new leader still hears of the use through the old one.
    await sleep(6000);
    await assertUndisturbed([holders[0], holders[2]]);
    holders[0].socket.close();
    expect(await ended).toBe(0);
    expect(await third.stop('SIGTERM')).toBe(0);
    expect(await world.leader()).toBe(second);
    expect((await world.list(Leases)).map(({ spec }) => spec!.holderIdentity)).toEqual([
      expect.stringContaining(second.host),
      expect.stringContaining(second.host),
    ]);
  },
  { replicas: 2 },
);

scenario('the peer port refuses whoever lacks the shared secret', async (world) => {
  const address = `${world.operator.host}:${world.operator.peerPort}`;
  expect((await fetch(`http://${address}/v1`)).status).toBe(401);
  for (const headers of [{}, { authorization: `Bearer ${'A'.repeat(43)}`, 'x-ticketpool-replica': 'x' }]) {
    const [error] = await once(new WebSocket(`ws://${address}/v1`, { headers }), 'error');
    expect(error.message).toContain('401');
  }
});
