import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { request, type IncomingMessage } from 'node:http';
import { text } from 'node:stream/consumers';
import { expect } from '@jest/globals';
import { WebSocket } from 'ws';
import { Informer } from '../../src/kube/informer.js';
import { Pods } from '../../src/kube/store.js';
import { createLogger } from '../../src/log/logger.js';
import { ledgerOf } from '../../src/pool/ledger/format.js';
import { eventually } from '../support/eventually.js';
import type { PoolHandle } from '../support/pool-handle.js';
import type { Replica } from '../support/replica.js';
import { backend, scenario } from '../support/scenario.js';
import { echo } from '../support/visitor.js';
import type { World } from '../support/world.js';

const routing = { mode: 'Connection' } as const;

/** Answers an upload at once with how many it is reading, and at its end with its hash. */
const HASHING_APP = `
let reading = 0;
require('http').createServer((req, res) => {
  if (req.method !== 'POST') return res.end();
  res.setHeader('reading', ++reading).flushHeaders();
  const hash = require('crypto').createHash('md5');
  req.on('data', (chunk) => hash.update(chunk)).on('end', () => {
    reading--;
    res.end(hash.digest('hex'));
  });
}).listen(process.env.PORT, '127.0.0.1');`;

const dial = (pool: PoolHandle, { host }: Replica, headers = {}) =>
  new WebSocket(`ws://${host}:${pool.port}/app/`, { headers }).on('error', () => {});

async function connect(...args: Parameters<typeof dial>) {
  const socket = dial(...args);
  await once(socket, 'open');
  return socket;
}

/** Goes by the live status, which is a second ahead of the stored one. */
const waiting = (replica: Replica, count: number) =>
  eventually(async () =>
    expect((await (await replica.admin('/pools')).json())[0].status.waiting).toBe(count),
  );

async function roles(world: World) {
  const leader = await world.leader();
  return { leader, follower: world.replicas.find((replica) => replica !== leader)! };
}

// In memory, the test's own process would have to carry every byte three times.
if (backend === 'cluster')
  scenario(
    'large uploads through two replicas are served in order of arrival, and never more at once than the slots',
    async (world) => {
      const app = { container: { command: [process.execPath, '-e', HASHING_APP] } };
      const pool = await world.serve({ routing, ticketsPerPod: 2 }, app);
      const { leader } = await roles(world);
      const seated: number[] = [];
      const uploads = [] as { finish: () => void; response: Promise<IncomingMessage>; hash: string }[];
      for (let number = 0; number < 6; number++) {
        const body = Buffer.alloc(8 * 2 ** 20, `${number}`);
        const { host } = world.replicas[number % 2];
        const upload = request({ host, port: pool.port, path: '/app/', method: 'POST', agent: false });
        const response = once(upload, 'response').then(([res]) => seated.push(number) && res);
        upload.write(body);
        uploads.push({
          finish: () => upload.end(),
          response,
          hash: createHash('md5').update(body).digest('hex'),
        });
        await (number < 2 ? response : waiting(leader, number - 1));
      }
      for (const [number, { finish, response, hash }] of uploads.entries()) {
        const next = Math.min(number + 1, uploads.length - 1);
        await uploads[next].response;
        expect(seated).toEqual([...Array(next + 1).keys()]);
        finish();
        expect(Number((await response).headers.reading)).toBeLessThanOrEqual(2);
        expect(await text(await response)).toBe(hash);
      }
      await pool.until({ activeTickets: 0, waiting: 0, freeTickets: 2 });
      expect(await leader.metric('ticketpool_tickets_ended_total', { reason: 'released' })).toBe(6);
    },
    { replicas: 2 },
  );

scenario(
  'connections keep their order through a change of leader, and a killed replica leaves no ticket or place behind',
  async (world) => {
    const pool = await world.serve({ routing });
    const { leader, follower } = await roles(world);
    await connect(pool, leader);
    dial(pool, leader);
    await waiting(leader, 1);
    const first = connect(pool, follower);
    await waiting(leader, 2);
    const second = connect(pool, follower);
    await waiting(leader, 3);

    await leader.restart('SIGKILL');
    await world.leader();
    // The pool's idle timeout is ten minutes.
    await world.fastForward(8);
    expect(await echo(await first, 'first')).toBe('first');
    await waiting(follower, 1);
    (await first).close();
    (await second).close();
    await pool.until({ activeTickets: 0, waiting: 0, freeTickets: 1 });
  },
  { replicas: 2 },
);

scenario(
  'the limits count a connection while it lasts, and not against the one that follows it at once',
  async (world) => {
    const identity = { header: 'X-User', maxTicketsPerUser: 1 };
    const pool = await world.serve({ routing, identity, queue: { maxLength: 0 } });
    const get = async (user: string) => {
      const answer = await fetch(pool.entry, { headers: { 'x-user': user } });
      return `${answer.status} ${(await answer.json()).reason ?? 'from the app'}`;
    };
    for (const user of ['ada', 'ada', 'ada', 'bob', 'ada']) expect(await get(user)).toBe('200 from the app');

    const socket = await connect(pool, world.operator, { 'x-user': 'ada' });
    expect([await get('ada'), await get('bob')]).toEqual(['429 UserLimit', '503 QueueFull']);
    await pool.edit({ queue: { maxLength: 1, maxWaitSeconds: 1 } });
    expect(await get('bob')).toBe('503 WaitedTooLong');
    await waiting(world.operator, 0);
    expect(await world.operator.metric('ticketpool_refusals_total')).toBe(3);
    expect(await echo(socket, 'still mine')).toBe('still mine');
  },
  { trustedProxies: ['127.0.0.1'] },
);

scenario(
  'one patch ends a ticket and grants the next, also after the pool has left Connection mode',
  async (world) => {
    const pool = await world.serve({ routing });
    const ledgers: number[] = [];
    const watching = new AbortController();
    const pods = new Informer(
      world.store,
      Pods,
      { namespace: world.namespace },
      createLogger('error', 'readable'),
    );
    pods.onChange((pod) => void (pod && ledgerOf(pod) && ledgers.push(ledgerOf(pod)!.tickets.length)));
    const watched = pods.run(watching.signal);
    try {
      const holder = await connect(pool, world.operator);
      const others = Array.from({ length: 10 }, async () => (await fetch(pool.entry)).json());
      await waiting(world.operator, 10);
      await pool.edit({ routing: { mode: 'Path' } });
      holder.close();
      for (const answer of await Promise.all(others)) expect(answer.url).toBe('/');
      await eventually(() => expect([ledgers.at(-1), world.checker.granted.size]).toEqual([0, 11]));
      // Without it the Pod is empty eleven times. A busy machine may miss some of the chances.
      expect(ledgers.filter((tickets) => tickets === 0).length).toBeLessThan(11);
    } finally {
      watching.abort();
      await watched;
    }
  },
);
