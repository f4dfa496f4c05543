import { expect } from '@jest/globals';
import { via } from '../support/crowd.js';
import { eventually } from '../support/eventually.js';
import { scenario } from '../support/scenario.js';

scenario(
  'tabs that let their offers pass get no new ones under the next leader, whichever replica they were on',
  async (world) => {
    const [leader, follower] = world.replicas;
    const pool = await world.serve({ ticketsPerPod: 2 });
    const holders = await pool.hold(2, via(follower));
    const tabs = [...(await pool.queue(1, via(leader))), ...(await pool.queue(1, via(follower)))];
    for (const tab of tabs) await tab.watch();
    for (const holder of holders) await holder.leave();
    await pool.until({ freeTickets: 0, waiting: 0 });
    await world.fastForward(30);
    await pool.until({ freeTickets: 2 }, 60_000);
    const [onlyHolder] = await pool.hold(1, via(follower));
    await pool.until({ freeTickets: 1, activeTickets: 1 });

    await leader.stop();
    expect(await world.leader()).toBe(follower);
    tabs[0].via = () => follower.host;
    const watch = await tabs[0].watch();
    await eventually(() => expect(watch.offered).toBe(true));
    await pool.visitor(via(follower)).enter(10_000);

    // They still have their places, and are next once they ask.
    const [newcomer] = await pool.queue(1, via(follower));
    expect((await tabs[1].ask()).status).toBe(202);
    await onlyHolder.leave();
    expect([(await newcomer.ask()).status, (await tabs[1].ask()).status]).toEqual([202, 201]);
  },
  { replicas: 2 },
);
