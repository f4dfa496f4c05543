import { expect } from '@jest/globals';
import { once } from 'node:events';
import { via } from '../support/crowd.js';
import { eventually } from '../support/eventually.js';
import { scenario } from '../support/scenario.js';
import type { Visitor } from '../support/visitor.js';

scenario(
  'every replica tells a holder the same time left, by activity on any of them, and asking is no activity',
  async (world) => {
    const [leader, follower] = world.replicas;
    const pool = await world.serve({ session: { inactivityTimeoutSeconds: 600, maxLifetimeSeconds: 3600 } });
    const [holder] = await pool.hold(1);
    const timeLeftOn = async (replica) => (await Object.assign(holder, via(replica)).get('_ticket')).json;

    for (const [active, asked] of [world.replicas, world.replicas.toReversed()]) {
      await eventually(async () => expect((await timeLeftOn(asked)).endsInSeconds).toBeLessThanOrEqual(597));
      const usedAt = Date.now();
      await Object.assign(holder, via(active)).visit();
      const { reason, endsInSeconds } = await timeLeftOn(asked);
      expect(reason).toBe('inactive');
      expect(endsInSeconds).toBeGreaterThanOrEqual(600 - (Date.now() - usedAt) / 1000);
    }

    // A tightened lifetime counts from the edit, which only the leader knows.
    const editedAt = Date.now();
    await pool.edit({ session: { maxLifetimeSeconds: 300 } });
    for (const replica of [follower, leader]) {
      const { endsInSeconds } = await eventually(async () => {
        const left = await timeLeftOn(replica);
        expect([left.reason, left.endsInSeconds <= 298]).toEqual(['lifetime', true]);
        return left;
      });
      expect(endsInSeconds).toBeGreaterThanOrEqual(300 - (Date.now() - editedAt) / 1000);
    }
  },
  { replicas: 2 },
);

scenario(
  'a socket that is dropped on a follower keeps its ticket for reconnectSeconds, and a closed tab does not',
  async (world) => {
    const pool = await world.serve({ ticketsPerPod: 2, session: { reconnectSeconds: 10 } });
    const [dropped, closed] = await pool.seat(2, via(world.replicas[1]));
    const sockets = [await dropped.connect(), await closed.connect()];
    await pool.edit({ session: { idleTimeoutSeconds: 1 } });
    const ended = (holder: Visitor) =>
      eventually(async () => expect((await holder.get('_ticket')).status).toBe(403), 30_000);

    const droppedAt = Date.now();
    sockets[0].terminate();
    sockets[1].close(1001);
    await once(sockets[1], 'close');
    await ended(closed);
    expect((await dropped.get('_ticket')).status).toBe(200);
    await ended(dropped);
    expect(Date.now() - droppedAt).toBeGreaterThanOrEqual(10_000);
  },
  { replicas: 2 },
);
