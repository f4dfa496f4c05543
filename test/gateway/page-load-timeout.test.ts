import { expect, test } from '@jest/globals';
import { eventually } from '../support/eventually.js';
import { PAGE, startRig, type RouteSpec } from './rig.js';

async function start(route: RouteSpec, pageLoad: number) {
  const rig = await startRig(route, { timing: { pageLoad }, trusted: '127.0.0.1' });
  const held = await rig.take({ 'x-user': 'ann' });
  rig.app.handle = () => {};
  const load = (rest, more = {}, method = 'GET') =>
    rig.ask(held.path + rest, { method, headers: { ...held.headers, ...PAGE, ...more } });
  return { ...rig, ...held, load };
}

test.each<[string, RouteSpec, string, object]>([
  ['the base', { mode: 'Cookie' }, '', {}],
  ['a reload', { mode: 'Cookie' }, 'deep', { 'cache-control': 'max-age=0' }],
  ['a bookmark', { mode: 'Cookie' }, 'deep', { 'sec-fetch-site': 'none' }],
  ['a signed-in user’s session', { identityHeader: 'x-user' }, '', {}],
])('a Pod that hangs gives the page with a way to a new ticket, for %s', async (_name, route, rest, more) => {
  const { load, path, app, ticket } = await start(route, 100);
  expect(await load(rest, more)).toMatchObject({
    status: 502,
    text: expect.stringContaining(`${path}_ticket`),
  });
  await eventually(() =>
    expect([ticket.open.size, app.seen.filter((req) => !req.socket.destroyed).length]).toEqual([0, 0]),
  );
});

test.each<[string, RouteSpec, string, (cookie) => object, string?]>([
  ['a link within the app', { mode: 'Cookie' }, 'report', () => ({ 'sec-fetch-site': 'same-origin' })],
  ['a request by a script', { mode: 'Cookie' }, '', () => ({ accept: '*/*' })],
  ['a form', { mode: 'Cookie' }, '', () => ({}), 'POST'],
  [
    'that page’s own reload',
    { mode: 'Cookie' },
    '',
    (cookie) => ({ cookie: `${cookie}; ticketpool.wait=1` }),
  ],
  ['a session in Path mode', {}, '', () => ({})],
])('%s may take any time', async (_name, route, rest, more, method = 'GET') => {
  const { load, app, cookie } = await start(route, 20);
  app.handle = (_req, res) => setTimeout(() => res.end('late'), 100);
  expect([(await load(rest, more(cookie), method)).text, app.seen.length]).toEqual(['late', 1]);
});

test('a slow page of an app that still answers may take any time', async () => {
  const { load, app } = await start({ mode: 'Cookie' }, 1500);
  app.handle = (req, res) => (req.method === 'HEAD' ? res.end() : setTimeout(() => res.end('late'), 1700));
  expect((await load('')).text).toBe('late');
});
