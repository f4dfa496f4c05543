import { expect, test } from '@jest/globals';
import fc from 'fast-check';
import { digest, userKey } from '../../../src/pool/tickets/credentials.js';
import { planLedgerWrite } from '../../../src/pool/ledger/plan-write.js';
import { formatLedger, ledgerOf, parseLedger } from '../../../src/pool/ledger/format.js';
import { ledgerPatch } from '../../../src/pool/ledger/occupied-pod-marks.js';
import { factsOf } from '../../../src/pool/pods/pod-facts.js';
import { scaledPod } from '../../../src/pool/pods/pod-template.js';
import { granting, hex, patched, pod, pool, T0, ticket, written } from './fixtures.js';

const TICKETS = 'ticketpool.dev/tickets';
const COST = 'controller.kubernetes.io/pod-deletion-cost';
const SAFE = 'cluster-autoscaler.kubernetes.io/safe-to-evict';
const KARPENTER = 'karpenter.sh/do-not-disrupt';

/** Users' Pods hold this format. Never edit it: a new format gets a text of its own. */
const VERSION_1 =
  '{"v":1,"restarts":2,"marks":["karpenter.sh/do-not-disrupt"],"pool":"app","poolUid":"pool-uid",' +
  '"terms":[{"address":{"port":9001,"mode":"Subdomain","basePath":"/","domain":"app.example.org","singleLabel":false,"embeddable":true},"backend":{"port":"http","path":"/x/"},"lifetime":3600}],' +
  '"tickets":[{"uid":"00000000000000aa","hash":"K7gNU3sdo-OL0wNhqoVWhr3g6s1xYv72ol_pe_Unols","start":1893456000000,"terms":0,"place":"00000000000000bb","client":"Y2xpZW50dGFn","user":"user-1"}],' +
  '"ended":[{"id":"ZW5kaW5nLWlk","reason":"revoked","at":1893456000001,"place":"00000000000000cc"}]}';

const end = (n, reason = 'released') => ({ kind: 'end', uid: hex(n), reason });
const uids = (object) => ledgerOf(object)!.tickets.map(({ uid }) => parseInt(uid, 16));

test('a version 1 ledger opens whole, and is written back the same', () => {
  const reading: any = parseLedger(VERSION_1);
  expect(reading.ledger.tickets).toEqual([
    {
      uid: '00000000000000aa',
      hash: digest('secret'),
      start: T0,
      place: '00000000000000bb',
      client: 'Y2xpZW50dGFn',
      user: 'user-1',
      terms: JSON.parse(VERSION_1).terms[0],
    },
  ]);
  expect(JSON.parse(formatLedger(reading.ledger))).toEqual(JSON.parse(VERSION_1));
});

test('a full Pod with the longest user names fits its annotations, also as tickets end', () => {
  const settings = pool({ ticketsPerPod: 1000, routing: { basePath: `/${'b'.repeat(500)}` } });
  const tickets = Array.from({ length: 1500 }, (_, n) =>
    ticket(n, settings, {
      place: hex(n),
      wait: 86_399.9,
      client: 'c'.repeat(12),
      user: userKey(`"${n}${'名'.repeat(300)}`),
    }),
  );
  const size = (object) => Buffer.byteLength(Object.entries(object.metadata.annotations).flat().join(''));
  let full = written(pod('p'), settings, granting(...tickets.slice(0, 1000)));
  expect(size(full)).toBeLessThan(240 * 1024);
  full = written(
    full,
    settings,
    Array.from({ length: 500 }, (_, n) => end(n, 'pool-deleted')),
  );
  full = written(full, settings, granting(...tickets.slice(1000)));
  expect(uids(full)).toHaveLength(1000);
  expect(size(full)).toBeLessThan(240 * 1024);
});

test('different users never share a key, and a short name is kept as it is', () => {
  const long = 'a'.repeat(100);
  expect(userKey('user@example.org')).toBe('user@example.org');
  expect(new Set([long, `${long}b`, userKey(long)].map(userKey)).size).toBe(3);
});

test('a write takes grants up to the cap, and the same write again changes nothing', () => {
  const settings = pool({ ticketsPerPod: 2 });
  const changes = granting(ticket(1), ticket(2), ticket(3));
  const once = written(pod('p'), settings, changes);
  expect(uids(once)).toEqual([1, 2]);
  expect(planLedgerWrite(once, settings, changes, T0)).toEqual({ accepted: new Set(changes.slice(0, 2)) });
});

test.each([
  ['is not ready', () => pod('p', { status: { conditions: [] } }), {}],
  ['is terminating', () => pod('p', { metadata: { deletionTimestamp: 'now' } }), {}],
  [
    'has tickets of another pool',
    () => written(pod('p'), pool({}, { uid: 'other' }), granting(ticket(1))),
    { ticketsPerPod: 5 },
  ],
  [
    'was used once, under podReuse: Never',
    () => written(written(pod('p'), pool(), granting(ticket(1))), pool(), [end(1)]),
    { podReuse: 'Never' },
  ],
])('a Pod that %s gets no ticket', (_, make, spec) => {
  expect(planLedgerWrite(make(), pool(spec), granting(ticket(9)), T0).accepted.size).toBe(0);
});

test("a restart of the app's container ends its tickets, and a sidecar's does not", () => {
  const containers = [{ name: 'sidecar' }, { name: 'app', ports: [{ containerPort: 80 }] }];
  const held = written(pod('p', { spec: { containers } }), pool(), granting(ticket(1)));
  const after = (name) =>
    written(patched(held, { status: { containerStatuses: [{ name, restartCount: 1 }] } }), pool(), [
      { kind: 'tidy' },
    ]);
  expect(uids(after('sidecar'))).toEqual([1]);
  expect(ledgerOf(after('app'))).toMatchObject({ tickets: [], ended: [{ reason: 'pod-lost' }] });
});

test.each([
  ['declares no port', { containers: [{ name: 'mesh' }, { name: 'app' }] }, 'containerStatuses'],
  [
    'is an init container',
    {
      containers: [{ name: 'mesh' }],
      initContainers: [{ name: 'app', restartPolicy: 'Always', ports: [{ containerPort: 3838 }] }],
    },
    'initContainerStatuses',
  ],
])('where the app %s, the restart count is that of the container the early 0.1 watches', (_, spec, list) => {
  const status: any = { containerStatuses: [{ name: 'mesh', restartCount: 3, containerID: 'm' }] };
  status[list] = [...(status[list] ?? []), { name: 'app', restartCount: 0, containerID: 'a' }];
  const terms = { ...pool().terms, backend: { port: 3838, path: '/', container: 'app' } };
  const held = written(pod('p', { spec, status }), pool(), granting(ticket(1, pool(), { terms })));
  expect(ledgerOf(held)!.restarts).toBe(3);

  Object.assign(status[list].at(-1), { restartCount: 1, containerID: 'b' });
  expect(uids(written(patched(held, { status }), pool(), [{ kind: 'tidy' }]))).toEqual([]);
});

test("marks come and go with the tickets, and the template's own values are left alone", () => {
  const own = { [SAFE]: 'true', [KARPENTER]: 'true' };
  const held = written(pod('p', { metadata: { annotations: own } }), pool(), granting(ticket(1)));
  expect(held.metadata).toMatchObject({
    labels: { 'ticketpool.dev/occupied': 'pool-uid' },
    annotations: { ...own, [COST]: '1000000' },
  });
  const empty = written(held, pool(), [end(1)]);
  expect(empty.metadata.labels).toEqual({});
  expect(empty.metadata.annotations).toEqual({ ...own, [TICKETS]: expect.not.stringContaining(hex(1)) });
  expect(patched(held, ledgerPatch(held, undefined, true)).metadata.annotations).toEqual(own);
});

test('turning evictionProtection off takes its marks from an occupied Pod', () => {
  const held = written(pod('p'), pool(), granting(ticket(1)));
  expect(held.metadata.annotations).toMatchObject({ [SAFE]: 'false', [KARPENTER]: 'true' });
  const bare = written(held, pool({ evictionProtection: false }), [{ kind: 'tidy' }]);
  expect(Object.keys(bare.metadata.annotations).sort()).toEqual([COST, TICKETS]);
});

test('whatever an annotation holds, it is read with all its tickets or counts as damaged, and is then left alone', () => {
  const cut = fc.tuple(fc.nat(VERSION_1.length), fc.nat(30), fc.oneof(fc.string(), fc.json({ maxDepth: 1 })));
  const spliced = cut.map(
    ([at, length, text]) => VERSION_1.slice(0, at) + text + VERSION_1.slice(at + length),
  );
  const field = fc.constantFrom(...Object.keys(JSON.parse(VERSION_1)));
  const replaced = fc
    .tuple(field, fc.jsonValue())
    .map(([name, value]) => JSON.stringify({ ...JSON.parse(VERSION_1), [name]: value }));
  const states = { read: 0, damaged: 0, none: 0 };
  fc.assert(
    fc.property(fc.oneof(fc.string(), fc.json(), spliced, replaced), (text) => {
      const object = pod('p', { metadata: { annotations: { [TICKETS]: text } } });
      const { state } = parseLedger(text);
      states[state]++;
      const facts = factsOf(object, pool().terms.backend, { role: 'scaled', version: 'current' });
      const write = planLedgerWrite(object, pool({ ticketsPerPod: 5 }), granting(ticket(9)), T0);
      if (state === 'read') return expect(facts.tickets).toHaveLength(JSON.parse(text).tickets.length);
      expect([facts.configProblem?.reason, facts.used, write]).toEqual([
        'TicketsDamaged',
        true,
        { accepted: new Set() },
      ]);
    }),
    { seed: 3, numRuns: 3000 },
  );
  expect(states.none).toBe(0);
  expect(Math.min(states.read, states.damaged)).toBeGreaterThan(20);
});

test('a ledger of a later version counts as damaged, so that it is never overwritten', () => {
  expect(parseLedger(VERSION_1.replace('"v":1', '"v":2')).state).toBe('damaged');
});

const tidied = (object, settings = pool(), now = T0) => written(object, settings, [{ kind: 'tidy' }], now);
const running = (containerID, restartCount) => ({
  status: { containerStatuses: [{ name: 'app', containerID, restartCount }] },
});

test.each([
  ['another container with a lower count', running('b', 0), []],
  ['another container with the same count', running('b', 2), []],
  ['the same container with another count', running('a', 3), [1]],
])('a session goes by the identity of its container: %s', (_, change, left) => {
  const held = written(pod('p', running('a', 2)), pool(), granting(ticket(1)));
  expect(uids(tidied(patched(held, change)))).toEqual(left);
});

test('a terminating Pod keeps its tickets until its deadline, and then loses even a damaged ledger', () => {
  const metadata = { deletionTimestamp: new Date(T0 + 30_000).toISOString() };
  const held = patched(written(pod('p'), pool(), granting(ticket(1))), { metadata });
  expect(uids(tidied(held, pool(), T0 + 30_000))).toEqual([1]);
  expect(ledgerOf(tidied(held, pool(), T0 + 32_000))).toMatchObject({
    tickets: [],
    ended: [{ reason: 'pod-lost' }],
  });
  const damaged = patched(held, { metadata: { annotations: { [TICKETS]: '{' } } });
  expect(tidied(damaged, pool(), T0 + 30_000)).toBe(damaged);
  expect(tidied(damaged, pool(), T0 + 32_000).metadata.annotations).not.toHaveProperty([TICKETS]);
});

test('a ledger of the early 0.1 is bound to its Pod by the next write, after which a copy is nothing', () => {
  const held = tidied(pod('p', { metadata: { annotations: { [TICKETS]: VERSION_1 } } }));
  expect(uids(held)).toEqual([0xaa]);
  const copy = pod('copy', {
    metadata: { annotations: held.metadata.annotations, labels: held.metadata.labels },
  });
  expect(ledgerOf(copy)).toBeUndefined();
  expect(Object.keys({ ...tidied(copy).metadata.labels, ...tidied(copy).metadata.annotations })).toEqual([]);
});

test('turn-over is stored under a reason that 0.1 knows, and read back exactly', () => {
  const ended = written(written(pod('p'), pool(), granting(ticket(1))), pool(), [end(1, 'turn-over')]);
  expect(JSON.parse(ended.metadata.annotations[TICKETS]).ended).toMatchObject([{ reason: 'lifetime' }]);
  expect(ledgerOf(ended)!.ended).toMatchObject([{ reason: 'turn-over' }]);
});

test.each([
  ['protected', {}, {}, ['true', 'false', 'true']],
  ['unprotected', { evictionProtection: false }, {}, ['true', 'true', 'true']],
  ['of a template that says false', {}, { [SAFE]: 'false' }, ['false', 'false', 'false']],
  ['of a template that says true', {}, { [SAFE]: 'true' }, ['true', 'true', 'true']],
])(
  'safe-to-evict on a scaled Pod that is %s, while new, occupied and empty again',
  (_, spec, annotations, values) => {
    const settings = pool(spec);
    const fresh = pod('p', scaledPod(settings, { metadata: { annotations }, spec: pod('p').spec }, 'x'));
    const held = written(fresh, settings, granting(ticket(1)));
    const empty = written(held, settings, [end(1)]);
    expect([fresh, held, empty].map(({ metadata }) => metadata.annotations[SAFE])).toEqual(values);
    for (const object of [fresh, held, empty]) expect(tidied(object, settings)).toBe(object);
  },
);

test('a scaled Pod of the early 0.1 is marked safe to evict, and stays unused', () => {
  const { ownerReferences } = scaledPod(pool(), { spec: pod('p').spec }, 'x').metadata;
  const marked = tidied(
    pod('p', { metadata: { ownerReferences, annotations: { 'ticketpool.dev/template-hash': 'a' } } }),
  );
  expect([marked.metadata.annotations[SAFE], ledgerOf(marked)]).toEqual(['true', undefined]);
});
