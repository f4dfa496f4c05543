import { once } from 'node:events';
import { expect } from '@jest/globals';
import { openMovingSocket } from '../support/moving-socket.js';
import { scenario } from '../support/scenario.js';
import { sidecarPid, WITH_SIDECAR } from '../support/sidecar.js';

scenario(
  'once a socket has resumed elsewhere, or its page knows that it is gone, its drop holds the slot no longer',
  async (world) => {
    const session = { ...WITH_SIDECAR.session, idleTimeoutSeconds: 5 };
    const pool = await world.serve({ ...WITH_SIDECAR, ticketsPerPod: 2, session }, { replicas: 0 });
    const moved = await openMovingSocket(await pool.visitor().enter());
    const lost = await openMovingSocket(await pool.visitor().enter());

    moved.moveTo(world.replicas[1]);
    expect(await moved.says('moved')).toBe('moved');
    moved.socket.link.close(1001);
    moved.socket.terminate();
    await world.fastForward(10);
    await pool.until({ activeTickets: 1 }, 20_000);

    process.kill(sidecarPid((await world.pods())[0]), 'SIGKILL');
    expect(await once(lost.socket, 'close')).toEqual([1006, '']);
    await world.fastForward(10);
    await pool.until({ activeTickets: 0 }, 20_000);
  },
  { replicas: 2, flags: ['--sidecar-image=ticketpool'] },
);
