import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import http from 'node:http';
import net from 'node:net';
import { buffer } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { gzipSync } from 'node:zlib';
import { describe, expect, test } from '@jest/globals';
import { eventually } from '../support/eventually.js';
import { freePort } from '../support/free-port.js';
import { fill, MB } from './fill.js';
import { head, PAGE, serve, startRig, type Ask } from './rig.js';

const latin1 = (text) => Buffer.from(text).toString('latin1');

// The same GET takes undici without a body, and the middleware with one.
describe.each([
  ['the short path', undefined],
  ['the middleware', 'x'],
])('through %s', (_name, body) => {
  async function start(options = {}, backend?: { host: string; port: number }) {
    const rig = await startRig({}, options);
    Object.assign(rig.service.backend, backend);
    const held = await rig.take();
    const asked = (more: Ask) => ({ body, ...more, headers: { ...held.headers, ...more.headers } });
    return {
      ...rig,
      ...held,
      get: (rest = '', more: Ask = {}) => rig.ask(held.path + rest, asked(more)),
      stream: () => rig.open(held.path, asked({})),
    };
  }
  const answering = (text) =>
    serve(net.createServer((socket) => socket.once('data', () => socket.end(text, 'latin1'))));

  test.each([
    '',
    '?',
    'a//b///c/',
    '/leading',
    'a%2Fb+c%20d?x=%2F+&y=//?z',
    'a/../b/./c',
    'http://x/y',
    `q?'"<>{}|^\\`,
    '%zz%',
    '..a/b..',
    'ws',
    'metrics',
    '_tickets',
    'deep/_ticket',
    '?next=../../..',
  ])('the path and query %j arrive byte for byte, after backend.path', async (rest) => {
    const { get } = await start({ backendPath: '/in/side/' });
    expect((await get(rest)).json.url).toBe(`/in/side/${rest}`);
  });

  test('no spelling of ".." climbs out of backend.path', async () => {
    const { get, app } = await start({ backendPath: '/in/' });
    const paths = [
      '..',
      '../x',
      'a/../../x',
      '%2e%2E/x',
      '.%2e',
      '..%2fx',
      '..%5Cx',
      '..\\x',
      '%252e%252e/x',
    ];
    for (const rest of [...paths, '..;/x', '//../x', './../x', 'a%2Fb/../..', '..#x', '..%00']) {
      expect([rest, (await get(rest)).status]).toEqual([rest, 400]);
    }
    expect(app.seen).toEqual([]);
  });

  test('Host and Origin stay, and a stranger’s forwarded headers are replaced', async () => {
    const { get, path } = await start();
    const forged = ['for', 'host', 'proto', 'prefix', 'port'].map((name) => [`x-forwarded-${name}`, 'https']);
    const headers = { ...Object.fromEntries(forged), forwarded: 'x', 'x-real-ip': 'x', x_forwarded_for: 'x' };
    const own = { host: 'Site.test:8', origin: 'http://site.test:8', 'x-name': latin1('é') };
    const {
      connection,
      'content-length': length,
      ...seen
    } = (await get('', { headers: { ...headers, ...own } })).json.headers;
    expect(seen).toEqual({
      ...own,
      'x-forwarded-for': '127.0.0.1',
      'x-forwarded-host': 'Site.test:8',
      'x-forwarded-proto': 'http',
      'x-forwarded-prefix': path.slice(0, -1),
    });
  });

  test('a trusted proxy’s forwarded headers are carried on', async () => {
    const { get } = await start({ trusted: '127.0.0.0/8' });
    const headers = {
      'x-forwarded-host': 'out.test',
      'x-forwarded-proto': 'https',
      'x-forwarded-port': '443',
    };
    const answer = await get('', { headers: { ...headers, 'x-forwarded-for': '192.0.2.7' } });
    expect(answer.json.headers).toMatchObject({ ...headers, 'x-forwarded-for': '192.0.2.7, 127.0.0.1' });
  });

  test('hop-by-hop headers stop here, and Connection cannot remove ours', async () => {
    const { get, app } = await start();
    app.handle = (_req, res) => res.writeHead(200, { connection: 'x-hop', 'x-hop': '1', 'x-end': '1' }).end();
    const connection = 'x-hop, x-forwarded-for, host, content-length';
    const answer = await get('', {
      headers: { connection, 'x-hop': '1', te: 'trailers', 'keep-alive': 'x' },
    });
    expect(Object.keys(app.seen[0].headers).filter((name) => /^(x-hop|te|keep-alive)$/.test(name))).toEqual(
      [],
    );
    expect(app.seen[0].headers['x-forwarded-for']).toBe('127.0.0.1');
    expect(app.seen[0].headers['content-length']).toBe(body && '1');
    expect([answer.headers['x-hop'], answer.headers['x-end']]).toEqual([undefined, '1']);
  });

  test('the app sees its own cookies untouched, and none of ours', async () => {
    const { get, cookie } = await start();
    const mixed = `${cookie}; a="x y";b=%20; ticketpool.other=1; c=ticketpool.`;
    expect((await get('', { headers: { cookie: mixed } })).json.headers.cookie).toBe(
      'a="x y";b=%20; c=ticketpool.',
    );
    expect((await get()).json.headers).not.toHaveProperty('cookie');
  });

  test('several Set-Cookie headers keep their bytes, with paths mapped and ours dropped', async () => {
    const { get, app, path, cookie } = await start({ backendPath: '/in/' });
    const kept = [`a=${latin1('é')}%20"; Expires=Wed, 21 Oct 2099 07:28:00 GMT`, 'e=1; Path=/other'];
    const sent = ['b=1;path=/in/x; HttpOnly', 'c=1; Path=/in', 'd=1; Path=/', `${cookie}x`, `= ${cookie}`];
    app.handle = (_req, res) => res.setHeader('set-cookie', [...kept, ...sent]).end();
    expect((await get()).cookies).toEqual([
      ...kept,
      `b=1;path=${path}x; HttpOnly`,
      `c=1; Path=${path.slice(0, -1)}`,
      `d=1; Path=${path}`,
    ]);
  });

  test('a redirect into the app stays in the session', async () => {
    const { get, app, path, port } = await start({ backendPath: '/in/' });
    for (const [location, expected] of [
      ['/in/login?next=/in/', `${path}login?next=/in/`],
      [`http://127.0.0.1:${app.port}/in/x`, `${path}x`],
      [`http://127.0.0.1:${port}/in/x`, `http://127.0.0.1:${port}${path}x`],
      [`${path}x`, `${path}x`],
      ['../x', '../x'],
      ['https://foreign.test/in/x', 'https://foreign.test/in/x'],
    ]) {
      app.handle = (_req, res) => res.writeHead(302, { location }).end();
      expect((await get()).headers.location).toBe(expected);
    }
  });

  test('Range, HEAD, 204, 304 and the status text pass', async () => {
    const { get, app } = await start();
    app.handle = ({ url, headers }, res) => {
      if (headers.range) res.writeHead(206, 'Some', { 'content-range': 'bytes 1-2/9' }).end(headers.range);
      else if (url === '/none') res.writeHead(204).end();
      else res.writeHead(headers['if-none-match'] ? 304 : 200, { 'content-length': 9, etag: '"e"' }).end();
    };
    expect(await get('', { headers: { range: 'bytes=1-2' } })).toMatchObject({
      status: 206,
      statusMessage: 'Some',
      text: 'bytes=1-2',
      headers: { 'content-range': 'bytes 1-2/9' },
    });
    const bare = { text: '', headers: { 'content-length': '9', etag: '"e"' } };
    expect(await get('', { method: 'HEAD' })).toMatchObject({ status: 200, ...bare });
    expect(await get('', { headers: { 'if-none-match': '"e"' } })).toMatchObject({ status: 304, ...bare });
    expect((await get('none')).status).toBe(204);
  });

  test.each([true, false])(
    'a large body is whole after the client has stalled (sized: %s)',
    async (sized) => {
      const { app, stream } = await start();
      const sent = randomBytes(32 * MB);
      app.handle = (_req, res) =>
        res.writeHead(200, sized ? { 'content-length': sent.length } : {}).end(sent);
      const answer = await stream();
      const chunks: Buffer[] = [];
      for await (const chunk of answer) if (chunks.push(chunk) % 50 === 1) await sleep(20);
      expect(Buffer.concat(chunks).equals(sent)).toBe(true);
    },
  );

  test('a gzip body is untouched', async () => {
    const { get, app } = await start();
    const packed = gzipSync(randomBytes(100_000).toString('hex'));
    app.handle = (_req, res) => res.setHeader('content-encoding', 'gzip').end(packed);
    const answer = await get('', { headers: { 'accept-encoding': 'gzip' } });
    expect([answer.headers['content-encoding'], answer.bytes.equals(packed)]).toEqual(['gzip', true]);
  });

  test.each(['Content-Length: 2\r\n', ''])('a file’s name keeps its bytes, after %j', async (length) => {
    const name = `attachment; filename="${latin1('Größe 表.csv')}"`;
    const early = 'HTTP/1.1 103 Early Hints\r\nLink: </a>\r\n\r\n';
    const backend = await answering(
      `${early}HTTP/1.1 200 OK\r\n${length}Content-Disposition: ${name}\r\n\r\nok`,
    );
    const { get } = await start({}, backend);
    expect(await get()).toMatchObject({ text: 'ok', headers: { 'content-disposition': name } });
  });

  test('server-sent events arrive one by one, the headers first', async () => {
    const { stream, app, ticket } = await start();
    let events;
    app.handle = (_req, res) =>
      (events = res).writeHead(200, { 'content-type': 'text/event-stream' }).flushHeaders();
    const res = await stream();
    for (const event of ['data: 1\n\n', 'data: 2\n\n']) {
      events.write(event);
      expect(String((await once(res, 'data'))[0])).toBe(event);
    }
    expect(ticket.open.size).toBe(1);
    events.end();
    await eventually(() => expect(ticket.open.size).toBe(0));
  });

  test('a long poll outlasts every timeout of the gateway', async () => {
    const { get, app } = await start({
      timing: { connect: 1000, body: 1000, keepAlive: 100, beat: 20, pong: 20 },
    });
    app.handle = (_req, res) => setTimeout(() => res.end('late'), 2200);
    expect((await get()).text).toBe('late');
  });

  test.each(['keep-alive', 'close'])(
    'a slow reader holds the app back, and gets it all (%s)',
    async (connection) => {
      const { stream, app } = await start();
      const sent = new Promise<number>((resolve) => {
        app.handle = async (_req, res) => {
          resolve(await fill(res.setHeader('connection', connection), 256 * MB));
          res.end();
        };
      });
      const res = await stream();
      expect(await sent).toBeLessThan(64 * MB);
      expect((await buffer(res)).length).toBe(await sent);
    },
  );

  test('a client that leaves, before or during the answer, leaves no socket behind', async () => {
    const { stream, raw, app, ticket, path, headers, upstreamErrors } = await start();
    app.handle = (_req, res) => res.write('part');
    (await stream()).destroy();
    app.handle = () => {};
    const client = raw(head(`GET ${path}`, { ...headers, 'content-length': body ? 5 : 0 }));
    await eventually(() => expect(app.seen).toHaveLength(2));
    client.destroy();
    await eventually(() => expect(app.seen.map(({ socket }) => socket.destroyed)).toEqual([true, true]));
    expect([ticket.open.size, upstreamErrors]).toEqual([0, []]);
  });

  test('an app that dies mid-answer cuts the client, who can tell', async () => {
    const { stream, app, ticket, upstreamErrors } = await start();
    app.handle = (_req, res) => res.write('part');
    const res = await stream();
    app.seen[0].socket.destroy();
    await expect(buffer(res)).rejects.toThrow('aborted');
    await eventually(() => expect(ticket.open.size).toBe(0));
    expect(upstreamErrors).toEqual(['ns/app']);
  });

  test('the end of the ticket cuts both sides', async () => {
    const { stream, app, service, ticket, upstreamErrors } = await start();
    app.handle = (_req, res) => res.write('part');
    const res = await stream();
    service.end(ticket.uid, 'revoked');
    await expect(buffer(res)).rejects.toThrow('aborted');
    await eventually(() => expect(app.seen[0].socket.destroyed).toBe(true));
    expect(upstreamErrors).toEqual([]);
  });

  test('a Pod that does not answer gives 502, and the ticket stays', async () => {
    const { get, ticket, path, upstreamErrors } = await start(
      {},
      { host: '127.0.0.1', port: await freePort() },
    );
    expect(await get()).toMatchObject({ status: 502, json: { reason: 'AppUnreachable' }, cookies: [] });
    ticket.backend = undefined;
    const page = await get('', { headers: PAGE });
    expect(page).toMatchObject({ status: 502, text: expect.stringContaining(`${path}_ticket`) });
    expect(upstreamErrors).toEqual(['ns/app', 'ns/app']);
  });

  test.each([
    'no HTTP at all\r\n\r\n',
    'HTTP/1.1 101 Switching\r\nConnection: upgrade\r\nUpgrade: x\r\n\r\n',
    '',
  ])('the answer %j gives 502', async (text) => {
    const { get } = await start({}, await answering(text));
    expect((await get()).status).toBe(502);
  });

  test('a Pod with an IPv6 address is reached', async () => {
    const server = http.createServer((req, res) =>
      res.writeHead(302, { location: `http://[::1]:${req.socket.localPort}/x` }).end(),
    );
    const { get, path } = await start({}, await serve(server, 0, '::1'));
    expect((await get()).headers.location).toBe(`${path}x`);
  });

  test('connections to the Pod are reused', async () => {
    const { get, app } = await start();
    for (let count = 0; count < 10; count++) await get();
    expect(new Set(app.seen.map(({ socket }) => socket)).size).toBeLessThan(10);
  });
});
