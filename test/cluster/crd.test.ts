import { afterAll, beforeAll, expect, test } from '@jest/globals';
import { randomUUID } from 'node:crypto';
import { checkSpec } from '../../src/api/check-spec.js';
import { SPEC_RULES, WINDOW_RULES } from '../../src/api/rules.js';
import { TicketPools } from '../../src/kube/store.js';
import { startControlPlane, type ControlPlane } from '../control-plane/control-plane.js';
import { poolDraft } from '../control-plane/drafts.js';
import { eventually } from '../support/eventually.js';

let plane: ControlPlane;
beforeAll(async () => void (plane = await startControlPlane()));
afterAll(() => plane?.stop());

const draftOf = (spec: object) => poolDraft('default', randomUUID(), spec);
const expression = (operator: string, values?: string[]) => ({
  podSelector: { matchExpressions: [{ key: 'app', operator, values }] },
});

const WINDOW = { name: 'class', tickets: 60, timeZone: 'UTC', start: '9:00', end: '10:30' };

const BREAKING_A_RULE = [
  { session: { sidecar: true } },
  { maintenance: { start: '2027-04-12T17:00:00Z', end: '2027-04-12T18:00:00+02:00' } },
  { podReuse: 'Never', ticketsPerPod: 2 },
  { podSelector: {} },
  { podSelector: { matchLabels: {}, matchExpressions: [] } },
  expression('In'),
  expression('Exists', ['a']),
  { routing: { basePath: '/a/../b/' } },
  { backend: { path: '/a/%2e%2E' } },
  { identity: { allowGroups: ['a'] } },
  { identity: { allowUsers: ['a'] } },
  { schedule: [WINDOW, { ...WINDOW, from: '2027-04-12', until: '2027-04-11' }] },
];

test('a spec of three lines gets its defaults, nested ones too', async () => {
  expect((await plane.store.create(TicketPools, draftOf({}))).spec).toMatchObject({
    port: 9001,
    ticketsPerPod: 1,
    spareTickets: 2,
    backend: { path: '/' },
    routing: { mode: 'Path' },
    session: { idleTimeoutSeconds: 30 },
    queue: { maxLength: 10_000 },
  });
});

test.each<object>([
  {},
  { session: null, spareTickets: null, appName: null },
  { ticketsPerPod: 1000, spareTickets: 0, maxScaledPods: 0 },
  { podReuse: 'Never' },
  { backend: { port: 8080, path: '/a..b/' } },
  { backend: { port: 'http' } },
  { routing: { mode: 'Subdomain', domain: 'apps.example.com', basePath: '/' } },
  { podSelector: { matchLabels: { app: 'a' } } },
  expression('NotIn', ['a']),
  expression('DoesNotExist'),
])('the API server and checkSpec make the same of %j', async (spec) => {
  const draft = draftOf(spec);
  const stored = await plane.store.create(TicketPools, draft);
  expect(checkSpec(draft.spec)).toEqual({ valid: true, spec: stored.spec });
});

test.each<object>([
  { ticketsPerPod: 0 },
  { ticketsPerPod: 1001 },
  { ticketsPerPod: '2' },
  { deploymentRef: {} },
  { placement: 'packed' },
  { appName: 'a/b' },
  { backend: { port: 0 } },
  { backend: { port: 65_536 } },
  { backend: { port: '8080' } },
  { routing: { domain: '*.example.com' } },
  ...BREAKING_A_RULE,
])('both refuse %j, and blame the same field', async (spec) => {
  const draft = draftOf(spec);
  const { problems } = checkSpec(draft.spec) as any;
  await expect(plane.store.create(TicketPools, draft)).rejects.toMatchObject({
    status: 422,
    message: expect.stringContaining(`spec.${problems[0].field.join('.').replace(/\.(\d+)/, '[$1]')}`),
  });
});

test('every CEL rule fires, with its own message', async () => {
  const refusals = [...BREAKING_A_RULE, { schedule: [{ ...WINDOW, timeZone: 'Europe/Berln' }] }].map((spec) =>
    plane.store.create(TicketPools, draftOf(spec)).catch(String),
  );
  const said = (await Promise.all(refusals)).filter((answer) => typeof answer === 'string').join('\n');
  for (const { message } of [...SPEC_RULES, ...WINDOW_RULES].filter(({ cel }) => cel))
    expect(said).toContain(message);
});

test('kubectl refuses a misspelt field', async () => {
  const input = JSON.stringify({ ...TicketPools, ...draftOf({ ticketPerPod: 2 }) });
  await expect(plane.kubectl(['apply', '-f', '-'], { input })).rejects.toThrow(
    'unknown field "spec.ticketPerPod"',
  );
});

test('kubectl get prints the columns, and zero as 0', async () => {
  const { metadata } = await plane.store.create(TicketPools, draftOf({}));
  const status = {
    state: 'Ready',
    freeTickets: 0,
    activeTickets: 4,
    waiting: 3,
    readyPods: 2,
    scaledPods: 1,
  };
  await plane.store.patch(TicketPools, metadata, { status }, 'status');
  const [head, row] = (await plane.kubectl(['get', 'tp', metadata.name]))
    .split('\n')
    .map((l) => l.split(/ +/));
  expect(head).toEqual(['NAME', 'STATE', 'FREE', 'USERS', 'WAITING', 'PODS', 'SCALED', 'AGE']);
  expect(row.slice(1, -1)).toEqual(['Ready', '0', '4', '3', '2', '1']);
});

test('kubectl get -o wide adds the window', async () => {
  const { metadata } = await plane.store.create(TicketPools, draftOf({ schedule: [WINDOW] }));
  const [start, end] = ['2099-04-12T09:00:00Z', '2099-04-12T10:30:00Z'];
  const window = { name: 'class', start, end, tickets: 60, open: false };
  await plane.store.patch(TicketPools, metadata, { status: { window } }, 'status');
  expect(await plane.kubectl(['get', 'tp', metadata.name, '-o', 'wide'])).toMatch(
    new RegExp(`WINDOW +STARTS +TICKETS +OUTDATED +REASON\n.* class +${start} +60 *`),
  );
});

test('kubectl explain describes a nested field', async () => {
  const text = await eventually(() =>
    plane.kubectl(['explain', 'ticketpool.spec.session.idleTimeoutSeconds']),
  );
  expect(text).toMatch(/idleTimeoutSeconds <integer>[^]*no\s+open\s+connection/);
});
