/**
 * What src/gateway/forward/middleware-proxy.ts assumes of http-proxy-middleware, http-proxy and Node, beyond their
 * documentation. Each test runs the bare middleware, so a failure after an update names the assumption that broke.
 */
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import http from 'node:http';
import net from 'node:net';
import { expect, test } from '@jest/globals';
import { createProxyMiddleware, type Options } from 'http-proxy-middleware';
import { LargeHeadersAgent } from '../../src/gateway/forward/large-headers-agent.js';
import { eventually } from '../support/eventually.js';
import { afterTest, HANDSHAKE, head, serve } from './rig.js';

const OK = 'HTTP/1.1 200 OK\r\nContent-Length: 0\r\n\r\n';
const SWITCH = 'HTTP/1.1 101 Yes\r\nUpgrade: websocket\r\nConnection: Upgrade\r\n\r\n';
const UPGRADE = head('GET /', HANDSHAKE);

/** Sends `request` through the middleware to an app that says `answer`. `seen` has the bytes that each end got. */
async function through(request: string, answer: string, on: Options['on'] = {}, agent?: http.Agent) {
  const seen = { app: '', client: '' };
  const app = await serve(
    net.createServer((socket) => {
      socket.once('data', () => socket.write(answer, 'latin1'));
      socket.on('data', (chunk) => (seen.app += chunk.toString('latin1')));
    }),
  );
  const middleware = createProxyMiddleware({ target: `http://127.0.0.1:${app.port}`, agent, on });
  const server = http.createServer({ requireHostHeader: false }, (req, res) => void middleware(req, res));
  server.on('upgrade', (req, _socket, rest) => middleware.upgrade(req, req.socket, rest));
  const client = net.connect((await serve(server)).port, '127.0.0.1').on('error', () => {});
  afterTest(() => client.destroy());
  client.on('data', (chunk) => (seen.client += chunk.toString('latin1'))).write(request, 'latin1');
  await once(client, 'data');
  return { seen, client };
}

test('the versions are exact', () => {
  const read = (file) => JSON.parse(readFileSync(new URL(`../../${file}`, import.meta.url), 'utf8'));
  for (const name of ['http-proxy-middleware', 'http-proxy'])
    expect(read('package.json').dependencies[name]).toBe(read(`node_modules/${name}/package.json`).version);
});

test('left alone, it folds "//", reverses the headers, and gives a chunked DELETE a length of 0', async () => {
  const request = head('DELETE /a//b', { first: 1, second: 2, 'transfer-encoding': 'chunked' });
  const { seen } = await through(`${request}0\r\n\r\n`, OK);
  expect(seen.app).toMatch(/^DELETE \/a\/b .*content-length: 0.*second: 2.*first: 1/s);
});

test('it skips the proxyReq hook if it is shown Expect', async () => {
  const request = head('PUT /', { expect: '100-continue', 'content-length': 0 });
  const { seen } = await through(request, OK, { proxyReq: (upstream) => (upstream.path = '/hooked') });
  await eventually(() => expect(seen.app).toMatch(/^PUT \/ /));
});

test.each([
  ['proxyReq', `${head('POST /', { 'content-length': 4 })}body`, OK, true],
  ['proxyReqWs', UPGRADE, SWITCH, false],
])(
  'in %s nothing has been sent, so the path and headers can still be set',
  async (hook, request, answer, hasSocket) => {
    const change = (upstream) => {
      upstream.path = '/a//b';
      upstream.setHeader('X-Has-Socket', String(Boolean(upstream.socket)));
    };
    const { seen } = await through(request, answer, { [hook]: change });
    expect(seen.app).toMatch(new RegExp(`^\\w+ /a//b .*X-Has-Socket: ${hasSocket}`, 's'));
  },
);

test('its listener for a refused handshake is in place by "socket", and alone writes the refusal', async () => {
  const { seen } = await through(UPGRADE, 'HTTP/1.1 401 No\r\nContent-Length: 0\r\n\r\n', {
    proxyReqWs: (upstream, req) =>
      upstream.once('socket', () =>
        upstream.removeAllListeners('response').once('response', () => req.socket.write('ours')),
      ),
  });
  expect(seen.client).toBe('ours');
});

test('an "upgrade" listener from the hook runs first, and sets the 101’s headers and their encoding', async () => {
  const { seen } = await through(UPGRADE, SWITCH, {
    proxyReqWs: (upstream, req) =>
      upstream.once('upgrade', (answer) => {
        answer.headers = { 'X-Ours': ['\xe9', 'b'] };
        req.socket.setDefaultEncoding('latin1');
      }),
  });
  expect(seen.client).toBe('HTTP/1.1 101 Switching Protocols\r\nX-Ours: \xe9\r\nX-Ours: b\r\n\r\n');
});

test('a tick after "upgrade" the sockets are piped to each other, and no early byte has flowed', async () => {
  const watched = { app: '', client: '' };
  const takeOver = (client, app) => {
    app.on('data', (chunk) => (watched.app += chunk));
    client.unpipe(app);
    client.on('data', (chunk) => (watched.client += chunk)).resume();
  };
  const { seen, client } = await through(`${UPGRADE}early`, `${SWITCH}hello`, {
    proxyReqWs: (upstream, req) =>
      upstream.once('upgrade', (_answer, app) => process.nextTick(takeOver, req.socket, app)),
  });
  client.write(' late');
  await eventually(() => expect(watched).toEqual({ app: 'hello', client: 'early late' }));
  await eventually(() => expect(seen.client).toMatch(/hello$/));
  expect(seen.app).toMatch(/\r\n\r\n$/);
});

test('Node takes a request’s header limits as they are after the agent’s addRequest', async () => {
  const lines = Array.from({ length: 3000 }, (_, index) => `X-${index}: 123456\r\n`).join('');
  let count = 0;
  const on = { proxyRes: (answer) => (count = answer.rawHeaders.length / 2) };
  await through(head('GET /', {}), OK.replace('\r\n', `\r\n${lines}`), on, new LargeHeadersAgent());
  expect(count).toBe(3001);
});
