import { randomUUID } from 'node:crypto';
import { expect, test } from '@jest/globals';
import { PAGE, startRig } from './rig.js';

const TRUSTED = { trusted: '127.0.0.0/8' };
const LONG_NAME = 'n'.repeat(300);
const utf8 = (text: string) => Buffer.from(text).toString('latin1');

function restricted(lists: object, more: object = {}) {
  const identity = { header: 'X-User', groupsHeader: 'X-Groups', ...lists };
  return { identityHeader: 'x-user', spec: { identity }, ...more };
}

test('a user must be on one of the lists, by the exact name', async () => {
  const lists = { allowUsers: ['alice', 'Zoë', LONG_NAME], allowGroups: ['lab', 'Café staff', ''] };
  const { post } = await startRig(restricted(lists), TRUSTED);
  const many = Array.from({ length: 199 }, () => `/organization/department/${randomUUID()}`);
  for (const [user, groups, status] of [
    ['alice', [], 201],
    [utf8('Zoë'), [], 201],
    [LONG_NAME, [], 201],
    ['bob', ['other , lab,third'], 201],
    ['bob', ['other', 'lab'], 201],
    ['bob', [utf8('Café staff')], 201],
    ['bob', [[...many, 'lab'].join(',')], 201],
    ['bob', [...many, 'lab'], 201],
    ['bob', many, 403],
    ['bob', [], 403],
    ['bob', [',,'], 403],
    ['Alice', ['Lab', 'labs', 'la', 'staff', 'alice'], 403],
    ['lab', [], 403],
    [`${LONG_NAME}n`, [], 403],
    ['', ['lab'], 401],
  ] as [string, string[], number][]) {
    const answer = await post({ 'x-user': user, ...(groups.length > 0 && { 'x-groups': groups }) });
    expect([user, groups.at(-1), answer.status]).toEqual([user, groups.at(-1), status]);
  }
});

test.each([
  [',', ['x|staff'], 403],
  ['|', ['x|staff'], 201],
  ['|', ['x', 'y | staff'], 201],
  ['|', ['x,staff'], 403],
  ['|', ['x, staff'], 403],
  [';', ['x;cn=lab,dc=example', 'y'], 201],
  [';', ['cn=lab', 'dc=example'], 403],
])('with the separator %s, the groups %j give %d', async (groupsSeparator, groups, status) => {
  const lists = { groupsSeparator, allowGroups: ['staff', 'cn=lab,dc=example'] };
  const { post } = await startRig(restricted(lists), TRUSTED);
  expect((await post({ 'x-user': 'bob', 'x-groups': groups })).status).toBe(status);
});

test('an empty list admits nobody, and a header with no list everybody', async () => {
  const { post, route } = await startRig(restricted({ allowGroups: [] }), TRUSTED);
  expect((await post({ 'x-user': 'bob', 'x-groups': 'lab' })).status).toBe(403);
  route(restricted({}));
  expect((await post({ 'x-user': 'bob' })).status).toBe(201);
});

test.each([
  [TRUSTED, 201],
  [{ trusted: '10.0.0.0/8' }, 403],
])('groups count only from a trusted proxy: %j gives %d', async (options, status) => {
  const identity = { groupsHeader: 'X-Groups', allowGroups: ['lab'] };
  const { post } = await startRig({ spec: { identity } }, options);
  expect((await post({ 'x-groups': 'lab' })).status).toBe(status);
});

test.each(['Path', 'Cookie', 'Subdomain'] as const)(
  'in %s mode a holder who leaves the group is refused everywhere, and keeps the cookie',
  async (mode) => {
    const { take, ask, shake, post, app, service } = await startRig(
      restricted({ allowGroups: ['lab'] }, { mode }),
      TRUSTED,
    );
    const member = await take({ host: 'site.test', 'x-user': 'bob', 'x-groups': 'lab' });
    const { path, ticket } = member;
    const headers = { ...member.headers, 'x-groups': 'other' };
    const atBase = { ...headers, host: 'site.test' };
    for (const answer of [
      await ask(path, { headers }),
      await ask(`${path}_ticket`, { headers }),
      await shake(`${path}ws`, headers),
      await shake(`${path}_ticket/keepalive`, headers),
      await shake('/app/_ticket/watch?place=place-1', atBase),
      await post(atBase),
    ]) {
      expect(answer).toMatchObject({ status: 403, json: { reason: 'NotAllowed' }, cookies: [] });
    }
    const page = await ask('/app/', { headers: { ...atBase, ...PAGE } });
    expect(page).toMatchObject({
      status: 403,
      text: expect.stringContaining('>You have no access to this app<'),
    });
    expect([app.seen, ticket.activity, service.requests.length]).toEqual([[], 0, 1]);
    expect((await ask(path, { headers: member.headers })).json.url).toBe('/');
  },
);

test('a list that is added to a live pool applies to its holders at once', async () => {
  const { take, ask, route } = await startRig({}, TRUSTED);
  const { path, headers } = await take();
  route(restricted({ allowUsers: ['alice'] }));
  const statusOf = async (more) => (await ask(path, { headers: { ...headers, ...more } })).status;
  expect([
    await statusOf({}),
    await statusOf({ 'x-user': 'bob' }),
    await statusOf({ 'x-user': 'alice' }),
  ]).toEqual([401, 403, 200]);
});
