import { describe, expect, test } from '@jest/globals';
import { freePort } from '../support/free-port.js';
import { WAITING } from './test-ticket-service.js';
import { head, closed, PAGE, startRig } from './rig.js';

const MODES = [
  { mode: 'Path' },
  { mode: 'Cookie' },
  { mode: 'Subdomain' },
  { mode: 'Subdomain', singleLabel: false },
] as const;
const SITE = { host: 'site.test:8080' };
const restOf = (page) => /data-rest="([^"]*)"/.exec(page.text)?.[1];

describe.each(MODES)('%j', (spec) => {
  async function start(more = {}, base = '/app/') {
    const rig = await startRig({ ...spec, ...more, basePath: base });
    return { ...rig, ...(await rig.take(SITE, base)) };
  }

  test.each([
    ['/', 'site.test'],
    ['/a/b/', undefined],
  ])('at %s on %s, the app gets all but _ticket', async (base, domain) => {
    const { ask, connect, path, headers, app } = await start({ domain }, base);
    for (const rest of ['', 'metrics', 'healthz?x=1', '_ticket.js', 'x/_ticket', 'pod/0123456789abcdef/']) {
      expect((await ask(path + rest, { headers })).json.url).toBe(`/${rest}`);
    }
    await connect(`${path}ws`, { headers });
    expect((await ask(`${path}_ticket/other`, { headers })).status).toBe(404);
    expect(app.seen.at(-1)?.url).toBe('/ws');
  });

  test('an address without its last slash gets 308, query kept', async () => {
    const { ask, path, headers } = await start();
    for (const [address, sent] of [
      ['/app/', SITE],
      [path, { host: headers.host }],
      [path, headers],
    ] as const) {
      const answer = await ask(`${address.slice(0, -1)}?a=/b`, { headers: sent });
      expect([answer.status, answer.headers.location]).toEqual([308, `${address}?a=/b`]);
    }
  });

  test('DELETE ends the ticket for its holder only, and clears the cookie', async () => {
    const { ask, path, headers, service, setCookie } = await start();
    const release = (sent) => ask(`${path}_ticket`, { method: 'DELETE', headers: sent });
    expect((await release({ host: headers.host })).status).toBe(403);
    service.unsure = true;
    expect(await release(headers)).toMatchObject({ status: 503, cookies: [] });
    service.unsure = false;
    const cookies = [`${setCookie.replace(/=[^;]+/, '=')}; Max-Age=0`];
    expect(await release(headers)).toMatchObject({ status: 204, cookies });
    expect((await ask(`${path}x.js`, { headers })).status).toBe(403);
  });

  test('only a page that someone sees uses up the reason of an end', async () => {
    const { ask, shake, path, headers, service, ticket } = await start();
    service.end(ticket.uid, 'lifetime');
    const unseen = [
      {},
      { ...PAGE, 'sec-fetch-dest': 'empty', 'sec-fetch-mode': 'cors' },
      { 'sec-fetch-dest': 'iframe', 'sec-fetch-mode': 'navigate' },
      { ...PAGE, 'sec-purpose': 'prefetch' },
    ];
    for (const more of unseen) {
      expect(await ask(path, { headers: { ...headers, ...more } })).toMatchObject({
        status: 403,
        cookies: [],
      });
    }
    expect(await shake(`${path}ws`, { ...headers, ...PAGE })).toMatchObject({ status: 403, cookies: [] });
    const page = await ask(path, { headers: { ...headers, ...PAGE } });
    expect(page).toMatchObject({ status: 403, cookies: [expect.stringContaining('Max-Age=0')] });
    expect(page.text).toContain(`href="${spec.mode === 'Subdomain' ? 'http://site.test:8080' : ''}/app/"`);
    service.ended.clear();
    expect((await ask(path, { headers: { ...headers, ...PAGE } })).text).not.toBe(page.text);
  });

  test('a new ticket is offered with the path and query, unless those were a form’s', async () => {
    const { ask, path, headers, service, ticket } = await start();
    service.end(ticket.uid, 'revoked');
    const offered = async (rest, method = 'GET') => {
      const { text } = await ask(path + rest, { method, headers: { ...headers, ...PAGE } });
      return /id="again"[^>]* href="(?:http:..site.test:8080)?([^"]*)"/.exec(text)?.[1];
    };
    expect(await offered('reports/2?x=1')).toBe('/app/reports/2?x=1');
    expect(await offered('save?x=1', 'POST')).toBe('/app/');
    expect(await offered('_ticket/keepalive.js')).toBe('/app/');
  });

  test.each([
    [{ 'sec-fetch-site': 'cross-site', origin: 'https://idp.test' }, {}, true],
    [{ origin: 'http://idp.test' }, {}, true],
    [{ origin: 'null' }, {}, true],
    [{ 'sec-fetch-site': 'same-site', origin: 'https://idp.site.test' }, {}, false],
    [{}, {}, false],
    [{ 'sec-fetch-site': 'cross-site' }, { embeddable: true }, false],
  ])('a form with %j and no cookie, to a pool with %j, is told of SameSite: %s', async (sent, more, told) => {
    const { ask, path, headers } = await start(more);
    const own = { host: headers.host, origin: `http://${headers.host}` };
    const page = await ask(`${path}acs`, { method: 'POST', headers: { ...own, ...PAGE, ...sent } });
    expect([page.status, page.text.includes('routing.embeddable')]).toEqual([403, told]);
  });

  test.each(MODES.filter((other) => other !== spec))(
    'its tickets live on beside those of %j',
    async (next) => {
      const { route, take, ask, post, ...old } = await start();
      route({ ...spec, current: false }, next);
      const fresh = await take(SITE);
      expect(fresh.ticket.address).toMatchObject(next);
      for (const held of [old, fresh]) {
        expect((await ask(`${held.path}x`, { headers: held.headers })).json.url).toBe('/x');
        const cookie = `${old.cookie}; ${fresh.cookie}`;
        expect((await ask(`${held.path}x`, { headers: { ...held.headers, cookie } })).json.url).toBe('/x');
        expect(held.ticket.activity).toBe(2);
      }
      expect(restOf(await ask('/app/', { headers: { ...SITE, ...PAGE } }))).toBe('');
      const again = await post({ ...SITE, cookie: old.cookie });
      expect([again.status, again.json.url === old.url]).toEqual([201, spec.mode === 'Cookie']);
    },
  );
});

describe('a shared port', () => {
  test('a named host wins, then the longest base path', async () => {
    const { ask } = await startRig([
      { key: 'any-root', basePath: '/' },
      { key: 'any-deep', basePath: '/a/b/' },
      { key: 'one', basePath: '/', domain: 'one.test', mode: 'Cookie' },
      { key: 'two', basePath: '/a/', domain: 'two.test' },
    ]);
    for (const [host, path, key] of [
      ['x.test', '/a/b/c', 'any-deep'],
      ['x.test', '/a/bc', 'any-root'],
      ['ONE.test.:80', '/a/b/', 'one'],
      ['two.test', '/a/b/', 'two'],
      ['two.test', '/', 'any-root'],
      ['0123456789abcdef.one.test', '/', 'any-root'],
    ]) {
      expect((await ask(path, { headers: { host, ...PAGE } })).text).toContain(`Title of ${key}<`);
    }
  });

  test('X-Forwarded-Host chooses no pool, even from a trusted proxy', async () => {
    const { ask } = await startRig({ domain: 'inner.test' }, { trusted: '127.0.0.1' });
    expect((await ask('/app/', { headers: { ...SITE, 'x-forwarded-host': 'inner.test' } })).status).toBe(404);
  });

  test('/ leads to the only pool, and with several to nothing', async () => {
    const { ask, route } = await startRig([{}, { basePath: '/old/', current: false }]);
    expect(await ask('/?a=1')).toMatchObject({ status: 302, headers: { location: '/app/?a=1' } });
    expect((await ask('/apps')).status).toBe(404);
    route({ domain: 'named.test' });
    expect((await ask('/', { headers: SITE })).headers.location).toBe('http://named.test:8080/app/');
    route({}, { key: 'ns/b', basePath: '/b/' });
    expect((await ask('/')).status).toBe(404);
  });

  test('two pools on one host name and path have cookies of different names', async () => {
    const [one, two] = [await startRig({ mode: 'Cookie' }), await startRig({ mode: 'Cookie', key: 'ns/b' })];
    expect((await one.take()).cookie.split('=')[0]).not.toBe((await two.take()).cookie.split('=')[0]);
  });
});

describe('the way back from the waiting room', () => {
  const backOf = ({ text }) => [
    /id="back"[^>]* href="([^"]*)"/.exec(text)?.[1],
    text.includes('data-ask-first'),
  ];

  test.each(['Path', 'Subdomain'] as const)('leads into a live session in %s mode', async (mode) => {
    const { take, ask, service } = await startRig({ mode });
    const { url, cookie, ticket } = await take(SITE);
    const back = async (path, sent = cookie) =>
      backOf(await ask(path, { headers: { ...SITE, cookie: sent } }));
    expect(await back('/app/callback?a=1')).toEqual([`${url}callback?a=1`, true]);
    expect(await back('/app/?code=1')).toEqual([`${url}?code=1`, true]);
    expect(await back('/app/?tab=2')).toEqual([`${url}?tab=2`, false]);
    expect(await back('/app/x', cookie.slice(0, -43) + 'x'.repeat(43))).toEqual([undefined, false]);
    service.end(ticket.uid, 'idle');
    expect(await back('/app/x')).toEqual([undefined, false]);
  });

  test('is not offered to a user who is given their running session anyway', async () => {
    const { take, ask } = await startRig({ identityHeader: 'x-user' }, { trusted: '127.0.0.1' });
    const { headers } = await take({ 'x-user': 'alice' });
    expect(backOf(await ask('/app/callback', { headers }))).toEqual([undefined, false]);
  });
});

describe('crafted addresses', () => {
  test('a deep link reaches the waiting room, and never starts with a slash', async () => {
    const { ask } = await startRig({ basePath: '/' });
    expect(restOf(await ask('/deep/link?a=%2F'))).toBe('deep/link?a=%2F');
    expect(restOf(await ask('//\\/evil.test/'))).toBe('evil.test/');
    expect((await ask('/deep', { method: 'POST' })).status).toBe(403);
  });

  test.each([
    ['/app/', 'site.test@evil.test'],
    ['/app/', 'evil.test/'],
    ['/app/', 'a; Domain=evil.test'],
    ['/app/', '"><b>'],
    ['http://evil.test/app/', 'site.test'],
    ['*', 'site.test'],
  ])('the target %s with the Host %s gets 400', async (target, host) => {
    const { raw } = await startRig({ mode: 'Subdomain' });
    const client = raw(head(`OPTIONS ${target}`, { host, connection: 'close' }));
    await closed(client);
    expect(client.received()).toMatch(/^HTTP\/1.1 400/);
  });
});

describe('Subdomain mode', () => {
  test('the url is absolute, and the cookie spans the domain', async () => {
    const { take, ask } = await startRig({ mode: 'Subdomain' }, { trusted: '127.0.0.1' });
    const [one, two] = [await take({ ...SITE, 'x-forwarded-proto': 'https' }), await take(SITE)];
    expect(one.url).toBe(`https://${one.ticket.uid}.site.test:8080/app/`);
    expect(one.setCookie).toContain('; Domain=site.test;');
    expect((await ask('/app/', { headers: { ...one.headers, cookie: two.cookie } })).status).toBe(403);
  });

  test.each([
    ['pod-a', /^pod-a$/],
    ['pod.a', /^pod-a-[0-9a-f]{8}$/],
    ['p'.repeat(253), /^p{54}-[0-9a-f]{8}$/],
  ])('a Pod’s name makes one DNS label (%#)', async (pod, label) => {
    const { take, ask, service } = await startRig({
      mode: 'Subdomain',
      singleLabel: false,
      domain: 'site.test',
    });
    service.pod = pod;
    const { headers, ticket } = await take(SITE);
    const [first, ...others] = headers.host.split('.');
    expect([first, others.join('.')]).toEqual([expect.stringMatching(label), `${ticket.uid}.${SITE.host}`]);
    expect((await ask('/app/', { headers })).status).toBe(200);
    expect((await ask('/app/', { headers: { ...headers, host: ['x', ...others].join('.') } })).status).toBe(
      403,
    );
  });

  test('an IP address takes no ticket, and a browser on loopback is sent to a name that works', async () => {
    const { post, ask, service, port } = await startRig({ mode: 'Subdomain' });
    expect([(await post()).json.reason, service.requests]).toEqual(['NeedsHostName', []]);
    for (const host of ['localhost', '127.0.0.1']) {
      const answer = await ask('/app/x?y', {
        headers: { host: `${host}:${port}`, 'sec-fetch-mode': 'navigate' },
      });
      expect(answer.headers.location).toBe(`http://ticketpool.localhost:${port}/app/x?y`);
    }
  });
});

describe('Cookie mode', () => {
  test.each([
    ...['released', 'idle', 'unused', undefined].map((reason) => [reason, 200]),
    ...['inactive', 'lifetime', 'revoked', 'pod-lost', 'pool-deleted'].map((reason) => [reason, 403]),
  ])('after the end %s a page load gets %d, and loses the cookie', async (reason: any, status) => {
    const { take, ask, service } = await startRig({ mode: 'Cookie' });
    const { headers, ticket } = await take();
    service.end(ticket.uid, reason);
    expect(await ask('/app/x.js', { headers })).toMatchObject({ status: 403, cookies: [] });
    const cookies = [expect.stringContaining('Max-Age=0')];
    expect(await ask('/app/x', { headers: { ...headers, ...PAGE } })).toMatchObject({ status, cookies });
    expect(restOf(await ask('/app/x?y', { headers: PAGE }))).toBe('x?y');
  });

  test('a second tab gets the same ticket, and gives up its place', async () => {
    const { take, post, service } = await startRig({ mode: 'Cookie' });
    const { headers, setCookie } = await take();
    service.answers.push(WAITING);
    const answer = await post(headers, { place: 'place-1' });
    expect(answer).toMatchObject({ status: 201, json: { url: '/app/' }, cookies: [setCookie] });
    expect([service.givenUp, service.requests.length]).toEqual([['place-1'], 1]);
  });
});

describe('an address that the pool has left', () => {
  test('serves its tickets, admits nobody, and sends page loads on', async () => {
    const { take, ask, post, route } = await startRig();
    const { path, headers } = await take();
    route({ current: false }, { basePath: '/new/' });
    expect((await ask(path, { headers })).status).toBe(200);
    expect(await post()).toMatchObject({ status: 503, json: { reason: 'Moved' } });
    expect((await ask('/app/x?y', { headers: PAGE })).headers.location).toBe('/new/x?y');
    expect((await ask(path, { headers: PAGE })).text).toContain('href="/new/"');
  });

  test('names the new port only to a visitor who came without a proxy', async () => {
    const { ask, route } = await startRig();
    const port = await freePort();
    route({ current: false }, { port });
    expect((await ask('/app/', { headers: PAGE })).headers.location).toBe(`http://127.0.0.1:${port}/app/`);
    expect((await ask('/app/', { headers: { ...PAGE, host: 'site.test' } })).status).toBe(404);
  });

  test.each([
    [{ domain: 'site.test' }, { mode: 'Cookie' }],
    [{}, { domain: 'site.test', mode: 'Cookie' }],
    [{ mode: 'Cookie' }, { mode: 'Cookie', embeddable: true }],
  ] as const)('%j and its successor %j do not hide each other', async (before, after) => {
    const { take, ask, route } = await startRig(before);
    const old = await take(SITE);
    route({ ...before, current: false }, after);
    for (const { path, headers } of [old, await take(SITE)]) {
      expect((await ask(path, { headers })).json.url).toBe('/');
    }
  });
});
