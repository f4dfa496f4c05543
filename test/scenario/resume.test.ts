import { once } from 'node:events';
import { expect } from '@jest/globals';
import { openMovingSocket } from '../support/moving-socket.js';
import { scenario } from '../support/scenario.js';
import { echo } from '../support/visitor.js';
import type { World } from '../support/world.js';

/** A socket that the first replica holds, and that the second relays. */
async function relayedSocket(world: World) {
  const pool = await world.serve({ session: { reconnectSeconds: 60 } });
  const visitor = await pool.visitor().enter();
  const { socket, moveTo, says } = await openMovingSocket(visitor);
  moveTo(world.replicas[1]);
  expect(await says('relayed')).toBe('relayed');
  return { visitor, closed: once(socket, 'close') };
}

scenario(
  'a socket resumes through another replica, and closes when its ticket ends',
  async (world) => {
    const { visitor, closed } = await relayedSocket(world);
    await visitor.leave();
    expect(await closed).toEqual([1006, '']);
  },
  { replicas: 2 },
);

scenario(
  'a socket closes when the replica that holds it dies, and its ticket stays',
  async (world) => {
    const { visitor, closed } = await relayedSocket(world);
    await world.operator.stop('SIGKILL');
    const killedAt = world.clock.now();
    await world.fastForward(23);
    expect(await closed).toEqual([1006, '']);
    expect(world.clock.now() - killedAt).toBeLessThan(30_000);
    visitor.via = () => world.replicas[1].host;
    expect(await echo(await visitor.connect(), 'still mine')).toBe('still mine');
  },
  { replicas: 2 },
);
