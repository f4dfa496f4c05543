/** Resumable sockets in an upgrade. */
import { expect } from '@jest/globals';
import { eventually } from '../support/eventually.js';
import { openMovingSocket } from '../support/moving-socket.js';
import { buildRelease, EARLY_0_1, LATE_0_1 } from '../support/released.js';
import { scenario } from '../support/scenario.js';

const SPEC = { ticketsPerPod: 2, session: { reconnectSeconds: 60 } };

scenario(
  'a resume that meets a replica of the early 0.1 is tried again, and never reaches the app',
  async (world) => {
    const released = await world.addReplica({ command: (await buildRelease(EARLY_0_1)).command });
    const { moveTo, says, dialled } = await openMovingSocket(
      await (await world.serve(SPEC)).visitor().enter(),
    );
    moveTo(released);
    const answer = says('meanwhile');
    await eventually(() =>
      expect(dialled.filter((host) => host === released.host).length).toBeGreaterThan(2),
    );
    moveTo(world.operator);
    expect(await answer).toBe('meanwhile');
  },
  { timeoutMs: 300_000 },
);

scenario("the late 0.1 and today's code each relay a resume to the other", async (world) => {
  const released = await world.addReplica({ command: (await buildRelease(LATE_0_1)).command });
  const pool = await world.serve(SPEC);
  for (const [holding, relaying] of [world.replicas, [released, world.operator]]) {
    const { moveTo, says } = await openMovingSocket(await pool.visitor().enter(), holding);
    expect(await says('direct')).toBe('direct');
    moveTo(relaying);
    expect(await says('relayed')).toBe('relayed');
  }
});
