import { createHash, randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { buffer } from 'node:stream/consumers';
import { describe, expect, test } from '@jest/globals';
import { eventually } from '../support/eventually.js';
import { fill, MB } from './fill.js';
import { closed, HANDSHAKE, head, startRig } from './rig.js';

describe('requests', () => {
  async function start() {
    const rig = await startRig();
    return { ...rig, ...(await rig.take()) };
  }

  test.each(['GET', 'POST', 'PUT', 'PATCH', 'DELETE', 'OPTIONS'])(
    '%s carries any kind of body',
    async (method) => {
      const { ask, path, headers } = await start();
      for (const [framing, body] of [
        [{ 'transfer-encoding': 'chunked' }, 'abc'],
        [{}, 'abc'],
        [{}, ''],
      ] as const) {
        const answer = await ask(path, { method, headers: { ...headers, ...framing }, body });
        expect(answer.json).toMatchObject({ method, body, headers: framing });
      }
    },
  );

  test('Expect: the app invites the body, and never sees the secret', async () => {
    const { begin, path, headers } = await start();
    const req = begin(`${path}a//b`, { method: 'PUT', headers: { ...headers, expect: '100-continue' } });
    await once(req, 'continue');
    const [res] = await once(req.end('abc'), 'response');
    const seen = JSON.parse(String(await buffer(res)));
    expect(seen).toMatchObject({ url: '/a//b', body: 'abc', headers: { expect: '100-continue' } });
    expect(seen.headers).not.toHaveProperty('cookie');
  });

  test('Expect: a refusal by the app or the gateway comes without an invitation', async () => {
    const { raw, app, path, headers } = await start();
    app.server.on('checkContinue', (_req, res) => res.writeHead(413).end());
    for (const [cookie, status] of [
      [headers.cookie, 413],
      ['', 403],
    ]) {
      const client = raw(
        head(`PUT ${path}`, { ...headers, cookie, expect: '100-continue', 'content-length': 9 }),
      );
      await eventually(() => expect(client.received()).toMatch(new RegExp(`^HTTP/1.1 ${status}`)));
    }
  });

  test('an upload streams, is held back by a slow app, and counts as activity', async () => {
    const { begin, app, path, headers, ticket } = await start();
    let finish;
    app.handle = (req, res) => (finish = async () => res.end(String((await buffer(req)).length)));
    const req = begin(path, { method: 'POST', headers });
    const sent = await fill(req, 256 * MB);
    expect(sent).toBeLessThan(64 * MB);
    await eventually(() => expect(ticket.activity).toBeGreaterThan(1));
    const [[res]] = await Promise.all([once(req.end(), 'response'), finish()]);
    expect(String(await buffer(res))).toBe(String(sent));
  });

  test('a large body arrives intact in both directions at once', async () => {
    const { ask, app, path, headers } = await start();
    app.handle = (req, res) => req.pipe(res);
    const body = randomBytes(8 * MB);
    const sum = (bytes) => createHash('sha256').update(bytes).digest('hex');
    expect(sum((await ask(path, { method: 'POST', headers, body })).bytes)).toBe(sum(body));
  });

  test('an app that refuses an upload early is heard, and its connection is let go', async () => {
    const { begin, app, path, headers } = await start();
    app.handle = (_req, res) => res.writeHead(413).end('too large');
    const req = begin(path, { method: 'POST', headers });
    req.write('start');
    const [res] = await once(req, 'response');
    expect([res.statusCode, String(await buffer(res))]).toEqual([413, 'too large']);
    await eventually(() => expect(app.sockets.size).toBe(0));
  });

  test.each([
    ['GET', 200, 2],
    ['DELETE', 200, 2],
    ['POST', 502, 1],
  ])(
    '%s without a body, on a connection that the app closes under it, gives %d',
    async (method, status, tries) => {
      const { ask, app, path, headers } = await start();
      await ask(path, { method, headers });
      app.seen.length = 0;
      app.handle = (req, res) => (app.seen.length === 1 ? req.socket.destroy() : res.end());
      expect([(await ask(path, { method, headers })).status, app.seen.length]).toEqual([status, tries]);
    },
  );

  test('a request is tried twice at most', async () => {
    const { ask, app, path, headers } = await start();
    app.handle = (req) => req.socket.destroy();
    expect([(await ask(path, { headers })).status, app.seen.length]).toEqual([502, 2]);
  });

  test('an offer of h2c is declined, and the request served', async () => {
    const { ask, path, headers } = await start();
    const offer = { connection: 'Upgrade, HTTP2-Settings', upgrade: 'h2c', 'http2-settings': 'AA' };
    const answer = await ask(path, { method: 'POST', headers: { ...headers, ...offer }, body: 'abc' });
    expect(answer.json.body).toBe('abc');
    expect(answer.json.headers).not.toHaveProperty('http2-settings');
  });

  test('a WebSocket handshake with a body is a plain request', async () => {
    const { ask, path, headers } = await start();
    const answer = await ask(path, { headers: { ...headers, ...HANDSHAKE }, body: 'abc' });
    expect([answer.json.body, answer.json.headers.upgrade]).toEqual(['abc', undefined]);
  });

  test('an HTTP/1.0 client gets no chunks', async () => {
    const { raw, app, path, cookie } = await start();
    app.handle = (_req, res) => res.write('a', () => res.end('b'));
    const client = raw(`GET ${path} HTTP/1.0\r\nCookie: ${cookie}\r\n\r\n`);
    await closed(client);
    expect(client.received()).toMatch(/^HTTP\/1.1 200 .*\r\n\r\nab$/s);
  });

  test('pipelined requests are answered in order, and hold no ticket once the client has left', async () => {
    const { raw, app, path, headers, ticket } = await start();
    app.handle = (req, res) => req.url === '/hang' || res.end(`[${req.url}]`);
    const client = raw(['1', '2', 'hang', '4'].map((rest) => head(`GET ${path}${rest}`, headers)).join(''));
    await eventually(() => expect(client.received()).toMatch(/\[\/1].*\[\/2]/s));
    await eventually(() => expect(app.seen).toHaveLength(3));
    client.destroy();
    await eventually(() => expect(ticket.open.size).toBe(0));
  });
});
