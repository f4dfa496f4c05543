import { expect } from '@jest/globals';
import { via } from '../support/crowd.js';
import { eventually } from '../support/eventually.js';
import { backend, scenario } from '../support/scenario.js';
import type { World } from '../support/world.js';

const from = (chain: string) => ({ headers: { 'x-forwarded-for': chain } });
const OVER_LIMIT = {
  status: 429,
  headers: { 'retry-after': expect.stringMatching(/^\d+$/) },
  json: { reason: 'ClientLimit' },
};

const TWO_REPLICAS = { replicas: 2, trustedProxies: ['127.0.0.0/8'] };

/** A pool of three slots, and a way to ask it once through the follower. */
async function serve(world: World, spec = {}) {
  const pool = await world.serve({ ticketsPerPod: 3, ...spec });
  const follower = via(world.replicas[1]);
  return { pool, follower, ask: (chain: string) => pool.visitor({ ...from(chain), ...follower }).ask() };
}

scenario(
  "maxPerClient ends no ticket when it is set, and goes by the client's true address",
  async (world) => {
    const { pool, ask } = await serve(world);
    const classroom = await pool.seat(3, from('192.0.2.1'));
    await pool.edit({ queue: { maxPerClient: 2 } });
    await Promise.all(classroom.map((visitor) => visitor.visit()));
    await classroom[2].leave();
    for (const chain of ['192.0.2.1', '::ffff:192.0.2.1', '192.0.2.9, 192.0.2.1', '192.0.2.1, 127.0.0.9'])
      expect(await ask(chain)).toMatchObject(OVER_LIMIT);
    const burst = await Promise.all(Array.from({ length: 6 }, () => ask('192.0.2.2')));
    expect(burst.map(({ status }) => status).sort()).toEqual([201, 202, 429, 429, 429, 429]);
  },
  TWO_REPLICAS,
);

scenario(
  'maxPerClient counts tickets and places together, also after a crash',
  async (world) => {
    const { pool, follower, ask } = await serve(world, { queue: { maxPerClient: 2 } });
    const classroom = await pool.seat(2, from('192.0.2.1'));
    await pool.seat(1, from('2001:db8:0:1::1'));
    const [waiting] = await pool.queue(1, { ...from('2001:db8:0:1:ffff::2'), ...follower });
    expect(await ask('2001:db8:0:1::3')).toMatchObject(OVER_LIMIT);
    expect(await ask('2001:db8:0:2::3')).toMatchObject({ status: 202 });

    await world.operator.restart('SIGKILL');
    await eventually(async () => {
      const { status, json } = await waiting.ask();
      expect([status, json.position, json.reason]).toEqual([202, 1, undefined]);
    }, 45_000);
    expect(await ask('192.0.2.1')).toMatchObject(OVER_LIMIT);
    expect(await ask('2001:db8:0:1::3')).toMatchObject(OVER_LIMIT);

    // A client at the limit still gets the ticket that its place was for, and one that leaves has room again.
    await classroom[1].leave();
    await waiting.enter();
    expect(await ask('192.0.2.1')).toMatchObject({ status: 202 });
    expect(JSON.stringify(await world.pods())).not.toMatch(/192\.0\.2|2001:db8/);
  },
  TWO_REPLICAS,
);

// The rest takes long, or has nothing to do with where objects are stored.
if (backend === 'memory') {
  scenario(
    'a client that is no trusted proxy cannot name another address',
    async (world) => {
      const pool = await world.serve({ ticketsPerPod: 2, queue: { maxPerClient: 1 } });
      await pool.seat(1, from('192.0.2.1'));
      expect(await pool.visitor(from('192.0.2.2')).ask()).toMatchObject(OVER_LIMIT);
    },
    { trustedProxies: ['127.0.0.9'] },
  );

  scenario('a ticket that is never used ends after 30 s, however long the idle timeout is', async (world) => {
    const pool = await world.serve({ ticketsPerPod: 2, session: { idleTimeoutSeconds: 3600 } });
    const [reader] = await pool.seat(1);
    await reader.visit();
    const askedAt = world.clock.now();
    const [absent] = await pool.seat(1);
    await world.fastForward(28);
    await pool.visitor().enterByWatching();
    expect(world.clock.now() - askedAt).toBeGreaterThanOrEqual(30_000);
    const page = await absent.get('', { accept: 'text/html' });
    expect(page).toMatchObject({ status: 403, text: expect.stringContaining('not opened in time') });
    await reader.visit();
  });
}
