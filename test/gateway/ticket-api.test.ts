import { once } from 'node:events';
import { describe, expect, jest, test } from '@jest/globals';
import { eventually } from '../support/eventually.js';
import { WAITING } from './test-ticket-service.js';
import { closed, head, JSON_TYPE, PAGE, startRig } from './rig.js';

describe('taking a ticket', () => {
  test('a GET shows the waiting room and takes nothing', async () => {
    const { ask, service } = await startRig();
    const page = await ask('/app/');
    expect(page).toMatchObject({ status: 200, cookies: [], headers: { 'cache-control': 'no-store' } });
    expect(page.text).toContain('Title of ns/app');
    expect((await ask('/app/_ticket')).status).toBe(405);
    expect(service.requests).toEqual([]);
  });

  test('a grant gives the address, and the secret only in an HttpOnly cookie', async () => {
    const { post, service } = await startRig();
    const answer = await post({}, { place: 'place-1' });
    const [uid] = service.tickets.keys();
    expect([answer.status, answer.json]).toEqual([201, { state: 'granted', url: `/app/pod-a/${uid}/` }]);
    expect(answer.cookies).toEqual([
      expect.stringMatching(/=1\.\w{16}\.[\w-]{43}; Path=\/app\/; HttpOnly; SameSite=Lax$/),
    ]);
    expect(service.requests).toEqual([{ pool: 'ns/app', place: 'place-1', client: '127.0.0.1' }]);
  });

  test('a place is a 202, as the ticket service wrote it', async () => {
    const { post, service } = await startRig();
    service.answers.push(WAITING);
    expect(await post()).toMatchObject({ status: 202, text: JSON.stringify(WAITING), cookies: [] });
  });

  test.each([
    ['Paused', 503],
    ['QueueFull', 503],
    ['Unavailable', 503],
    ['ClientLimit', 429],
  ] as const)('%s is a %d with Retry-After', async (reason, status) => {
    const { post, service } = await startRig();
    service.answers.push({ state: 'refused', reason, message: 'No.', retryAfterSeconds: 6.5 });
    const answer = await post();
    expect([answer.status, answer.json, answer.headers['retry-after']]).toEqual([
      status,
      { reason, message: 'No.' },
      '7',
    ]);
  });

  test.each([
    [415, 'application/x-www-form-urlencoded', '{}'],
    [415, 'text/plain; x=application/json', '{}'],
    [415, 'multipart/form-data', '{}'],
    [415, 'application/json', '{'],
    [400, 'application/json', '[]'],
    [400, 'application/json', 'null'],
    [400, 'application/json', '{"place":{}}'],
    [400, 'application/json', '{"browser":"short"}'],
  ])('%d for %s %s, and nothing is taken', async (status, type, body) => {
    const { ask, service } = await startRig();
    const answer = await ask('/app/_ticket', { method: 'POST', headers: { 'content-type': type }, body });
    expect([answer.status, Object.keys(answer.json), service.requests]).toEqual([
      status,
      ['reason', 'message'],
      [],
    ]);
  });

  test.each([
    ['Cookie', 'a'.repeat(32)],
    ['Path', undefined],
  ] as const)('in %s mode the tabs of a browser are known as %s', async (mode, browser) => {
    const { post, service } = await startRig({ mode });
    await post({}, { browser: 'a'.repeat(32) });
    expect(service.requests[0].browser).toBe(browser);
  });

  test('another site’s preflight gets no permission', async () => {
    const { ask } = await startRig();
    const headers = { origin: 'https://other.test', 'access-control-request-method': 'POST' };
    const answer = await ask('/app/_ticket', { method: 'OPTIONS', headers });
    expect([answer.status, answer.headers['access-control-allow-origin']]).toEqual([405, undefined]);
  });

  test('a client that expects 100 Continue gets it', async () => {
    const { begin } = await startRig();
    const req = begin('/app/_ticket', { method: 'POST', headers: { ...JSON_TYPE, expect: '100-continue' } });
    await once(req, 'continue');
    expect((await once(req.end('{"place":null}'), 'response'))[0].statusCode).toBe(201);
  });

  test.each([
    ['an anonymous ticket is released', undefined, [], ['released'], []],
    ['a user’s ticket stays', 'x-user', [], [], []],
    ['a new place is given up', undefined, [WAITING], [], ['place-1']],
    [
      'the ticket of a place stays, since a retry may have collected it',
      undefined,
      [],
      [],
      [],
      '{"place":"p"}',
    ],
  ])(
    'if the visitor leaves before the answer, %s',
    async (_name, identityHeader, answers, ends, places, body = '{}') => {
      const { raw, service, gateway } = await startRig({ identityHeader }, { trusted: '127.0.0.1' });
      const headers = { host: 'h', ...JSON_TYPE, 'x-user': 'u', 'content-length': body.length };
      const client = raw(`${head('POST /app/_ticket', headers)}${body}`);
      service.gate = closed(client);
      service.answers.push(...answers);
      await eventually(() => expect(service.requests).toHaveLength(1));
      await closed(client.end());
      await gateway.drain();
      await new Promise(setImmediate);
      expect([[...service.ended.values()], service.givenUp]).toEqual([ends, places]);
    },
  );

  test('the cookies of ended tickets are cleared, and those of live ones kept', async () => {
    const { take, post, service } = await startRig();
    const [live, ended] = [await take(), await take()];
    const cookie = `${live.cookie}; ${ended.cookie}`;
    service.end(ended.ticket.uid, 'idle');
    service.lagging = true;
    const [, ...cleared] = (await post({ cookie })).cookies;
    expect(cleared).toEqual([`${ended.setCookie.replace(/=[^;]+/, '=')}; Max-Age=0`]);
    service.unsure = true;
    expect((await post({ cookie })).cookies).toHaveLength(1);
  });

  test.each([
    [{ embeddable: true }, {}, 'SameSite=None; Partitioned; Secure'],
    [{}, { 'x-forwarded-proto': 'https' }, 'SameSite=Lax; Secure'],
    [{}, { host: 'a.test', origin: 'https://a.test' }, 'SameSite=Lax; Secure'],
  ])('with %j and %j the cookie ends in %s', async (spec, headers, ending) => {
    const { take } = await startRig(spec, { trusted: '127.0.0.1' });
    expect((await take(headers)).setCookie.split('HttpOnly; ')[1]).toBe(ending);
  });
});

describe('a session address', () => {
  test('opens only with the cookie of its own ticket, pool and Pod', async () => {
    const { take, ask, app } = await startRig([{}, { key: 'ns/other', basePath: '/other/' }]);
    const [mine, second, foreign] = [await take(), await take(), await take({}, '/other/')];
    const [name, value] = mine.cookie.split('=');
    const foreignAsOurs = foreign.cookie.replace(foreign.cookie.split('.')[1], name.split('.')[1]);
    for (const [path, cookie] of [
      [mine.path, ''],
      [mine.path, second.cookie],
      [mine.path, `${name}=${second.cookie.split('=')[1]}`],
      [mine.path, `${name}=${value.slice(0, 19)}${second.cookie.slice(-43)}`],
      [mine.path, `${name}=${value.slice(0, 19)}${mine.ticket.secretHash}`],
      [mine.path.replace('pod-a', 'pod-b'), mine.cookie],
      [foreign.path.replace('other', 'app'), foreign.cookie],
      [foreign.path.replace('other', 'app'), foreignAsOurs],
    ]) {
      expect(await ask(path, { headers: { cookie } })).toMatchObject({
        status: 403,
        json: { reason: 'NoTicket' },
      });
    }
    expect(app.seen).toEqual([]);
    const decoy = `${name}=${value.slice(0, 19)}${'x'.repeat(43)}`;
    expect((await ask(mine.path, { headers: { cookie: `${decoy}; ${mine.cookie}` } })).status).toBe(200);
  });

  test('asks the leader only about a well-formed cookie, and keeps it when nobody knows', async () => {
    const { take, ask, service } = await startRig();
    const { path, headers, cookie } = await take();
    service.lagging = true;
    await ask(path);
    await ask(path, { headers: { cookie: cookie.slice(0, -1) } });
    expect(service.lookUps).toEqual([]);
    expect((await ask(path, { headers })).status).toBe(200);
    service.unsure = true;
    const answer = await ask(path, { headers: { ...headers, ...PAGE } });
    expect(answer).toMatchObject({ status: 503, cookies: [], headers: { 'retry-after': '2' } });
  });

  test('opens nothing for a client that left while the leader was asked', async () => {
    const { take, raw, service, gateway, app } = await startRig();
    const { path, headers, ticket } = await take();
    const client = raw(head(`GET ${path}`, headers));
    Object.assign(service, { lagging: true, gate: closed(client) });
    await eventually(() => expect(service.lookUps).toHaveLength(1));
    client.end();
    await gateway.drain();
    expect([ticket.open.size, ticket.activity, app.seen]).toEqual([0, 0, []]);
  });
});

describe.each(['Path', 'Cookie', 'Subdomain'] as const)('GET _ticket in %s mode', (mode) => {
  test('tells the holder the time left, and is no use of the ticket', async () => {
    const { take, ask, service, app } = await startRig({ mode });
    const { path, headers, ticket } = await take({ host: 'site.test' });
    const attach = jest.spyOn(ticket, 'attach');
    expect((await ask(`${path}_ticket`, { headers })).json).toEqual({ endsInSeconds: null, reason: null });
    service.setTimeLeft(ticket.uid, { reason: 'turn-over', inMs: 42_000 });
    expect(await ask(`${path}_ticket`, { headers })).toMatchObject({
      status: 200,
      headers: { 'cache-control': 'no-store' },
      json: { endsInSeconds: 42, reason: 'turn-over' },
    });
    expect([ticket.activity, attach.mock.calls, app.seen]).toEqual([0, [], []]);
  });

  test('tells nobody else, and after the end gives the reason without using it up', async () => {
    const { take, ask, service } = await startRig({ mode });
    const { path, headers, ticket } = await take({ host: 'site.test' });
    const stranger = await ask(`${path}_ticket`, { headers: { host: headers.host } });
    expect([stranger.status, Object.keys(stranger.json)]).toEqual([403, ['reason', 'message']]);
    service.end(ticket.uid, 'lifetime');
    expect(await ask(`${path}_ticket`, { headers })).toMatchObject({
      status: 403,
      json: { reason: 'NoTicket', ended: 'lifetime' },
      cookies: [],
    });
  });
});

test('_ticket/new/ leads to the waiting room, and clears only the cookie of an ended ticket', async () => {
  const { take, ask, service } = await startRig({ mode: 'Cookie', basePath: '/' });
  const { headers, ticket } = await take({}, '/');
  const follow = (rest) => ask(`/_ticket/new/${rest}`, { headers: { ...headers, ...PAGE } });
  expect(await follow('a/b?c=1')).toMatchObject({
    status: 302,
    headers: { location: '/a/b?c=1' },
    cookies: [],
  });
  service.end(ticket.uid, 'lifetime');
  expect(await follow('/\\other.test/')).toMatchObject({
    headers: { location: '/other.test/' },
    cookies: [expect.stringContaining('Max-Age=0')],
  });
});

describe('the waiting room’s socket', () => {
  test('pushes updates, and keeps the place present until it closes', async () => {
    const { connect, service } = await startRig();
    const socket = await connect('/app/_ticket/watch?place=place-1');
    for (const update of [WAITING, { state: 'ready' } as const]) {
      for (const push of service.watchers) push(update);
      expect(JSON.parse((await once(socket, 'message'))[0])).toEqual(update);
    }
    socket.close();
    await eventually(() => expect(service.watchers.size).toBe(0));
  });

  test('refuses a forged place, one socket too many and a bad handshake', async () => {
    const { shake, ask, service } = await startRig();
    expect((await shake('/app/_ticket/watch?place=forged')).status).toBe(403);
    expect((await shake('/app/_ticket/watch')).status).toBe(403);
    expect((await shake('/app/_ticket/watch?place=crowded')).status).toBe(429);
    expect((await shake('/app/_ticket/watch?place=place-1', { 'sec-websocket-key': 'x' })).status).toBe(400);
    expect((await ask('/app/_ticket/watch?place=place-1')).status).toBe(426);
    await eventually(() => expect(service.watchers.size).toBe(0));
  });

  test('needs pongs, and nothing of the page’s timers', async () => {
    const { connect, service } = await startRig({}, { timing: { beat: 50, pong: 1000 } });
    const quiet = await connect('/app/_ticket/watch?place=place-1');
    await closed(await connect('/app/_ticket/watch?place=place-2', { autoPong: false }));
    await once(quiet, 'ping');
    await eventually(() => expect(service.watchers.size).toBe(1));
  });
});
