import { expect, test } from '@jest/globals';
import { userKey } from '../../src/pool/tickets/credentials.js';
import { PAGE, startRig } from './rig.js';

const NAMED = { identityHeader: 'x-user' };
const TRUSTED = { trusted: '127.0.0.0/8' };
const ALICE = { 'x-user': 'alice' };

test.each([
  ['no header', TRUSTED, {}],
  ['an empty header', TRUSTED, { 'x-user': '' }],
  ['a header from a stranger', { trusted: '10.0.0.0/8' }, ALICE],
])('%s gets 401 everywhere', async (_name, options, headers) => {
  const { ask, post, shake, service } = await startRig(NAMED, options);
  const answers = [
    await ask('/app/', { headers: { ...headers, ...PAGE } }),
    await post(headers),
    await shake('/app/_ticket/watch?place=place-1', headers),
    await ask('/app/pod-a/0123456789abcdef/', { headers }),
  ];
  expect([answers.map(({ status }) => status), service.requests]).toEqual([[401, 401, 401, 401], []]);
});

test.each(['Path', 'Cookie'] as const)('in %s mode a ticket opens only for its user', async (mode) => {
  const { take, ask, shake, post, service } = await startRig({ ...NAMED, mode }, TRUSTED);
  const { path, headers, cookie } = await take(ALICE);
  const bob = { cookie, 'x-user': 'bob' };
  expect((await ask(`${path}x`, { headers })).json.headers['x-user']).toBe('alice');
  expect((await ask(`${path}x`, { headers: { cookie } })).status).toBe(401);
  expect(await ask(`${path}x`, { headers: bob })).toMatchObject({ status: 403, cookies: [] });
  expect((await shake(path, bob)).status).toBe(403);
  expect((await ask(`${path}_ticket`, { method: 'DELETE', headers: bob })).status).toBe(403);
  await post(bob);
  expect(service.requests.map(({ user }) => user)).toEqual(['alice', 'bob']);
});

test('turning identity on or off locks no holder out', async () => {
  const { take, ask, route } = await startRig({}, TRUSTED);
  const before = await take();
  route(NAMED);
  expect((await ask(before.path, { headers: before.headers })).status).toBe(200);
  const { path, cookie } = await take(ALICE);
  route({});
  expect((await ask(path, { headers: { cookie } })).status).toBe(200);
});

test('the app never sees a stranger’s header, nor its twin with underscores', async () => {
  for (const [options, expected] of [
    [{}, []],
    [TRUSTED, ['x-user']],
  ] as const) {
    const { take, ask, route } = await startRig({}, options);
    const { path, headers } = await take();
    route(NAMED);
    const answer = await ask(path, {
      headers: { ...headers, ...ALICE, x_user: 'root', connection: 'x-user' },
    });
    expect(Object.keys(answer.json.headers).filter((name) => name.endsWith('user'))).toEqual(expected);
  }
});

test('a name is read as UTF-8, and a long one by its key', async () => {
  const { post, service } = await startRig(NAMED, TRUSTED);
  const names = ['Zoë', 'n'.repeat(300)];
  for (const name of names) await post({ 'x-user': Buffer.from(name).toString('latin1') });
  expect(service.requests.map(({ user }) => user)).toEqual(names.map(userKey));
});

test('a user’s running session comes back at the address that it was granted with', async () => {
  const { take, ask, route, service } = await startRig(NAMED, TRUSTED);
  service.answers.push(service.grant('ns/app', service.routes[0].address, 'alice'));
  route({ ...NAMED, current: false }, { ...NAMED, mode: 'Cookie', basePath: '/new/' });
  const { path, headers, setCookie } = await take(ALICE, '/new/');
  expect(setCookie).toContain('Path=/app/;');
  expect((await ask(path, { headers })).json.url).toBe('/');
});

test.each([
  [TRUSTED, '192.0.2.7'],
  [{}, '127.0.0.1'],
])('with %j the client counts as %s', async (options, client) => {
  const { post, service } = await startRig({}, options);
  await post({ 'x-forwarded-for': '198.51.100.1, 192.0.2.7' });
  expect(service.requests[0].client).toBe(client);
});
