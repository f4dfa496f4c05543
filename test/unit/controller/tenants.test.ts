import { describe, expect, test } from '@jest/globals';
import { TicketPools } from '../../../src/kube/store.js';
import { MemoryStore } from '../../../src/local/memory-store.js';
import { assignAddresses } from '../../../src/pool/routing/address-ownership.js';
import { eventually } from '../../support/eventually.js';
import { pool } from '../pool/fixtures.js';
import { addPool, replicaState } from './replica-state.js';

const SUBDOMAIN = { mode: 'Subdomain' };
const at = (domain?: string, more = {}, port = 9001) => ({ port, routing: { domain, ...more } });

describe('strict ownership', () => {
  /** Pools are as old as their namespaces' names are early in the alphabet. */
  const applicant = (
    namespace: string,
    spec: object,
    recordedHosts: string[] = [],
    ticketsAt: object[] = [],
  ) => ({
    settings: pool(spec, { namespace }),
    recordedHosts,
    inUse: ticketsAt.map((granted) => pool(granted).terms.address),
  });
  const assign = (...applicants: ReturnType<typeof applicant>[]) => {
    const { pools } = assignAddresses(applicants, { hostOwnership: 'strict', homeNamespace: 'home' });
    return applicants.map(({ settings }) => pools.get(settings.key)!);
  };

  test.each([
    ['its host on another port', at('x.org'), at('x.org', {}, 9002), true],
    ['its host at another path', at('x.org'), at('x.org', { basePath: '/other/' }), true],
    ['a name below a Subdomain pool', at('x.org', SUBDOMAIN), at('deep.below.x.org'), true],
    ['the subdomains over its host', at('below.x.org'), at('x.org', SUBDOMAIN), true],
    ['subdomains within its own', at('x.org', SUBDOMAIN), at('below.x.org', SUBDOMAIN), true],
    ['a name below a Path pool', at('x.org'), at('below.x.org'), false],
    ['the plain host over a Subdomain pool', at('below.x.org', SUBDOMAIN), at('x.org'), false],
    ['a name that only ends alike', at('x.org', SUBDOMAIN), at('max.org'), false],
  ])('a second namespace that wants %s', (_, first, second, refused) => {
    const [owner, newcomer] = assign(applicant('a', first), applicant('b', second));
    expect(owner.routes).toMatchObject([{ current: true }]);
    expect([newcomer.routes.length, newcomer.lostTo?.pool]).toEqual(refused ? [0, 'a/app'] : [1, undefined]);
  });

  test('a recorded host beats an older pool, and a record of a host that its pool has left counts for nothing', () => {
    const [older, owner] = assign(
      applicant('a', at('x.org'), ['y.org']),
      applicant('b', at('x.org'), ['x.org']),
    );
    expect([older.lostTo?.pool, [...older.hosts], [...owner.hosts]]).toEqual(['b/app', [], ['x.org']]);
  });

  test('a pool that has moved holds its old host while tickets are there, and an invalid one holds its host', () => {
    for (const owner of [
      applicant('b', at('y.org'), ['x.org'], [at('x.org')]),
      applicant('b', { ...at('x.org'), ticketsPerPod: -1 }, ['x.org']),
    ])
      expect(assign(applicant('a', at('x.org')), owner)[0].lostTo?.pool).toBe('b/app');
  });

  test("tickets that name another's host, or any host, take nothing and serve only their holders", () => {
    const tickets = [at('x.org'), at('x.org', { basePath: '/app/deep/' }), at(undefined)];
    const [other, owner, home] = assign(
      applicant('a', at('y.org'), [], tickets),
      applicant('b', at('x.org')),
      applicant('home', at(undefined)),
    );
    expect(other.routes.map(({ holdersOnly }) => holdersOnly)).toEqual([undefined, true, true, true]);
    expect([owner.routes, home.routes]).toMatchObject([[{ current: true }], [{ current: true }]]);
  });
});

test.each([
  [
    'a host, over a pool that answers any',
    at(undefined, { basePath: '/lab/' }),
    at('x.org', { basePath: '/' }),
    'b',
  ],
  ['a longer path', at(undefined, { basePath: '/' }), at(undefined, { basePath: '/lab/' }), 'b'],
  ['a shorter path', at('x.org', { basePath: '/lab/' }), at('x.org', { basePath: '/' }), 'a'],
  ['the very address', at('x.org'), at('x.org'), 'a'],
  ["a session's host", at('x.org', SUBDOMAIN), at(`${'0'.repeat(16)}.x.org`), 'b'],
  ['a path beside it', at(undefined, { basePath: '/lab/' }), at('x.org', { basePath: '/lab2/' }), undefined],
  ['another host', at('x.org'), at('y.org'), undefined],
  ['another port', at(undefined), at('x.org', {}, 9002), undefined],
])('in shared mode, who takes requests when a second namespace adds %s', async (_, first, second, taker) => {
  const store = new MemoryStore();
  await addPool(store, 'a', 'app', first);
  await addPool(store, 'b', 'app', second);
  await addPool(store, 'c', 'outer', at('z.org', { basePath: '/' }, 9003));
  await addPool(store, 'c', 'inner', at('z.org', {}, 9003));
  const { caches, registry } = replicaState(store);
  await caches.synced();
  const takers = (key: string) =>
    registry.overlapsOf(key).map(({ message }) => /^Pool (\w+)/.exec(message)?.[1]);
  const expected = taker ? [taker] : [];
  expect(['a/app', 'b/app', 'c/outer', 'c/inner'].map(takers)).toEqual([expected, expected, [], []]);
});

describe('after an edit, the overlaps of other pools', () => {
  async function editing(spec: object) {
    const store = new MemoryStore();
    await addPool(store, 'a', 'app', at('x.org', { basePath: '/one/' }));
    await addPool(store, 'b', 'app', at('x.org', { basePath: '/one/' }));
    await addPool(store, 'c', 'app', at(undefined, { basePath: '/one/more/' }));
    const { caches, registry } = replicaState(store);
    await caches.synced();
    const [settings, before] = [registry.pools.get('a/app'), registry.overlapsOf('c/app')];
    expect(before).toHaveLength(1);
    await store.patch(TicketPools, { namespace: 'a', name: 'app' }, { spec });
    await eventually(() => expect(registry.pools.get('a/app')).not.toBe(settings));
    return { before, after: registry.overlapsOf('c/app') };
  }

  test('are not worked out again if no address has changed', async () => {
    const { before, after } = await editing({ waitingRoom: { title: 'Edited' } });
    expect(after).toBe(before);
  });

  test('follow an address that has changed hands', async () => {
    const { after } = await editing({ port: 9002 });
    expect(after.map(({ message }) => message)).toEqual([expect.stringMatching(/^Pool b\/app /)]);
  });
});

test('the overlaps follow a refused pool from one taken address to another', async () => {
  const store = new MemoryStore();
  await addPool(store, 'a', 'one', at('x.org'));
  await addPool(store, 'a', 'two', at('y.org', { basePath: '/one/' }));
  await addPool(store, 'b', 'one', at('x.org'));
  const { caches, registry } = replicaState(store);
  await caches.synced();
  expect(registry.overlapsOf('a/two')).toEqual([]);
  await store.patch(TicketPools, { namespace: 'b', name: 'one' }, { spec: at('y.org') });
  await eventually(() => expect(registry.overlapsOf('a/two')).toHaveLength(1));
});

test.each([
  ['a tenant that names it', 'shared', 'a', at('apps.x.org'), false],
  ['a tenant whose subdomains cover it', 'strict', 'a', at('x.org', SUBDOMAIN), false],
  ['a tenant above it', 'strict', 'a', at('x.org'), true],
  ["the operator's namespace, at a path", 'strict', 'home', at('apps.x.org'), true],
  ["the operator's namespace, at /", 'shared', 'home', at('apps.x.org', { basePath: '/' }), false],
] as const)("the directory's host and %s", (_, hostOwnership, namespace, spec, served) => {
  const settings = pool(spec, { namespace });
  const { address } = settings.terms;
  // Neither a record nor a ticket from before the flag keeps the host.
  const applicant = { settings, recordedHosts: [address.domain!, `*.${address.domain}`], inUse: [address] };
  const { pools } = assignAddresses([applicant], {
    hostOwnership,
    homeNamespace: 'home',
    directoryHost: 'apps.x.org',
  });
  const { routes, hosts, lostTo } = pools.get(settings.key)!;
  expect(routes).toMatchObject([served ? { current: true } : { current: false, holdersOnly: true }]);
  expect([hosts.size, lostTo?.over]).toEqual(served ? [1, undefined] : [0, 'directory']);
});
