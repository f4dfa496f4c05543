import { expect } from '@jest/globals';
import { once } from 'node:events';
import { Leases } from '../../src/kube/store.js';
import { assertUndisturbed, holdersVia, queueVia, via } from '../support/crowd.js';
import { eventually } from '../support/eventually.js';
import { scenario } from '../support/scenario.js';

scenario('kill -9 cuts sockets with no close frame, and gives no Lease back', async (world) => {
  const [{ socket }] = await holdersVia(await world.serve(), [world.operator]);
  const closed = once(socket, 'close');
  expect(await world.operator.stop('SIGKILL')).toBeNull();
  expect((await closed)[0]).toBe(1006);
  const holder = expect.stringContaining(`${world.operator.host}:${world.operator.peerPort}`);
  expect((await world.list(Leases)).flatMap(({ spec }) => spec?.holderIdentity ?? [])).toEqual([
    holder,
    holder,
  ]);
});

scenario(
  'after kill -9 of the leader, tickets stay valid, admission resumes, and the queue keeps its order',
  async (world) => {
    const [leader, second, third] = world.replicas;
    const pool = await world.serve({ ticketsPerPod: 3 });
    const [cut, ...others] = await holdersVia(pool, [leader, second, third]);
    const queue = await queueVia(pool, [leader, third, second, leader]);
    expect(await world.leader()).toBe(leader);

    await leader.stop('SIGKILL');
    for (const visitor of [cut.visitor, queue.visitors[0], queue.visitors[3]])
      visitor.via = () => second.host;
    expect(await cut.visitor.pod()).toBe(cut.pod);
    await assertUndisturbed(others);
    const late = pool.visitor(via(third));
    expect(await late.ask()).toMatchObject({ status: 202, json: { reason: 'ClusterUnavailable' } });

    await world.fastForward(16);
    await world.leader();
    await eventually(async () => expect((await late.ask()).json).toMatchObject({ position: 5 }));
    await queue.assertAdmittedInOrder(cut.visitor);
    await assertUndisturbed(others);
  },
  { replicas: 3 },
);

scenario(
  'a leader that drains hands over its queue, and its open socket goes on counting as use',
  async (world) => {
    const [leader, follower] = world.replicas;
    const pool = await world.serve({ ticketsPerPod: 2, session: { idleTimeoutSeconds: 5 } });
    const [staying, leaving] = await holdersVia(pool, [leader, follower]);
    const queue = await queueVia(pool, [leader, follower, leader]);

    const { ended } = leader.run!;
    leader.signal('SIGTERM');
    for (const visitor of [staying.visitor, ...queue.visitors]) visitor.via = () => follower.host;
    await world.leader([follower]);
    await eventually(async () => expect((await queue.visitors[2].ask()).json).toMatchObject({ position: 3 }));
    await queue.assertAdmittedInOrder(leaving.visitor);

    // The end of this ticket, which is younger and has no socket, shows that the idle timeout has passed.
    await queue.visitors[2].leave();
    await pool.hold(1, via(follower));
    await world.fastForward(6);
    await pool.until({ activeTickets: 1 });
    await assertUndisturbed([staying]);
    staying.socket.close();
    expect(await ended).toBe(0);
  },
  { replicas: 2 },
);
