import { writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from '@jest/globals';
import { eventually } from '../support/eventually.js';
import { scenario } from '../support/scenario.js';
import { serve, startRig } from '../gateway/rig.js';
import { sees, useChromium } from './chromium.js';
import { inspect, landing } from './inspection.js';

const newPage = useChromium();
const NO_ANSWER = 'The app does not answer';

scenario('the page of an app that listens late keeps its ticket, and enters by itself', async (world) => {
  const gate = join(world.folder, 'gate');
  const container = { readinessProbe: { exec: { command: ['true'] } } };
  const pool = await world.serve({}, { env: { START_GATE: gate }, container });
  const page = await newPage();
  await page.clock.install();
  await page.goto(`${pool.entry}deep?x=1#top`, { waitUntil: 'commit' });
  await inspect(page, 'retrying', 'This page keeps trying');
  const address = page.url();

  // As in a background tab, no timer runs for longer than the idle timeout.
  await page.clock.pauseAt(Date.now() + 10_000);
  await pool.edit({ session: { idleTimeoutSeconds: 1 } });
  await sleep(3000);
  await pool.edit({ session: { idleTimeoutSeconds: null } });
  writeFileSync(gate, '');
  await page.clock.resume();
  expect((await landing(page)).url).toBe('/deep?x=1');
  expect([page.url(), address]).toEqual([address, expect.stringMatching(/\/deep\?x=1#top$/)]);
});

/** A visitor who is in the app, whose Pod then stops listening. */
async function inAppThatStops() {
  const rig = await startRig({ mode: 'Cookie' });
  const page = await newPage();
  await page.clock.install();
  rig.app.handle = (_req, res) =>
    res.setHeader('content-type', 'text/html').end('<form method=post><button>Save');
  await page.goto(`http://127.0.0.1:${rig.port}/app/`, { waitUntil: 'commit' });
  await sees(page, 'Save');
  const [ticket] = rig.service.tickets.values();
  ticket.backend = undefined;
  return { ...rig, page, ticket };
}

test('a form is not sent again by itself, and its ticket is kept', async () => {
  const { page, ticket, service, app } = await inAppThatStops();
  await page.getByRole('button').click();
  await sees(page, NO_ANSWER);
  await eventually(() => expect(ticket.open.size).toBe(1));
  ticket.backend = service.backend;
  await page.clock.runFor(30_000);
  await page.evaluate(() => fetch('marker'));
  expect(app.seen.map(({ url }) => url).filter((url) => url !== '/favicon.ico')).toEqual(['/', '/marker']);
});

test('a page that is left open stops trying after ten minutes, and lets its ticket idle out', async () => {
  const { page, ticket } = await inAppThatStops();
  await page.reload();
  await eventually(() => expect(ticket.open.size).toBe(1));
  await page.clock.fastForward('10:01');
  await page.getByText('keeps trying').waitFor({ state: 'hidden' });
  await eventually(() => expect(ticket.open.size).toBe(0));
});

test('a ticket that ends during the wait gets the page that says why', async () => {
  const { page, ticket, service } = await inAppThatStops();
  await page.reload();
  await sees(page, NO_ANSWER);
  service.end(ticket.uid, 'pod-lost');
  await sees(page, 'The app crashed');
});

test('in Cookie mode a Pod that accepts and hangs leaves a way to a new ticket', async () => {
  const { port, app, service } = await startRig({ mode: 'Cookie' }, { timing: { pageLoad: 400 } });
  const healthy = service.backend;
  const { host, port: hungPort } = await serve(createServer());
  service.backend = { host, port: hungPort, path: '/' };
  const page = await newPage();
  await page.goto(`http://127.0.0.1:${port}/app/deep?x=1`, { waitUntil: 'commit' });
  await sees(page, NO_ANSWER);
  service.backend = healthy;
  expect(app.seen).toEqual([]);
  await page.getByRole('button', { name: 'Get a new ticket' }).click();
  expect((await landing(page)).url).toBe('/deep?x=1');
  expect([...service.ended.values()]).toEqual(['released']);
});

test('an app that is slower at everything than the limit for a page load still opens, on the same ticket', async () => {
  const { port, app, service } = await startRig({ mode: 'Cookie' }, { timing: { pageLoad: 400 } });
  const echo = app.handle;
  app.handle = (req, res) => sleep(1500).then(() => echo(req, res));
  const page = await newPage();
  const statuses: number[] = [];
  page.on('response', (answer) => answer.request().isNavigationRequest() && statuses.push(answer.status()));
  await page.goto(`http://127.0.0.1:${port}/app/`, { waitUntil: 'commit' });
  await landing(page);
  expect([statuses, service.requests.length]).toEqual([[200, 502, 200], 1]);
});
