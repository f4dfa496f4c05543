import { once } from 'node:events';
import { describe, expect, test } from '@jest/globals';
import { refusal } from '../../src/pool/queue/refusal-messages.js';
import { eventually } from '../support/eventually.js';
import { closed, HANDSHAKE, head, PAGE, startRig, type RouteSpec } from './rig.js';
import { WAITING } from './test-ticket-service.js';

async function start(spec: RouteSpec = {}, options = {}) {
  const rig = await startRig({ mode: 'Connection', ...spec }, options);
  const { service } = rig;
  return {
    ...rig,
    /** The next request has to wait. */
    fill: () => service.answers.push(WAITING),
    queued: () => eventually(() => expect(service.watchers.size).toBe(1)),
    offer: () => [...service.watchers].forEach((tell) => tell({ state: 'ready' })),
    released: (count = 1) =>
      eventually(() => {
        expect([...service.ended.values()]).toEqual(Array(count).fill('released'));
        expect([service.tickets.size, service.watchers.size]).toEqual([0, 0]);
      }),
    gaveUp: () =>
      eventually(() => expect([service.givenUp, service.watchers.size]).toEqual([[WAITING.place], 0])),
  };
}

const handshake = head('GET /app/', { host: 'a', ...HANDSHAKE });

describe('a session', () => {
  test('is one request, with no cookie, page or script', async () => {
    const { ask, app, released } = await start(
      { spec: { session: { injectScript: true } } },
      { backendPath: '/api/' },
    );
    const answer = await ask('/app/run?n=1', { method: 'POST', body: 'input' });
    expect(answer).toMatchObject({ cookies: [], json: { url: '/api/run?n=1', body: 'input' } });
    expect((await ask('/app')).json.url).toBe('/api/');
    app.handle = (_req, res) => res.setHeader('content-type', 'text/html').end('<html><head></head>');
    expect((await ask('/app/', { headers: PAGE })).text).toBe('<html><head></head>');
    await released(3);
  });

  test('is one WebSocket, and lasts until either side closes it', async () => {
    const { dial, app, service, fill, queued, offer, released } = await start();
    for (const [index, closer] of ['client', 'app'].entries()) {
      fill();
      const socket = dial('/app/');
      await queued();
      offer();
      await once(socket, 'open');
      socket.send('hello');
      expect(String((await once(socket, 'message'))[0])).toBe('hello');
      expect(service.tickets.size).toBe(1);
      for (const side of closer === 'app' ? app.webSockets.clients : [socket]) side.close();
      await released(index + 1);
    }
  });

  test('that ends before the app has answered says why', async () => {
    const { ask, shake, app, service } = await start();
    let reached = 0;
    app.handle = () => void reached++;
    app.upgrade = () => void reached++;
    const clients = [
      () => ask('/app/'),
      () => ask('/app/', { method: 'POST', body: 'x' }),
      () => shake('/app/'),
    ];
    for (const [index, send] of clients.entries()) {
      const answer = send();
      await eventually(() => expect(reached).toBe(index + 1));
      service.end([...service.tickets.keys()][0], 'lifetime');
      expect(await answer).toMatchObject({
        status: 502,
        json: { reason: 'SessionEnded', ended: 'lifetime' },
      });
    }
  });

  test('that ends after the handshake is cut, with nothing written into the socket', async () => {
    const { raw, service } = await start();
    const client = raw(handshake);
    await eventually(() => expect(client.received()).toMatch(/^HTTP\/1.1 101 [^]*\r\n\r\n/));
    service.end([...service.tickets.keys()][0], 'lifetime');
    await closed(client);
    expect(client.received()).not.toContain('SessionEnded');
  });

  test('is not started for an address of the gateway, a bad path or an outsider', async () => {
    const { ask, post, service, route } = await start();
    expect(await post()).toMatchObject({ status: 404, json: { reason: 'ConnectionMode' } });
    expect((await ask('/app/%2e%2e/x')).json.reason).toBe('BadPath');
    expect((await ask('/_ticket/healthz')).status).toBe(200);
    route({ mode: 'Connection', identityHeader: 'x-user' });
    expect(await ask('/app/', { headers: PAGE })).toMatchObject({ json: { reason: 'SignInRequired' } });
    expect(service.requests).toEqual([]);
  });

  test.each([
    ['QueueFull', 503],
    ['Paused', 503],
    ['ClientLimit', 429],
    ['UserLimit', 429],
  ] as const)('%s is a %d that says what to do', async (reason, status) => {
    const { ask, shake, service } = await start();
    for (const send of [ask, shake]) {
      service.answers.push(refusal(reason));
      expect(await send('/app/')).toMatchObject({
        status,
        headers: { 'retry-after': expect.any(String) },
        json: { reason, message: expect.stringMatching(/try again/i) },
      });
    }
  });
});

describe('a waiting connection', () => {
  test('is told to continue only once it is seated', async () => {
    const { raw, fill, queued, offer, released } = await start();
    fill();
    const client = raw(head('PUT /app/', { host: 'a', expect: '100-continue', 'content-length': 4 }));
    await queued();
    expect(client.received()).toBe('');
    offer();
    await eventually(() => expect(client.received()).toBe('HTTP/1.1 100 Continue\r\n\r\n'));
    client.write('body');
    await eventually(() => expect(client.received()).toContain('"body":"body"'));
    await released();
  });

  test('has its body left unread, and all of it arrives later', async () => {
    const { begin, app, fill, queued, offer, ask } = await start();
    const size = 64 * 2 ** 20;
    app.handle = async (req, res) => {
      let bytes = 0;
      for await (const chunk of req) bytes += chunk.length;
      res.setHeader('bytes', bytes).end();
    };
    fill();
    const upload = begin('/app/', { method: 'POST' }).end(Buffer.alloc(size));
    await queued();
    // Each of these gives the gateway some turns in which it could read on.
    for (let round = 0; round < 20; round++) await ask('/_ticket/healthz');
    const unsent = (upload.socket as any)._handle.writeQueueSize;
    expect(unsent).toBeGreaterThan(size / 2);
    offer();
    expect((await once(upload, 'response'))[0].headers.bytes).toBe(String(size));
  });

  test.each([
    ['a request', head('GET /app/', { host: 'a' })],
    ['a small upload', `${head('POST /app/', { host: 'a', 'content-length': 4 })}body`],
    ['a handshake', handshake],
  ])('gives up its place when the client of %s leaves', async (_, text) => {
    const { raw, fill, queued, gaveUp } = await start();
    // A proxy sends it on a connection that it has used before.
    const client = raw(head('GET /_ticket/healthz', { host: 'a' }));
    await eventually(() => expect(client.received()).toContain('ok'));
    fill();
    client.write(text);
    await queued();
    client.destroy();
    await gaveUp();
  });

  test.each([
    ['requests', head('GET /app/', { host: 'a' }), head('GET /app/', { host: 'a' }).repeat(100)],
    ['frames', handshake, 'too early'],
  ])('is ended if it piles up %s', async (_, first, more) => {
    const { raw, fill, queued, gaveUp, service } = await start();
    fill();
    const client = raw(first);
    await queued();
    client.write(more);
    await Promise.all([closed(client), gaveUp()]);
    expect(service.requests).toHaveLength(1);
  });

  test('gets WaitedTooLong after maxWaitSeconds, with what held up the queue', async () => {
    const { shake, service, fill, queued, gaveUp } = await start({ spec: { queue: { maxWaitSeconds: 1 } } });
    fill();
    const answer = shake('/app/');
    await queued();
    for (const tell of service.watchers) tell({ ...WAITING, reason: 'AppUnavailable' });
    expect(await answer).toMatchObject({
      status: 503,
      headers: { 'retry-after': '15' },
      json: { reason: 'WaitedTooLong', message: expect.stringContaining('The app cannot start') },
    });
    await gaveUp();
  });

  test('asks again with its latest token, and waits on if the offer has gone', async () => {
    const { ask, service, fill, queued, offer } = await start();
    fill();
    const answer = ask('/app/');
    await queued();
    for (const tell of service.watchers) tell({ ...WAITING, place: 'place-renewed' });
    fill();
    offer();
    await eventually(() => expect(service.answers).toEqual([]));
    await queued();
    offer();
    expect((await answer).status).toBe(200);
    expect(service.requests.map(({ place }) => place)).toEqual([undefined, 'place-renewed', WAITING.place]);
  });

  test('is served by a gateway that drains, and turned away by one that closes', async () => {
    const { ask, gateway, service, fill, queued, offer, gaveUp } = await start();
    fill();
    const served = ask('/app/');
    await queued();
    const leftWhenDrained = gateway.drain().then(() => service.tickets.size + service.watchers.size);
    offer();
    expect([(await served).status, await leftWhenDrained]).toEqual([200, 0]);
    fill();
    const turnedAway = ask('/app/');
    await queued();
    await gateway.close();
    expect(await turnedAway).toMatchObject({ status: 503, json: { reason: 'Unavailable' } });
    await gaveUp();
  });
});

describe('the ticket is released', () => {
  test('when the client leaves just as it is granted', async () => {
    const { raw, app, service, released } = await start();
    let grant = () => {};
    service.gate = new Promise<void>((resolve) => (grant = resolve));
    const client = raw(handshake);
    await eventually(() => expect(service.requests).toHaveLength(1));
    await closed(client.end());
    grant();
    await released();
    expect(app.seen).toEqual([]);
  });

  test('when the app refuses the handshake', async () => {
    const { shake, app, released } = await start();
    app.upgrade = (_req, socket) => socket.end('HTTP/1.1 428 Wrong version\r\nContent-Length: 2\r\n\r\nno');
    expect(await shake('/app/')).toMatchObject({ status: 428, text: 'no' });
    await released();
  });

  test('after a 502', async () => {
    const { ask, shake, app, released } = await start();
    app.server.close();
    for (const answer of [await ask('/app/', { headers: PAGE }), await shake('/app/')])
      expect(answer).toMatchObject({ status: 502, json: { reason: 'AppUnreachable' } });
    await released(2);
  });

  test('once there is a leader again', async () => {
    const { ask, service, released } = await start();
    service.unsure = true;
    expect((await ask('/app/')).status).toBe(200);
    expect(service.tickets.size).toBe(1);
    service.unsure = false;
    await released();
  });
});

test('holders keep their sessions when their pool changes to Connection mode', async () => {
  const { take, ask, route, service } = await startRig({ mode: 'Cookie' });
  const { path, headers } = await take();
  route({ mode: 'Connection' }, { mode: 'Cookie', current: false });
  expect((await ask(path, { headers })).status).toBe(200);
  expect(service.requests).toHaveLength(1);
  expect((await ask(path)).status).toBe(200);
  expect(service.requests[1].forConnection).toBe(true);
});

test('in the other modes, NoTicket says how to get one', async () => {
  const { ask } = await startRig({ mode: 'Cookie' });
  const { json } = await ask('/app/run', { method: 'POST' });
  expect(json).toMatchObject({
    reason: 'NoTicket',
    message: expect.stringMatching(/POST .* \/app\/_ticket/),
  });
});
