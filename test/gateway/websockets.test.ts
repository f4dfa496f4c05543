import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { runInNewContext } from 'node:vm';
import { describe, expect, test } from '@jest/globals';
import { WebSocket } from 'ws';
import { eventually } from '../support/eventually.js';
import { freePort } from '../support/free-port.js';
import { closed, HANDSHAKE, head, startRig } from './rig.js';

const QUICK = { beat: 50, pong: 1000, linger: 100 };

async function start(timing = {}) {
  const rig = await startRig({}, { timing, backendPath: '/in/' });
  const held = await rig.take();
  const { path, headers } = held;
  return {
    ...rig,
    ...held,
    join: (options = {}, rest = 'ws') => rig.connect(path + rest, { headers, ...options }),
    rawJoin: (options = {}) => rig.raw(head(`GET ${path}`, { ...headers, ...HANDSHAKE }), options),
    appSide: () =>
      eventually(() => expect(rig.app.webSockets.clients.size).toBe(1)).then(
        () => [...rig.app.webSockets.clients][0],
      ),
  };
}

async function echo(socket, data) {
  socket.send(data);
  return once(socket, 'message');
}

describe('an app’s WebSocket', () => {
  test('keeps its subprotocol, compression, binary frames and close codes', async () => {
    const { connect, join, path, headers, appSide } = await start();
    const socket = await connect(path, { headers }, ['one', 'two']);
    expect([socket.protocol, socket.extensions]).toEqual(['one', 'permessage-deflate']);
    const bytes = randomBytes(200_000);
    const [data, binary] = await echo(socket, bytes);
    expect([bytes.equals(data), binary]).toEqual([true, true]);
    (await appSide()).close(4321, 'from the app');
    expect((await once(socket, 'close')).map(String)).toEqual(['4321', 'from the app']);

    const second = await join();
    const peer = await appSide();
    second.close(4123, 'from the client');
    expect((await once(peer, 'close')).map(String)).toEqual(['4123', 'from the client']);
  });

  test('follows the path and header rules of any request, both ways', async () => {
    const { dial, app, path, headers, cookie } = await start();
    const value = Buffer.from('é').toString('latin1');
    app.upgrade = (req, socket, rest) => {
      socket.setDefaultEncoding('latin1');
      app.webSockets.handleUpgrade(req, socket, rest, (peer) => peer.send('at once'));
    };
    app.webSockets.on('headers', (lines) =>
      lines.push(`Set-Cookie: a=${value}; Path=/in/`, `Set-Cookie: ${cookie}`),
    );
    const more = { cookie: `a=1; ${cookie}`, origin: 'http://o.test', 'x-forwarded-for': '192.0.2.1' };
    const socket = dial(`${path}a//b%2F?x=+`, { headers: { ...headers, ...more } });
    const [[answer], [first]] = await Promise.all([once(socket, 'upgrade'), once(socket, 'message')]);
    expect([answer.headers['set-cookie'], String(first)]).toEqual([[`a=${value}; Path=${path}`], 'at once']);
    expect(app.seen[0].url).toBe('/in/a//b%2F?x=+');
    expect(app.seen[0].headers).toMatchObject({
      host: headers.host,
      origin: 'http://o.test',
      cookie: 'a=1',
      'x-forwarded-for': '127.0.0.1',
      'x-forwarded-prefix': path.slice(0, -1),
    });
  });

  test('needs the ticket, and cannot climb', async () => {
    const { shake, take, app, path, headers } = await start();
    expect((await shake(path)).status).toBe(403);
    expect((await shake(path, (await take()).headers)).status).toBe(403);
    expect((await shake(`${path}%2e%2e/x`, headers)).status).toBe(400);
    expect(app.seen).toEqual([]);
  });

  test('that the app refuses gets the app’s whole answer, mapped', async () => {
    const { shake, app, path, headers, ticket } = await start();
    const body = 'n'.repeat(0x100000);
    app.upgrade = (_req, socket) => {
      socket.on('end', () => socket.end()).resume();
      socket.write(
        `HTTP/1.1 401 No\r\nLocation: /in/x\r\nTransfer-Encoding: chunked\r\n\r\n100000\r\n${body}\r\n0\r\n\r\n`,
      );
    };
    const answer = await shake(path, headers);
    expect([answer.status, answer.headers.location, answer.text === body]).toEqual([401, `${path}x`, true]);
    await eventually(() => expect([app.sockets.size, ticket.open.size]).toEqual([0, 0]));
  });

  test('lets no byte reach the app before the app has agreed', async () => {
    const { raw, app, path, headers } = await start();
    let early = '';
    app.upgrade = (_req, socket, rest) => {
      early += rest.toString();
      socket.on('data', (chunk) => (early += chunk.toString())).end('HTTP/1.1 400 No\r\n\r\n');
    };
    await closed(
      raw(head(`GET ${path}`, { ...headers, ...HANDSHAKE }) + head('GET /outside', { host: 'x' })),
    );
    await eventually(() => expect(app.sockets.size).toBe(0));
    expect([app.seen.length, early]).toEqual([1, '']);
  });

  test('gets 502 from a Pod that does not answer', async () => {
    const { shake, path, headers, ticket, upstreamErrors } = await start();
    ticket.backend = { host: '127.0.0.1', port: await freePort(), path: '/' };
    expect((await shake(path, headers)).status).toBe(502);
    expect(upstreamErrors).toEqual(['ns/app']);
    await eventually(() => expect(ticket.open.size).toBe(0));
  });

  test('counts data frames as activity, and neither pings, pongs nor the app’s messages', async () => {
    const { join, ticket, appSide } = await start();
    const socket = await join();
    const peer = await appSide();
    const before = ticket.activity;
    peer.send('news');
    peer.ping();
    await once(peer, 'pong');
    socket.ping('x');
    await once(socket, 'pong');
    expect([ticket.activity, ticket.open.size]).toEqual([before, 1]);
    await echo(socket, '');
    expect(ticket.activity).toBeGreaterThan(before);
  });

  test('closes on both sides when the ticket ends', async () => {
    const { join, service, ticket, appSide, upstreamErrors } = await start();
    const sockets = [await join(), await appSide()];
    service.end(ticket.uid, 'lifetime');
    await Promise.all(sockets.map(closed));
    expect(upstreamErrors).toEqual([]);
  });

  test('leaves nothing behind when the client goes during the handshake', async () => {
    const { rawJoin, app, ticket } = await start();
    app.upgrade = (_req, socket) => socket.on('end', () => socket.end()).resume();
    const client = rawJoin();
    await eventually(() => expect(app.seen).toHaveLength(1));
    client.destroy();
    await eventually(() => expect([app.sockets.size, ticket.open.size]).toEqual([0, 0]));
  });

  test.each(['destroy', 'resetAndDestroy'])(
    'ends after the app’s %s, though the client never closes',
    async (how) => {
      const { rawJoin, app, ticket } = await start({ linger: 50 });
      const client = rawJoin({ allowHalfOpen: true });
      await eventually(() => expect(client.received()).toContain(' 101 '));
      app.seen[0].socket[how]();
      await eventually(() => expect(ticket.open.size).toBe(0));
      expect(client.received()).not.toContain('502');
    },
  );

  test.each(['destroy', 'resetAndDestroy'])(
    'ends after the client’s %s, though the app is blocked',
    async (how) => {
      const { rawJoin, ticket, appSide } = await start({ linger: 50 });
      const client = rawJoin();
      (await appSide()).pause();
      await eventually(() => expect(client.received()).toContain(' 101 '));
      client[how]();
      await eventually(() => expect(ticket.open.size).toBe(0));
    },
  );
});

describe('a silent client', () => {
  const outlast = () => sleep(QUICK.pong * 1.5);

  test('that answers no ping is let go', async () => {
    const { join, ticket, app } = await start(QUICK);
    await closed(await join({ autoPong: false }));
    await eventually(() => expect([ticket.open.size, app.sockets.size]).toEqual([0, 0]));
  });

  test('that answers pings stays, while the app is blocked, and shows no activity', async () => {
    const { join, ticket, appSide } = await start(QUICK);
    const socket = await join();
    const [peer, before] = [await appSide(), ticket.activity];
    peer.pause();
    await outlast();
    peer.resume();
    expect(ticket.activity).toBe(before);
    expect(String((await echo(socket, 'still here'))[0])).toBe('still here');
  });

  test('stays while its upload waits for a blocked app', async () => {
    const { join, appSide } = await start(QUICK);
    const socket = await join({ perMessageDeflate: false });
    const peer = await appSide();
    peer.pause();
    socket.send(Buffer.alloc(32 * 1024 * 1024));
    await outlast();
    peer.resume();
    expect((await once(socket, 'message'))[0].length).toBe(32 * 1024 * 1024);
  });

  test.each([100_000, 32_000_000])('stays while a message of %d bytes crawls to it', async (size) => {
    const { join, appSide, ticket } = await start(QUICK);
    const socket = await join({ perMessageDeflate: false });
    const peer = await appSide();
    socket.pause();
    peer.send(Buffer.alloc(size));
    await outlast();
    expect(ticket.open.size).toBe(1);
    socket.resume();
    expect((await once(socket, 'message'))[0].length).toBe(size);
  });

  test('gets no ping in the middle of a frame', async () => {
    const { join, app } = await start(QUICK);
    const socket = await join();
    app.seen[0].socket.write(Buffer.from([0x81, 4, 0x61, 0x62]));
    await sleep(QUICK.beat * 6);
    app.seen[0].socket.write('cd');
    expect(String((await once(socket, 'message'))[0])).toBe('abcd');
  });
});

describe('keepalive.js', () => {
  test('is for holders, and its socket holds the ticket without activity', async () => {
    const { ask, shake, join, path, ticket, app, service } = await start();
    expect((await ask(`${path}_ticket/keepalive.js`)).status).toBe(403);
    expect((await shake(`${path}_ticket/keepalive`)).status).toBe(403);
    const socket = await join({}, '_ticket/keepalive');
    socket.send('data');
    socket.ping();
    await once(socket, 'pong');
    expect([ticket.open.size, ticket.activity, app.seen]).toEqual([1, 0, []]);
    service.end(ticket.uid, 'inactive');
    expect((await once(socket, 'close')).map(String)).toEqual(['4000', 'inactive']);
  });

  test('connects, and connects again after a break', async () => {
    const { ask, path, headers, ticket, port, service } = await start();
    const script = await ask(`${path}_ticket/keepalive.js`, { headers });
    expect(script.headers['content-type']).toMatch(/^text\/javascript/);
    const sockets: WebSocket[] = [];
    runInNewContext(script.text, {
      URL,
      setTimeout: (again) => again(),
      document: { currentScript: { src: `http://127.0.0.1:${port}${path}_ticket/keepalive.js?v=1` } },
      fetch: (url, { method }) => ask(new URL(url).pathname, { method, headers }),
      WebSocket: function (url) {
        sockets.push(new WebSocket(url, { headers }));
        return sockets.at(-1);
      },
    });
    await once(sockets[0], 'open');
    sockets[0].terminate();
    await eventually(() => expect([sockets[1]?.readyState, ticket.open.size]).toEqual([WebSocket.OPEN, 1]));
    service.end(ticket.uid, 'revoked');
    await closed(sockets[1]);
    expect(sockets).toHaveLength(2);
  });
});
