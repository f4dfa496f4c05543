import { expect } from '@jest/globals';
import { scenario } from '../support/scenario.js';
import { echo } from '../support/visitor.js';

scenario(
  'after kill -9 and a restart, each cookie opens its own Pod and no slot is given twice',
  async (world) => {
    const pool = await world.serve({ ticketsPerPod: 2, spareTickets: 6, maxScaledPods: 2 });
    await pool.until({ freeTickets: 6 });
    const holders = await pool.seat(5);
    const pods = await Promise.all(holders.map((holder) => holder.pod()));

    await world.operator.restart('SIGKILL');
    expect(await Promise.all(holders.map((holder) => holder.pod()))).toEqual(pods);
    expect(await echo(await holders[4].connect(), 'back')).toBe('back');

    const [last] = await pool.seat(1);
    expect(await last.pod()).toBe(pods[4]);
    const [next] = await pool.queue(1);
    await pool.until({ activeTickets: 6, freeTickets: 0, scaledPods: 2 });
    await holders[0].leave();
    await next.enter();
    expect(await next.pod()).toBe(pods[0]);
  },
);

scenario('a kill -9 in the middle of a burst loses no ticket that was handed out', async (world) => {
  const pool = await world.serve({ ticketsPerPod: 10 }, { replicas: 2 });
  const crowd = Array.from({ length: 30 }, () => pool.visitor());
  const requests = crowd.map((visitor) => visitor.ask());
  await Promise.any(requests.map(async (reply) => expect((await reply).status).toBe(201)));
  await world.operator.restart('SIGKILL');
  await Promise.allSettled(requests);
  await world.leader();

  // A ticket whose answer was lost holds its slot until it runs out, so fewer than 20 may get in.
  await Promise.all(crowd.filter(({ url }) => !url).map((visitor) => visitor.ask()));
  const pods = await Promise.all(crowd.filter(({ url }) => url).map((holder) => holder.pod()));
  for (const name of pods) expect(pods.filter((other) => other === name).length).toBeLessThanOrEqual(10);
  await pool.until({ activeTickets: 20, freeTickets: 0 });
});
