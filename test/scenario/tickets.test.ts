import { expect } from '@jest/globals';
import { once } from 'node:events';
import { eventually } from '../support/eventually.js';
import { scenario } from '../support/scenario.js';
import { echo } from '../support/visitor.js';

for (const mode of ['Path', 'Subdomain', 'Cookie'] as const) {
  scenario(`in ${mode} mode a ticket opens its Pod for its holder alone, until it ends`, async (world) => {
    const pool = await world.serve({ routing: { mode } }, { replicas: 2 });
    expect(await pool.visitor().request('GET', '')).toMatchObject({ status: 200, json: undefined });
    const [holder, other] = await pool.seat(2);
    const { pod, url, headers } = await holder.visit('a%2Fb?c=d+e');
    expect(url).toBe('/a%2Fb?c=d+e');
    expect(headers.cookie).toBeUndefined();
    expect(await other.pod()).not.toBe(pod);

    const stranger = pool.visitor();
    stranger.url = holder.url;
    const cookie = holder.jar.header(new URL(holder.url!));
    expect(await stranger.get('data')).toMatchObject({ status: 403 });
    await expect(stranger.connect()).rejects.toThrow('403');

    const socket = await holder.connect();
    expect(await echo(socket, 'hello')).toBe('hello');
    await Promise.all([once(socket, 'close'), holder.leave()]);
    expect(await stranger.get('data', { cookie })).toMatchObject({ status: 403 });
    await pool.until({ activeTickets: 1, freeTickets: 1 });
  });
}

scenario('an idle ticket is released, but not one with a connection or with requests', async (world) => {
  const pool = await world.serve({ ticketsPerPod: 4 });
  const [connected, busy, idle] = await pool.seat(4);
  const socket = await connected.connect();
  await Promise.all([busy.visit(), idle.visit()]);
  const meanwhile = await busy.connect();
  await pool.edit({ session: { idleTimeoutSeconds: 4 } });
  meanwhile.close();
  // The last to come has never used its ticket.
  await eventually(async () => {
    await busy.visit();
    await pool.until({ activeTickets: 2, freeTickets: 2 }, 0);
  }, 45_000);
  expect(await idle.get()).toMatchObject({ status: 403 });
  await busy.visit();

  // By the time that this ticket has run out too, the silent socket has outlasted the timeout twice.
  await world.fastForward(4);
  await pool.until({ activeTickets: 1 });
  expect(await echo(socket, 'still mine')).toBe('still mine');
  const closedAt = world.clock.now();
  socket.close();
  await once(socket, 'close');
  await world.fastForward(3);
  await pool.until({ activeTickets: 0, freeTickets: 4 });
  expect(world.clock.now() - closedAt).toBeGreaterThanOrEqual(4000);
});
