/** `ticketpool check` against real pools, directly and through an nginx that is set up wrongly in one way at a time. */
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { text } from 'node:stream/consumers';
import { afterAll, beforeAll, expect, test } from '@jest/globals';
import { kubeTime } from '../../src/api/objects.js';
import { COMMAND } from '../support/cluster-backend.js';
import { eventually } from '../support/eventually.js';
import { freePort } from '../support/free-port.js';
import type { PoolHandle } from '../support/pool-handle.js';
import { World } from '../support/world.js';
import { ticketpool } from '../command/ticketpool.js';
import { startNginx } from './programs.js';

const world = new World({ trustedProxies: ['127.0.0.1/32'] });
/** Nothing but the check itself frees a slot in time. */
const POOL = {
  spareTickets: 0,
  maxScaledPods: 0,
  session: { idleTimeoutSeconds: 600, reconnectSeconds: 600 },
};
const serve = (name: string, spec: object) => world.serve({ ...POOL, ...spec }, { name });
let roomy: PoolHandle;
let programs: PoolHandle;

beforeAll(async () => {
  await world.start();
  [roomy, programs] = await Promise.all([
    serve('roomy', { ticketsPerPod: 20 }),
    serve('programs', { routing: { mode: 'Connection' }, ticketsPerPod: 2 }),
  ]);
});
afterAll(async () => {
  const faults = world.faults();
  await world.stop();
  expect(faults).toEqual([]);
});

const check = (url: string, ...flags: string[]) => ticketpool(['check', url, '--hold', '0.2', ...flags]);

test.each([
  { mode: 'Path' },
  { mode: 'Cookie', basePath: '/', domain: 'app.localhost' },
  { mode: 'Subdomain', basePath: '/', domain: 'app.localhost' },
  { mode: 'Connection' },
])('in $mode mode it holds a WebSocket and gives its ticket back', async (routing) => {
  const pool = await serve(routing.mode.toLowerCase(), { routing });
  const { code, stdout, stderr } = await check(pool.entry.replace(/\/$/, ''));
  expect([code, stderr]).toEqual([0, '']);
  expect(stdout).toMatch(/^Got a ticket after.*A WebSocket stayed open for 0.2 s.*1 of 1 visitor passed/s);
  await pool.until({ activeTickets: 0, freeTickets: 1 }, 5000);
});

test('it finds the pool from the root of its port, from an address below it, and by a Host header', async () => {
  const named = await serve('named', { routing: { mode: 'Subdomain', domain: 'named.example.org' } });
  const results = await Promise.all([
    check(`http://127.0.0.1:${roomy.port}`),
    check(`${roomy.entry}some/page`),
    check(`${programs.entry.replace('http', 'ws')}some/socket`),
    check(`http://127.0.0.1:${named.port}/named/`, '--header', 'Host: named.example.org'),
  ]);
  expect(results.map(({ code, stderr }) => [code, stderr])).toEqual(results.map(() => [0, '']));
});

const HOST = 'proxy_set_header Host $http_host;';
const SOCKETS =
  'proxy_http_version 1.1; proxy_set_header Upgrade $http_upgrade; proxy_set_header Connection upgrade;';

async function behindNginx({ port: upstream, entry }: PoolHandle, directives: string) {
  const port = await freePort();
  await startNginx(
    `server { listen 127.0.0.1:${port}; keepalive_timeout 1h; location / { ${directives} proxy_pass http://127.0.0.1:${upstream}; } }`,
    port,
  );
  return entry.replace(`:${upstream}/`, `:${port}/`);
}

test.each([
  ['passes no Upgrade', HOST, /WebSockets do not get through.*\n {2}Fix: .*Upgrade/],
  [
    'has a short timeout',
    `${HOST} ${SOCKETS} proxy_read_timeout 2s;`,
    /WebSocket was cut after \d+ s.*\n {2}Fix: Raise/,
  ],
  [
    'redirects to a sign-in',
    'return 302 https://login.example.org/start?secret;',
    /A sign-in is in the way: .* to https:\/\/login.example.org\/start\.\n.*--header/,
  ],
  ['asks for a password', 'return 401;', /A sign-in is in the way/],
  ['leads to another server', 'return 404;', /no pool at this address.*\n {2}Fix: Lead/],
  [
    'changes the path',
    `${HOST} rewrite ^ /elsewhere$uri break;`,
    /no pool at this address, although the gateway answers/,
  ],
])('it names an entrance that %s, and holds no ticket afterwards', async (_name, directives, problem) => {
  const pools = [roomy, programs];
  const results = await Promise.all(
    pools.map(async (pool) => check(await behindNginx(pool, directives), '--hold', '60')),
  );
  expect(results).toMatchObject(pools.map(() => ({ code: 1, stderr: expect.stringMatching(problem) })));
  for (const pool of pools) await pool.until({ activeTickets: 0 }, 5000);
});

test('it names lost cookies, an app that does not answer, a closed port, and one without TLS', async () => {
  const [lossy, broken] = await Promise.all([serve('lossy', {}), serve('broken', {})]);
  const [pod] = (await world.pods()).filter(({ metadata }) => metadata.labels?.app === 'broken');
  await world.patch({ apiVersion: 'v1', kind: 'Pod' }, pod.metadata.name, {
    metadata: { annotations: { 'ticketpool.dev/port': `${await freePort()}` } },
  });
  const results = await Promise.all([
    check(await behindNginx(lossy, `${HOST} proxy_hide_header Set-Cookie;`)),
    check(broken.entry, '--timeout', '2'),
    check(`http://127.0.0.1:${await freePort()}/`),
    check(lossy.entry.replace('http:', 'https:')),
  ]);
  expect(results).toMatchObject(
    [/cookie got lost/, /AppUnreachable|No ticket came/, /ECONNREFUSED/, /does not speak TLS.*\n.*http:/].map(
      (problem) => ({
        code: 1,
        stderr: expect.stringMatching(problem),
      }),
    ),
  );
});

test("each visitor can be a user of their own, and a real user's session is left alone", async () => {
  const pool = await serve('staff', { ticketsPerPod: 5, identity: { header: 'X-User' } });
  const [holder] = await pool.hold(1, { headers: { 'x-user': 'user-2' } });
  expect(await check(pool.entry)).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('401 SignInRequired'),
  });
  expect(await check(pool.entry, '--visitors', '3', '--header', 'X-User: user-{n}')).toMatchObject({
    code: 1,
    stdout: expect.stringContaining('2 of 3 visitors passed'),
    stderr: expect.stringContaining('1 visitor failed. This user has a session already'),
  });
  await holder.visit();
  await pool.until({ activeTickets: 1 });
});

test('a class of 60 shares 20 slots, with progress and waits', async () => {
  const { code, stdout, stderr } = await check(roomy.entry, ...'--visitors 60 --over 1 --hold 2'.split(' '));
  expect([code, stdout]).toEqual([0, expect.stringContaining('60 of 60 visitors passed')]);
  expect(stderr).toMatch(/^\d+ s: \d+ to come, [1-9]\d* waiting, \d+ seated/m);
  // The last twenty cannot be seated before two rounds are over.
  expect(Number(/Waits of the 60 .* longest ([\d.]+) s/.exec(stdout)![1])).toBeGreaterThanOrEqual(3);
  await roomy.until({ activeTickets: 0, freeTickets: 20 }, 5000);
});

test.each(['Path', 'Connection'])(
  'in %s mode, Ctrl-C gives back every ticket and every place',
  async (mode) => {
    const [pool, slots] = mode === 'Path' ? [roomy, 20] : [programs, 2];
    const child = spawn(process.execPath, [
      COMMAND,
      'check',
      pool.entry,
      '--visitors',
      `${slots + 5}`,
      '--hold',
      '600',
    ]);
    const ended = Promise.all([once(child, 'exit'), text(child.stdout)]);
    try {
      await pool.until({ activeTickets: slots, waiting: 5 });
    } finally {
      child.kill('SIGINT');
    }
    expect(await ended).toEqual([
      [130, null],
      expect.stringContaining(
        `0 of ${slots + 5} visitors passed, 0 failed, and ${slots + 5} did not finish.`,
      ),
    ]);
    await pool.until({ activeTickets: 0, waiting: 0, freeTickets: slots }, 5000);
  },
);

test('a ticket that a maintenance ends is not blamed on the limits of a session', async () => {
  const pool = await serve('closing', {});
  const child = spawn(process.execPath, [COMMAND, 'check', pool.entry, '--hold', '600']);
  let steps = '';
  child.stdout.on('data', (data) => (steps += data));
  const problems = text(child.stderr);
  await eventually(() => expect(steps).toContain('The page loaded'));
  await pool.edit({ maintenance: { start: kubeTime(world.clock.now() + 3000) } });
  expect(await problems).toMatch(/: maintenance\.\n {2}Fix: Try again after/);
});

test('a visitor who gets no ticket in time fails, and a bad address is refused', async () => {
  const pool = await serve('full', {});
  await pool.hold(1);
  expect(await check(pool.entry, '--timeout', '1')).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('No ticket came in 1 s. No slot is free.'),
  });
  expect(await check('app.example.org')).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('starts with http'),
  });
});
