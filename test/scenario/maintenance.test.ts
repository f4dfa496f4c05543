import { expect } from '@jest/globals';
import { once } from 'node:events';
import { kubeTime } from '../../src/api/objects.js';
import { TicketPools } from '../../src/kube/store.js';
import { eventually } from '../support/eventually.js';
import { scenario } from '../support/scenario.js';

const message = 'New data <b>today</b>';

scenario('a maintenance is announced, ends every ticket, pauses the pool, and passes', async (world) => {
  const pool = await world.serve({ ticketsPerPod: 2 });
  const inSeconds = (seconds: number) => kubeTime(world.clock.now() + seconds * 1000);
  const [holder] = await pool.hold(2);
  const socket = await holder.connect();
  const closed = once(socket, 'close');
  const [waiter] = await pool.queue(1);
  const pushed: any[] = [];
  (await waiter.watch()).socket.on('message', (data: Buffer) => pushed.push(JSON.parse(data.toString())));

  const announced = { start: inSeconds(600), end: inSeconds(900), message };
  await pool.edit({ maintenance: announced });
  const { json: left } = await holder.get('_ticket');
  expect(left.reason).toBe('maintenance');
  expect(left.endsInSeconds).toBeGreaterThan(540);
  await eventually(
    () => expect(pushed.at(-1)).toMatchObject({ position: 1, maintenance: announced }),
    10_000,
  );

  await pool.edit({ maintenance: null });
  expect((await holder.get('_ticket')).json).toEqual({ endsInSeconds: null, reason: null });
  expect((await waiter.ask()).json.maintenance).toBeUndefined();

  await pool.edit({ maintenance: { start: inSeconds(2), message } });
  await world.fastForward(2);
  await closed;
  expect(await holder.get()).toMatchObject({ status: 403, json: { ended: 'maintenance' } });
  await pool.until({ state: 'Paused', activeTickets: 0, freeTickets: 0 });
  expect(await pool.condition('Ready', 'False', 'Paused')).toContain('maintenance');
  expect(await pool.visitor().ask()).toMatchObject({
    status: 503,
    json: {
      reason: 'Paused',
      message: expect.stringContaining('down for maintenance'),
      maintenance: { message, startsInSeconds: 0 },
    },
  });

  await pool.edit({ maintenance: { end: inSeconds(2) } });
  await world.fastForward(2);
  await (await waiter.enter()).visit();
  expect((await waiter.get('_ticket')).json.reason).toBeNull();
  await pool.until({ state: 'Ready', activeTickets: 1 });
});

scenario(
  'a maintenance that passed while no operator ran still ends the tickets from before it',
  async (world) => {
    const pool = await world.serve();
    const [holder] = await pool.hold(1);
    await world.operator.stop();
    const start = world.clock.now() + 1000;
    const maintenance = { start: kubeTime(start), end: kubeTime(start + 1000) };
    await world.patch(TicketPools, 'app', { spec: { maintenance } });
    await world.fastForward(2);
    await eventually(() => expect(world.clock.now()).toBeGreaterThan(start + 1000));
    await world.operator.start();
    await (await pool.visitor().enter()).visit();
    expect((await holder.get()).json.ended).toBe('maintenance');
  },
);
