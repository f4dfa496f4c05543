import { afterAll, beforeAll, expect, test } from '@jest/globals';
import { once } from 'node:events';
import { Annotation, Label } from '../../src/api/names.js';
import type { Pod } from '../../src/api/objects.js';
import { revokeTicket } from '../../src/cli/revoke-ticket.js';
import { Pods, TicketPools } from '../../src/kube/store.js';
import { digest, userKey } from '../../src/pool/tickets/credentials.js';
import { endingId, ledgerOf, type TicketTerms, type Ticket } from '../../src/pool/ledger/format.js';
import { ledgerPatch } from '../../src/pool/ledger/occupied-pod-marks.js';
import { startControlPlane, type ControlPlane } from '../control-plane/control-plane.js';
import { startFaultProxy, type Fault } from '../control-plane/fault-proxy.js';
import { pod, ticketPool } from '../support/builders.js';
import { freePort } from '../support/free-port.js';
import { echo } from '../support/visitor.js';
import { withWorld } from '../support/world.js';
import { ticketpool } from '../command/ticketpool.js';

let plane: ControlPlane;
beforeAll(async () => void (plane = await startControlPlane()));
afterAll(() => plane.stop());

const [A, B, C, OTHER] = ['a', 'b', 'c', 'd'].map((digit) => digit.repeat(16));
const ODD_NAME = 'eve\u001b[2J\n\u009b\u202e';
const NO_EVICTION = 'karpenter.sh/do-not-disrupt';
const terms: TicketTerms = {
  address: { port: 9001, mode: 'Path', basePath: '/app/', singleLabel: true, embeddable: false },
  backend: { path: '/' },
};
const ticket = (uid: string, start: number, user?: string): Ticket => ({
  uid,
  start,
  user,
  terms,
  hash: digest(uid),
  client: 'client-hash',
});

/** Pool "app" has tickets A and B on Pod one and C on Pod two. Pool "other" has a ticket too. No operator runs. */
async function seatVisitors(spec = {}) {
  const namespace = await plane.createNamespace();
  const start = Date.now() - 2 * 3600_000;
  const here = <T extends { metadata: object }>(draft: T) => ({
    ...draft,
    metadata: { ...draft.metadata, namespace },
  });
  const app = await plane.store.create(TicketPools, here(ticketPool('app', spec)));
  const other = await plane.store.create(TicketPools, here(ticketPool('other', {})));
  const write = (target: Pod, tickets: Ticket[], { metadata } = app) => {
    const ledger = { pool: metadata.name, poolUid: metadata.uid, restarts: 0, marks: [], ended: [], tickets };
    return plane.store.patch(Pods, target.metadata, ledgerPatch(target, ledger, true));
  };
  const create = (name: string) => plane.store.create(Pods, here(pod({ name })));
  const one = await write(await create('one'), [ticket(B, start + 1, ODD_NAME), ticket(A, start, 'ada')]);
  await write(await create('two'), [ticket(C, start)]);
  await write(await create('three'), [ticket(OTHER, start)], other);
  const kubeconfig = await plane.kubeconfigFor({ namespace });
  const podNamed = async (name: string) => (await plane.store.get(Pods, { namespace, name }))!;
  return {
    namespace,
    start,
    app,
    one,
    write,
    podNamed,
    uidsOn: async (name: string) => ledgerOf(await podNamed(name))!.tickets.map(({ uid }) => uid),
    run: (...args: string[]) => ticketpool([...args, '--kubeconfig', kubeconfig]),
  };
}

const failure = (message: RegExp) => ({ code: 1, stdout: '', stderr: expect.stringMatching(message) });

test("tickets lists the pool's own tickets, with no hash, and with names as text", async () => {
  const { run, start, namespace } = await seatVisitors();
  const table = await run('tickets', 'app');
  expect(table.stdout.split('\n').map((line) => line.split(/ +/))).toEqual([
    ['POD', 'UID', 'USER', 'AGE', 'READY'],
    ['one', A, 'ada', expect.stringMatching(/^2h\dm$/), 'false'],
    ['one', B, 'eve\\u001b[2J\\u000a\\u009b\\u202e', expect.any(String), 'false'],
    ['two', C, '<none>', expect.any(String), 'false'],
    [''],
  ]);
  const { stdout } = await run('tickets', 'app', '-o', 'json');
  const row = (pod: string, uid: string, user: string | null, at: number) => ({
    namespace,
    pool: 'app',
    ready: false,
    pod,
    uid,
    user,
    start: new Date(at).toISOString(),
    ageSeconds: expect.closeTo(7200, -3),
  });
  expect(JSON.parse(stdout)).toEqual([
    row('one', A, 'ada', start),
    row('one', B, ODD_NAME, start + 1),
    row('two', C, null, start),
  ]);
  expect(stdout).toMatch(/^[ -~\n]+$/);
});

test('tickets lists a whole namespace or cluster, and one user by a name of any length', async () => {
  const [here, there] = [await seatVisitors(), await seatVisitors()];
  const name = `${'long.'.repeat(20)}@example.org`;
  await here.write(here.one, [ticket(A, 0, userKey(name))]);
  await there.write(there.one, [ticket(B, 0, userKey(name)), ticket(A, 0, 'ada')]);
  const columns = async (count: number, ...args: string[]) =>
    (await here.run('tickets', ...args)).stdout
      .trimEnd()
      .split('\n')
      .map((line) => line.split(/ +/, count).join(' '));
  expect(await columns(3)).toEqual(['POOL POD UID', `app one ${A}`, `app two ${C}`, `other three ${OTHER}`]);
  const [header, ...rows] = await columns(4, '-A', '--user', name);
  expect(header).toBe('NAMESPACE POOL POD UID');
  expect(rows.sort()).toEqual([`${here.namespace} app one ${A}`, `${there.namespace} app one ${B}`].sort());
  expect((await here.run('tickets', '--user', 'ada')).stderr).toContain('no tickets of user "ada"');
  expect((await there.run('tickets', '--user', 'Ada')).stderr).toContain('Did you mean "ada"?');
  expect(await there.run('revoke', 'app', '--user', 'Ada')).toEqual(failure(/Did you mean "ada"\?/));
  expect(await here.run('tickets', 'physics/app')).toEqual(failure(/its namespace with -n/));
  expect(await here.run('tickets', 'ghost', '-A')).toEqual(failure(/no TicketPool "ghost" in any namespace/));
});

test("revoke --user ends all of that user's tickets in the pool, and no other", async () => {
  const { run, write, one, podNamed, uidsOn } = await seatVisitors();
  const second = 'e'.repeat(16);
  await write(one, [ticket(A, 0, 'ada'), ticket(B, 0, 'adam'), ticket(second, 0, 'ada')]);
  await write(await podNamed('two'), [ticket(C, 0, 'ada')]);
  for (const args of [[], [A, '--user', 'ada']])
    expect(await run('revoke', 'app', ...args)).toEqual(failure(/either a ticket's uid or --user/));
  expect((await run('revoke', 'app', '--user', 'ada')).stdout.match(/is revoked/g)).toHaveLength(3);
  expect([await uidsOn('one'), await uidsOn('two')]).toEqual([[B], []]);
  expect(await run('revoke', 'app', '--user', 'ada')).toEqual(failure(/no ticket of user "ada"/));
});

test('a pool made anew under an old name has none of the old tickets', async () => {
  const { run, namespace } = await seatVisitors();
  await plane.store.delete(TicketPools, { namespace, name: 'app' });
  await plane.store.create(TicketPools, { ...ticketPool('app', {}), metadata: { namespace, name: 'app' } });
  expect(await run('tickets', 'app')).toEqual({
    code: 0,
    stdout: '',
    stderr: expect.stringContaining('has no tickets'),
  });
  expect((await run('tickets', 'app', '-o', 'json')).stdout).toBe('[]\n');
});

test("a damaged ledger gets a warning, unless it is another pool's", async () => {
  const { run, namespace } = await seatVisitors();
  const damage = { metadata: { annotations: { [Annotation.tickets]: '{' } } };
  for (const name of ['one', 'three']) await plane.store.patch(Pods, { namespace, name }, damage);
  const { stdout, stderr } = await run('tickets', 'app', '-o', 'json');
  expect(JSON.parse(stdout)).toMatchObject([{ uid: C }]);
  expect(stderr).toMatch(/^warning: the tickets of Pod one are left out: .* damaged.*\n$/);
});

test('revoke ends one ticket, notes why, and takes the marks off an empty Pod', async () => {
  const { run, podNamed, uidsOn } = await seatVisitors();
  expect(await run('revoke', 'app', A)).toEqual({
    code: 0,
    stdout: `Ticket ${A} on Pod one is revoked.\n`,
    stderr: '',
  });
  const shared = await podNamed('one');
  expect(ledgerOf(shared)).toMatchObject({
    tickets: [{ uid: B }],
    ended: [{ id: endingId(A), reason: 'revoked' }],
  });
  expect(shared.metadata.annotations?.[NO_EVICTION]).toBe('true');

  await run('revoke', 'app', C);
  const { labels, annotations } = (await podNamed('two')).metadata;
  expect([await uidsOn('two'), labels?.[Label.occupied], annotations?.[NO_EVICTION]]).toEqual([
    [],
    undefined,
    undefined,
  ]);
});

test('revoke heeds evictionProtection: false', async () => {
  const { run, podNamed } = await seatVisitors({ evictionProtection: false });
  await run('revoke', 'app', A);
  expect((await podNamed('one')).metadata.annotations?.[NO_EVICTION]).toBeUndefined();
});

test('a revocation keeps a ticket that was granted meanwhile, and leaves an ended one alone', async () => {
  const { app, one, write, uidsOn, start } = await seatVisitors();
  await write(one, [ticket(A, start), ticket(OTHER, start)]);
  expect(await revokeTicket(plane.store, app, one, A)).toBe(true);
  expect(await revokeTicket(plane.store, app, one, B)).toBe(false);
  expect(await uidsOn('one')).toEqual([OTHER]);
});

test.each<[Fault, RegExp, string[]]>([
  [409, /is not revoked after 20 tries/, [B, A]],
  ['lose-answer', /may or may not be revoked/, [B]],
])('revoke says what it knows when each patch meets %s', async (fault, message, left) => {
  const { namespace, uidsOn } = await seatVisitors();
  const proxy = await startFaultProxy(plane);
  proxy.inject(fault, { when: ({ verb }) => verb === 'patch' });
  const result = await ticketpool(['revoke', 'app', A, '-n', namespace, '--kubeconfig', proxy.kubeconfig]);
  await proxy.close();
  expect([result, await uidsOn('one')]).toEqual([failure(message), left]);
});

test('RBAC decides who may list and who may revoke', async () => {
  const { namespace, uidsOn } = await seatVisitors();
  const create = (args: string) => plane.kubectl(['create', '-n', namespace, ...args.split(' ')]);
  const allow = async (verb: string, resource: string) => {
    await create(`role ${verb} --verb=${verb} --resource=${resource}`);
    await create(`rolebinding ${verb} --role=${verb} --serviceaccount=${namespace}:default`);
  };
  const kubeconfig = await plane.kubeconfigFor({ serviceAccount: { namespace, name: 'default' } });
  const run = (...args: string[]) => ticketpool([...args, '--kubeconfig', kubeconfig]);

  expect(await run('tickets', 'app')).toEqual(
    failure(/cannot get resource "ticketpools".*administrator.*\n$/),
  );
  await allow('get', 'ticketpools,pods');
  await allow('list', 'pods');
  expect((await run('tickets', 'app')).stdout).toContain(A);
  expect(await run('revoke', 'app', A)).toEqual(failure(/cannot patch resource "pods"/));
  expect(await uidsOn('one')).toEqual([B, A]);
  await allow('patch', 'pods');
  expect((await run('revoke', 'app', A)).code).toBe(0);
  expect(await uidsOn('one')).toEqual([B]);
});

test("an unknown pool, context or uid, and another pool's ticket, each get one line", async () => {
  const { run, uidsOn } = await seatVisitors();
  expect(await run('tickets', 'app', '-n', 'default')).toEqual(
    failure(/^There is no TicketPool "app" in namespace default.*\n$/),
  );
  expect(await run('tickets', 'app', '--context', 'prod')).toEqual(failure(/^.* has no context "prod".*\n$/));
  expect(await run('revoke', 'app', 'abc')).toEqual(failure(/^.* has no ticket "abc".*\n$/));
  expect(await run('revoke', 'app', OTHER)).toEqual(failure(/has no ticket/));
  expect(await uidsOn('three')).toEqual([OTHER]);
});

test('an unreachable cluster, refused credentials and a missing kubeconfig each get one line', async () => {
  const run = (kubeconfig: string) => ticketpool(['tickets', 'app', '--kubeconfig', kubeconfig]);
  const down = await plane.kubeconfigFor({ server: `https://127.0.0.1:${await freePort()}` });
  expect(await run(down)).toEqual(failure(/^.*cannot reach the API server at 127.0.0.1.*\n$/));
  expect(await run(plane.writeKubeconfig({ token: 'expired' }))).toEqual(failure(/^.*log in again.\n$/));
  expect(await run('missing')).toEqual(failure(/^Cannot read the kubeconfig missing.*\n$/));
});

test("revoke closes a live session, its next page says why, and the Pod's other visitor stays", () =>
  withWorld({ plane, trustedProxies: ['127.0.0.1/32'] }, async (world) => {
    const run = (...args: string[]) =>
      ticketpool([...args, '-n', world.namespace, '--kubeconfig', plane.kubeconfig]);
    const pool = await world.serve({ ticketsPerPod: 2, identity: { header: 'X-User' } });
    const [ada, bob, next] = ['ada', 'bob', 'cy'].map((user) =>
      pool.visitor({ headers: { 'x-user': user } }),
    );
    const revoked = await (await ada.enter()).connect();
    const kept = await (await bob.enter()).connect();
    expect((await next.ask()).status).toBe(202);

    const rows = JSON.parse((await run('tickets', 'app', '-o', 'json')).stdout);
    expect(rows.map(({ user, pod, uid }) => [user, `${pool.entry}${pod}/${uid}/`])).toEqual([
      ['ada', ada.url],
      ['bob', bob.url],
    ]);
    const [{ code }] = await Promise.all([run('revoke', 'app', rows[0].uid), once(revoked, 'close')]);
    expect(code).toBe(0);
    expect(await ada.get('', { accept: 'text/html' })).toMatchObject({
      status: 403,
      text: expect.stringContaining('An administrator ended it'),
    });
    expect(await (await next.enter()).pod()).toBe(rows[0].pod);
    expect(await echo(kept, 'still here')).toBe('still here');
  }));
