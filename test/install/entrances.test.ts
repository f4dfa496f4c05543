/** Real Envoy, HAProxy and nginx, each from its example configuration, in front of two replicas. */
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { request, type IncomingMessage } from 'node:http';
import { resolve } from 'node:path';
import { text } from 'node:stream/consumers';
import { afterAll, afterEach, beforeAll, expect, test } from '@jest/globals';
import { WebSocket } from 'ws';
import { sees, useChromium } from '../browser/chromium.js';
import { startControlPlane, type ControlPlane } from '../control-plane/control-plane.js';
import { eventually } from '../support/eventually.js';
import { freePort } from '../support/free-port.js';
import type { PoolHandle } from '../support/pool-handle.js';
import { echo, type Visitor } from '../support/visitor.js';
import { World } from '../support/world.js';
import { startEnvoy, startHaproxy, startNginx, startServer } from './programs.js';

const PROXIES = {
  Envoy: { file: 'envoy.yaml', start: startEnvoy },
  HAProxy: { file: 'haproxy.cfg', start: startHaproxy },
  nginx: { file: 'nginx.conf', start: startNginx },
};
type Name = keyof typeof PROXIES;
const NAMES = Object.keys(PROXIES) as Name[];

const APP = [process.execPath, resolve('test/install/entrance-app.mjs')];
/** In place of the examples' hour. The gateway leaves no socket silent for more than 20 s. */
const IDLE_SECONDS = 30;

/** Starts a proxy from its example, with only the addresses and the idle timeout changed. */
async function startProxy(name: Name, upstreamPort: number, port?: number) {
  port ??= await freePort();
  const config = readFileSync(`manifests/entrances/${PROXIES[name].file}`, 'utf8')
    .replace('0.0.0.0', '127.0.0.1')
    .replaceAll('192.0.2.', '127.0.0.')
    .replaceAll(/\b(8080|9001)\b/g, (found) => String(found === '8080' ? port : upstreamPort))
    .replaceAll('3600s', `${IDLE_SECONDS}s`);
  const program = await PROXIES[name].start(config, port);
  const origin = `http://127.0.0.1:${port}`;
  await eventually(async () => expect((await fetch(`${origin}/_ticket/healthz`)).status).toBe(200));
  return { ...program, port, origin };
}

let plane: ControlPlane;
let world: World;
let pool: PoolHandle;
const newPage = useChromium();

beforeAll(async () => {
  plane = await startControlPlane();
  world = new World({ plane, replicas: 2, trustedProxies: ['127.0.0.1'] });
  await world.start();
  const session = { injectScript: true, reconnectSeconds: 120 };
  pool = await world.serve({ ticketsPerPod: 50, session }, { container: { command: APP } });
}, 240_000);
afterEach(() => expect(world.faults()).toEqual([]));
afterAll(async () => {
  await world?.stop();
  await plane?.stop();
});

async function visitorBehind(name: Name) {
  const proxy = await startProxy(name, pool.port);
  return { proxy, visitor: await world.visitor(`${proxy.origin}/app/`).enter() };
}

function open(visitor: Visitor, method: string, path: string, headers: object = {}, localAddress?: string) {
  const url = new URL(visitor.url + path);
  return request(url, {
    method,
    localAddress,
    agent: false,
    maxHeaderSize: 65536,
    headers: { cookie: visitor.jar.header(url), ...headers },
  });
}

const answerTo = async (outgoing) => ((await once(outgoing, 'response')) as [IncomingMessage])[0];

/** Resolves when the proxy cuts a quiet socket that goes straight to the app, where nothing pings it. */
async function cutsQuietSocket(name: Name) {
  const port = await freePort();
  await startServer(['env', `PORT=${port}`, ...APP], port);
  const { origin } = await startProxy(name, port);
  const socket = await eventually(async () => {
    const opening = new WebSocket(origin.replace('http', 'ws')).on('error', () => {});
    await once(opening, 'open');
    return opening;
  });
  const opened = performance.now();
  await once(socket, 'close');
  expect(performance.now() - opened).toBeGreaterThan((IDLE_SECONDS - 5) * 1000);
}

// The three run at once, since each waits for an idle timeout to pass.
test('a quiet WebSocket, a slow upload and a long answer outlast the idle timeout of each proxy', async () => {
  const outlast = async (name: Name) => {
    const { visitor } = await visitorBehind(name);
    const socket = await visitor.connect();
    const first = await echo(socket, 'count');
    const stream = await answerTo(open(visitor, 'GET', 'stream').end());
    const upload = open(visitor, 'POST', 'upload');
    const uploaded = answerTo(upload).then(text);
    let bytes = 0;
    const trickle = setInterval(() => upload.write(Buffer.alloc(100_000), () => (bytes += 100_000)), 1000);
    try {
      await Promise.race([cutsQuietSocket(name), uploaded]);
    } finally {
      clearInterval(trickle);
    }
    upload.end();
    expect([name, await uploaded]).toEqual([name, `${bytes} bytes`]);
    expect(bytes).toBeGreaterThan(2 ** 20);
    expect([name, await echo(socket, 'count')]).toEqual([name, first.replace(/1$/, '2')]);
    expect(String(stream.read())).toMatch(/^(tick\n){20,}$/);
    await once(stream, 'data');
    stream.destroy();
  };
  await Promise.all(NAMES.map(outlast));
}, 240_000);

test.each(NAMES)("%s tells the client's address, whatever the client says of itself", async (name) => {
  const { proxy, visitor } = await visitorBehind(name);
  const forged = {
    'x-forwarded-for': '203.0.113.9',
    'x-forwarded-proto': 'https',
    'x-forwarded-host': 'other.example.org',
    'x-forwarded-prefix': '/other',
  };
  const seen = JSON.parse(
    await text(await answerTo(open(visitor, 'GET', 'headers', forged, '127.0.0.77').end())),
  );
  expect(seen).toMatchObject({
    host: `127.0.0.1:${proxy.port}`,
    'x-forwarded-for': expect.stringMatching(/127\.0\.0\.77, 127\.0\.0\.1$/),
    'x-forwarded-proto': 'http',
    'x-forwarded-host': `127.0.0.1:${proxy.port}`,
    'x-forwarded-prefix': expect.stringMatching(/^\/app\//),
  });

  const appName = name.toLowerCase();
  await world.serve({ port: pool.port, ticketsPerPod: 5, queue: { maxPerClient: 1 } }, { name: appName });
  const ask = async (localAddress: string, pretence: string) => {
    const headers = { 'content-type': 'application/json', 'x-forwarded-for': pretence };
    const post = request(`${proxy.origin}/${appName}/_ticket`, {
      method: 'POST',
      localAddress,
      headers,
      agent: false,
    });
    return (await answerTo(post.end('{}'))).resume().statusCode;
  };
  await eventually(async () => expect(await ask('127.0.0.77', '203.0.113.1')).toBe(201));
  await eventually(async () => expect(await ask('127.0.0.77', '203.0.113.2')).toBe(429));
  expect(await ask('127.0.0.78', '203.0.113.1')).toBe(201);
});

test.each(NAMES)('%s passes 24 KB of headers in each direction', async (name) => {
  const { visitor } = await visitorBehind(name);
  const large = 'x'.repeat(24_000);
  const answer = await answerTo(open(visitor, 'GET', 'headers', { 'x-echo': large }).end());
  expect([answer.resume().statusCode, answer.headers['x-echo'] === large]).toEqual([200, true]);
});

test.each(NAMES)('a page keeps its socket to the app while %s is killed and started again', async (name) => {
  const proxy = await startProxy(name, pool.port);
  const page = await newPage();
  const count = () => page.getByRole('button', { name: 'Count' }).click();
  await page.goto(`${proxy.origin}/app/`, { waitUntil: 'commit' });
  await sees(page, 'Connected');
  await count();
  const first = await page.getByText('counts 1').innerText();

  await proxy.stop();
  await count();
  await startProxy(name, pool.port, proxy.port);
  await sees(page, first.replace(/1$/, '2'));
  await count();
  await sees(page, first.replace(/1$/, '3'));
});

test('the health checks take a draining replica out, and no request fails when it has gone', async () => {
  const [envoy, haproxy, nginx] = await Promise.all(NAMES.map(visitorBehind));
  const leaving = world.replicas.find((replica) => replica.host === '127.0.0.2')!;
  const socket = await (await pool.visitor({ via: () => leaving.host }).enter()).connect();
  const ended = leaving.stop('SIGTERM');
  await eventually(() => {
    expect(envoy.proxy.log()).toMatch(
      /127\.0\.0\.2.*eject_unhealthy_event|eject_unhealthy_event.*127\.0\.0\.2/,
    );
    expect(haproxy.proxy.log()).toMatch(/second is DOWN.*code: 503/);
  }, 60_000);
  expect(await echo(socket, 'count')).toContain('counts 1');

  await leaving.stop('SIGINT');
  await ended;
  for (const { visitor } of [envoy, haproxy, nginx]) {
    for (let round = 0; round < 6; round++)
      expect(await visitor.get('headers')).toMatchObject({ status: 200 });
  }
});
