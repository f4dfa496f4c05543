import { describe, expect, test } from '@jest/globals';
import { PAGE, startRig } from './rig.js';

const SITE = { host: 'site.test' };
const FIRST = { key: 'a/lab', basePath: '/lab/' };

describe.each([
  { mode: 'Path' },
  { mode: 'Cookie' },
  { mode: 'Subdomain' },
  { mode: 'Subdomain', singleLabel: false },
] as const)('a holder of a pool with %j', (address) => {
  const first = { ...FIRST, ...address };

  /** After the grant, another namespace adds a pool that names the host of the holder's session. */
  async function start(basePath: string) {
    const rig = await startRig(first);
    const held = await rig.take(SITE, '/lab/');
    const second = { key: 'b/other', mode: 'Cookie', domain: held.headers.host, basePath } as const;
    rig.route(first, second);
    const page = async (rest = '', headers: object = held.headers) =>
      (await rig.ask(held.path + rest, { headers: { ...headers, ...PAGE } })).text;
    return { ...rig, ...held, page, second };
  }

  test.each(['/', '/lab/'])('stays with it when another pool takes the host at %s', async (basePath) => {
    const { ask, connect, take, page, path, headers, cookie, ticket, service } = await start(basePath);
    expect((await ask(`${path}x`, { headers })).json.url).toBe('/x');
    await connect(`${path}ws`, { headers });
    expect((await ask(`${path}_ticket`, { headers })).status).toBe(200);
    expect(await page('', { host: headers.host })).toContain('Title of b/other');

    const other = await take({ host: headers.host }, basePath);
    await ask(`${path}x`, { headers: { ...headers, cookie: `${cookie}; ${other.cookie}` } });
    service.lagging = true;
    await ask(`${path}x`, { headers: { ...headers, cookie: `${cookie}; ${other.cookie}` } });
    expect([ticket.activity, other.ticket.activity]).toEqual([4, 0]);
  });

  test('goes to no other pool while the ticket cannot be checked', async () => {
    const { ask, path, headers, service } = await start('/');
    Object.assign(service, { lagging: true, unsure: true });
    expect(await ask(path, { headers })).toMatchObject({ status: 503, cookies: [] });
  });

  test('goes to the other pool with a wrong or ended ticket', async () => {
    const { page, headers, cookie, service, ticket } = await start('/');
    const wrong = { ...headers, cookie: cookie.slice(0, -43) + 'x'.repeat(43) };
    expect(await page('', wrong)).toContain('Title of b/other');
    service.end(ticket.uid, 'idle');
    expect(await page()).toContain('Title of b/other');
  });

  test('yields to a longer base path', async () => {
    const { page, route, second, path } = await start('/');
    route(first, second, { ...second, key: 'b/deep', basePath: `${path}deep/` });
    expect(await page('deep/')).toContain('Title of b/deep');
    expect(JSON.parse(await page('shallow/')).url).toBe('/shallow/');
  });

  test('is the only one for whom a holders-only route exists', async () => {
    const { ask, page, path, headers, service, gateway, ticket } = await start('/');
    const [lab, other] = service.routes;
    const holdersOnly = { ...lab, current: false, holdersOnly: true };
    gateway.setRoutes([holdersOnly, other]);
    expect(JSON.parse(await page()).url).toBe('/');
    expect(await page('', { host: headers.host })).toContain('Title of b/other');
    gateway.setRoutes([holdersOnly]);
    expect(JSON.parse(await page()).url).toBe('/');
    service.end(ticket.uid, 'revoked');
    expect((await ask(path, { headers })).status).toBe(404);
  });
});

test('a holders-only route takes nothing from the host’s own holders by its longer base path', async () => {
  const { take, ask, service, gateway } = await startRig([
    { ...FIRST, mode: 'Cookie', basePath: '/' },
    { key: 'b/other', basePath: '/deep/' },
  ]);
  const [own, other] = service.routes;
  gateway.setRoutes([own, { ...other, current: false, holdersOnly: true }]);
  const { headers } = await take(SITE, '/');
  expect((await ask('/deep/x', { headers })).json.url).toBe('/deep/x');
});

test('a holder who is kept with the pool must still be on its allow list', async () => {
  const { take, ask, route } = await startRig(FIRST);
  const { path, headers } = await take(SITE, '/lab/');
  const identity = { groupsHeader: 'x-groups', allowGroups: ['lab'] };
  route({ ...FIRST, spec: { identity } }, { key: 'b/other', domain: SITE.host, basePath: '/' });
  expect((await ask(path, { headers })).json.reason).toBe('NotAllowed');
});
