import { expect, test } from '@jest/globals';
import { nearestEnd } from '../../src/pool/tickets/time-left.js';
import { eventually } from '../support/eventually.js';
import { closeOf, inbox } from './resume-rig.js';
import { startRig } from './rig.js';

async function start(session = {}) {
  const rig = await startRig({ spec: { session } });
  const { path, headers, ticket } = await rig.take();
  const hold = (query = '') => rig.connect(`${path}_ticket/keepalive${query}`, { headers });
  return { ...rig, path, headers, ticket, hold };
}

test('a keep-alive socket that is closed is no drop, and one that is cut is', async () => {
  const { hold, ticket } = await start();
  (await hold()).close(1001);
  await eventually(() => expect(ticket.open.size).toBe(0));
  expect(ticket.drops).toBe(0);
  (await hold()).terminate();
  await eventually(() => expect(ticket).toMatchObject({ drops: 1, activity: 0 }));
});

test('a page that connects again calls off its own drop, and replaces a socket that went silent', async () => {
  const { hold, ticket } = await start();
  (await hold('?page=a')).terminate();
  await eventually(() => expect(ticket.drops).toBe(1));
  await hold('?page=b');
  expect(ticket.resumes).toBe(0);
  const second = await hold('?page=a');
  expect(ticket.resumes).toBe(1);
  await Promise.all([closeOf(second), hold('?page=a')]);
  await eventually(() => expect([ticket.open.size, ticket.drops]).toEqual([2, 1]));
});

test('a page hears of a limit only within warningSeconds, and when it is called off', async () => {
  const { dial, path, headers, service, ticket } = await start({ warningSeconds: 5 });
  service.setTimeLeft(ticket.uid, { reason: 'lifetime', inMs: 6000 });
  const updates = inbox(dial(`${path}_ticket/keepalive?page=a`, { headers }));
  const hears = (warning) =>
    eventually(() => expect(JSON.parse(String(updates.at(-1))).warning).toEqual(warning));
  await hears(null);
  service.setTimeLeft(ticket.uid, { reason: 'turn-over', inMs: 5000 });
  await hears({ reason: 'turn-over', endsInMs: 5000 });
  service.setTimeLeft(ticket.uid, undefined);
  await hears(null);
});

test('a warning takes at most half of its limit, and a limit that use cannot put off is not hidden by one that it can', async () => {
  const limits = { inactivityTimeoutSeconds: 60, maxLifetimeSeconds: 100 };
  const { dial, path, headers, service, ticket } = await start(limits);
  const updates = inbox(dial(`${path}_ticket/keepalive?page=a`, { headers }));
  const hears = (warning) =>
    eventually(() => expect(JSON.parse(String(updates.at(-1))).warning).toEqual(warning));
  for (const [inactive, lifetime, warning] of [
    [30_000, 90_000, { reason: 'inactive', endsInMs: 30_000 }],
    [40_000, 55_000, null],
    [40_000, 50_000, { reason: 'lifetime', endsInMs: 50_000 }],
    [60_000, 55_000, null],
  ] as const) {
    service.setTimeLeft(ticket.uid, nearestEnd({ inactive, lifetime, 'turn-over': Infinity }));
    await hears(warning);
  }
});

test('only a page that reports input counts as one, and other messages are passed over', async () => {
  const { hold, ticket } = await start();
  const [old, current] = [await hold('?page=a'), await hold('?page=b')];
  for (const text of ['', 'null', '[]', '{"input":"yes","replaces":7}']) old.send(text);
  for (const input of [false, true]) current.send(JSON.stringify({ input, later: 1 }));
  old.close();
  await eventually(() => expect(ticket.open.size).toBe(1));
  await eventually(() => expect(ticket).toMatchObject({ inputs: 1, reportingPages: 1 }));
  current.close();
  await eventually(() => expect(ticket.reportingPages).toBe(0));
});

test("the session script is for the holder alone, and carries only the visitor's language", async () => {
  const { ask, path, headers, ticket } = await start();
  const { status, text } = await ask(`${path}_ticket/session.js`, {
    headers: { ...headers, 'accept-language': 'de' },
  });
  expect([status, text.includes('Sitzung'), text.includes('Reconnecting')]).toEqual([200, true, false]);
  expect((await ask(`${path}_ticket/session.js`)).status).toBe(403);
  expect(ticket.activity).toBe(0);
});
