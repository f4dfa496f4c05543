import { expect } from '@jest/globals';
import { Events } from '../../src/kube/store.js';
import { freePort } from '../support/free-port.js';
import { scenario } from '../support/scenario.js';

scenario(
  'a pool whose port is not among --ports says so in an Event, and is served all the same',
  async (world) => {
    const port = await freePort();
    await world.addReplica({ flags: ['--ports', `${port}`] });
    await world.serve({ port, spareTickets: 0 }, { name: 'listed' });
    const pool = await world.serve({ spareTickets: 0 }, { name: 'unlisted' });
    expect(await pool.event('PortNotListed')).toMatchObject({
      type: 'Warning',
      message: expect.stringContaining(`Port ${pool.port} is not among the operator's --ports (${port})`),
    });
    await pool.hold(1);
    expect((await world.list(Events)).filter((event) => event['reason'] === 'PortNotListed')).toHaveLength(1);
  },
  { replicas: 0 },
);
