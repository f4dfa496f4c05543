import { expect } from '@jest/globals';
import { WebSocket } from 'ws';
import { Annotation } from '../../src/api/names.js';
import { Pods } from '../../src/kube/store.js';
import { formatLedger, ledgerOf } from '../../src/pool/ledger/format.js';
import { eventually } from '../support/eventually.js';
import { backend, scenario } from '../support/scenario.js';
import { echo, type Visitor } from '../support/visitor.js';
import type { World } from '../support/world.js';

const replicas = 2;
const HOUR = 3600;
const PAGE = { accept: 'text/html' };

/** Moves a ticket's grant into the past, so that no test has to wait for an hour. */
async function age(world: World, visitor: Visitor, seconds: number) {
  const name = await visitor.pod();
  const cookie = visitor.jar.header(new URL(visitor.url!));
  await eventually(async () => {
    const pod = (await world.pods()).find(({ metadata }) => metadata.name === name)!;
    const ledger = ledgerOf(pod)!;
    const tickets = ledger.tickets.map((ticket) =>
      cookie.includes(ticket.uid) ? { ...ticket, start: world.clock.now() - seconds * 1000 } : ticket,
    );
    const annotations = { [Annotation.tickets]: formatLedger({ ...ledger, tickets }) };
    const { resourceVersion } = pod.metadata;
    await world.patch(Pods, name, { metadata: { resourceVersion, annotations } });
  });
}

function closing(socket: WebSocket) {
  return eventually(() => expect(socket.readyState).toBe(WebSocket.CLOSED), 45_000);
}

async function expectFarewell(visitor: Visitor, why: string) {
  expect(await visitor.get('data')).toMatchObject({ status: 403, json: { reason: 'NoTicket' } });
  expect(await visitor.get('', PAGE)).toMatchObject({ status: 403, text: expect.stringContaining(why) });
}

scenario(
  'from the moment that podReuse is Never, nobody gets a used Pod or a base Pod, whatever crashes',
  async (world) => {
    const pool = await world.serve({ spareTickets: 2, maxScaledPods: 1, cooldownSeconds: 600 });
    await pool.until({ freeTickets: 2 });
    const via = () => world.replicas.at(-1)!.host;
    const [onBase, earlier] = await pool.seat(2, { via });
    const used = [await onBase.pod(), await earlier.pod()];
    const enterAfresh = async (visitor = pool.visitor({ via })) => {
      const pod = await (await visitor.enter()).pod();
      expect(used).not.toContain(pod);
      used.push(pod);
      return visitor;
    };
    await earlier.leave();

    await pool.edit({ podReuse: 'Never' });
    const first = await enterAfresh();
    expect(await onBase.pod()).toBe(used[0]);
    await onBase.leave();
    expect(await pool.condition('Ready', 'True', 'BasePodsUnused')).toContain('replicas to 0');
    await pool.event('BasePodsUnused');

    // The operator dies between a ticket's end and the removal of its Pod, or about then.
    const [second] = await pool.queue(1, { via });
    await first.leave();
    await world.operator.restart('SIGKILL');
    await enterAfresh(second);

    // The app's container starts again, but in a Pod whose volumes hold what the visitor left.
    await second.get('do/crash');
    await enterAfresh();
    await expectFarewell(second, 'The app crashed');
    await eventually(async () => {
      expect((await world.pods('scaled')).map(({ metadata }) => metadata.name)).toEqual(used.slice(-1));
    });
    expect((await world.pods('base')).map(({ metadata }) => metadata.name)).toEqual([used[0]]);
  },
  { replicas },
);

for (const mode of backend === 'cluster' ? (['Cookie'] as const) : (['Path', 'Cookie'] as const)) {
  scenario(
    `in ${mode} mode a tab that only pings is closed and told why`,
    async (world) => {
      const pool = await world.serve({ ticketsPerPod: 2, routing: { mode } });
      const via = () => world.replicas.at(-1)!.host;
      const [forgotten, busy] = await pool.seat(2, { via });
      const [quiet, chatty] = await Promise.all([forgotten.connect(), busy.connect()]);
      const typing = setInterval(() => chatty.send('typing'), 100);
      chatty.once('close', () => clearInterval(typing));
      const next = pool.visitor();

      const editedAt = Date.now();
      await pool.edit({ session: { inactivityTimeoutSeconds: 4 } });
      await eventually(async () => {
        quiet.ping();
        quiet.pong();
        expect(await next.ask()).toMatchObject({ status: 201 });
      }, 45_000);
      await expect(echo(quiet, 'anyone?')).rejects.toThrow();
      expect(Date.now() - editedAt).toBeGreaterThanOrEqual(4000);
      await pool.edit({ session: { inactivityTimeoutSeconds: null } });
      await Promise.all([echo(chatty, 'still mine'), next.visit()]);

      // The reason is not lost with the operator.
      await world.operator.restart('SIGKILL');
      forgotten.via = () => world.operator.host;
      await expectFarewell(forgotten, 'You did not use the app');
    },
    { replicas },
  );

  scenario(
    `in ${mode} mode a tab that is too old is closed and told why, though the leader has crashed`,
    async (world) => {
      const pool = await world.serve({ routing: { mode }, session: { maxLifetimeSeconds: HOUR } });
      const [holder] = await pool.seat(1, { via: () => world.replicas.at(-1)!.host });
      const socket = await holder.connect();
      await age(world, holder, HOUR - 1);
      await world.operator.restart('SIGKILL');
      const next = await pool.visitor().enter();
      await closing(socket);
      await expectFarewell(holder, 'time limit');

      // The page is shown once, and its holder may come again.
      expect(await holder.request('GET', '', PAGE)).toMatchObject({ status: 200, json: undefined });
      await next.leave();
      await (await holder.enter()).visit();
    },
    { replicas },
  );
}

// The rest takes long, or has nothing to do with where objects are stored.
if (backend === 'memory') {
  scenario('a limit that is set on a live pool counts from the edit', async (world) => {
    const pools = await Promise.all([world.serve(), world.serve({}, { name: 'other' })]);
    const holders = await Promise.all(pools.map((pool) => pool.visitor().enter()));
    const sockets = await Promise.all(holders.map((holder) => holder.connect()));
    await age(world, holders[0], HOUR);
    // By its turn, the second socket has been silent for longer than its limit.
    for (const [index, limit] of ['maxLifetimeSeconds', 'inactivityTimeoutSeconds'].entries()) {
      const editedAt = world.clock.now();
      await pools[index].edit({ session: { [limit]: 2 } });
      await world.fastForward(1);
      await closing(sockets[index]);
      expect(world.clock.now() - editedAt).toBeGreaterThanOrEqual(2000);
    }
  });

  scenario('a restart does not turn a new lifetime against the tickets from before it', async (world) => {
    const pool = await world.serve({ ticketsPerPod: 2 });
    const [earlier] = await pool.seat(1);
    await age(world, earlier, 2 * HOUR);
    await pool.edit({ session: { maxLifetimeSeconds: HOUR } });
    await world.operator.restart();

    // The end of this one shows that the new leader has judged them both.
    const [later] = await pool.seat(1);
    const socket = await later.connect();
    await age(world, later, 2 * HOUR);
    await closing(socket);
    await earlier.visit();
  });

  scenario('a shorter lifetime lets no ticket live longer than the old one did', async (world) => {
    const pool = await world.serve({ session: { maxLifetimeSeconds: 2 * HOUR } });
    const [holder] = await pool.seat(1);
    const socket = await holder.connect();
    await age(world, holder, 2 * HOUR - 3);
    await pool.edit({ session: { maxLifetimeSeconds: HOUR } });
    await closing(socket);
  });
}
