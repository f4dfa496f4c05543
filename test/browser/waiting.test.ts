import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from '@jest/globals';
import type { Page } from 'playwright-core';
import { eventually } from '../support/eventually.js';
import { scenario } from '../support/scenario.js';
import type { World } from '../support/world.js';
import { sees, useChromium } from './chromium.js';
import { ingressFor } from './ingress.js';
import { inspect, landing, seesPosition } from './inspection.js';

const newPage = useChromium();

/** A full pool of one ticket, with the browser at the head of the queue and one visitor behind it. */
async function firstInQueue(world: World, prepare: (ingress, page: Page) => unknown = () => {}, shown = 1) {
  const pool = await world.serve();
  const [holder] = await pool.hold(1);
  const ingress = await ingressFor(pool);
  const page = await newPage();
  await prepare(ingress, page);
  await page.goto(ingress.entry);
  await seesPosition(page, shown);
  const [behind] = await pool.queue(1);
  await behind.watch();
  return { pool, holder, ingress, page, behind };
}

/** Resolves when the page's next socket has brought its first push. */
async function pushed(page: Page): Promise<void> {
  await new Promise((resolve) => page.on('websocket', (socket) => socket.once('framereceived', resolve)));
}

scenario('the room is one small document under a strict policy, and its texts stay text', async (world) => {
  const title = `<img src=x onerror="alert(1)"> & ${'w'.repeat(220)}`;
  const message = '</p><script>alert(1)</script> "Quotes" &amp; '.padEnd(2000, 'and more words ').trim();
  const pool = await world.serve({ waitingRoom: { title, message } });
  await pool.hold(1);
  const page = await newPage();
  const [requests, errors]: string[][] = [[], []];
  page.on('request', (request) => requests.push(request.url()));
  page.on('console', (entry) => errors.push(entry.text())).on('pageerror', (e) => errors.push(e.message));
  const response = await page.goto(pool.entry);
  await seesPosition(page, 1);

  expect((await response!.body()).length).toBeLessThan(20_000);
  expect(new Set(requests)).toEqual(new Set([pool.entry, `${pool.entry}_ticket`]));
  expect(errors).toEqual([]);
  expect(await page.getByRole('heading', { level: 1 }).innerText()).toBe(title);
  expect(await page.locator('#message').innerText()).toBe(message);
  expect(await page.title()).toBe(`#1 in line · ${title}`);
  await inspect(page, 'long-texts', 'You are next');
  await expect(page.addScriptTag({ content: 'document.title = "ran"' })).rejects.toThrow(/Security Policy/);
});

scenario('the estimate appears only once departures were measured', async (world) => {
  const pool = await world.serve({
    waitingRoom: { title: 'Spectrum Viewer', message: 'Each visitor gets a workspace of their own.' },
  });
  const ahead = [...(await pool.hold(1)), ...(await pool.queue(8))];
  for (const visitor of ahead.slice(1)) await visitor.watch();
  const page = await newPage();
  await page.goto(pool.entry);
  await seesPosition(page, 9);
  expect(await page.getByRole('status').innerText()).not.toMatch(/estimate|starting/i);

  for (let gone = 0; gone < 6; gone++) {
    await ahead[gone].leave();
    await ahead[gone + 1].enter();
  }
  await seesPosition(page, 3);
  await inspect(page, 'waiting', /Estimated wait: (less than|about)/);
});

scenario('the room says that a Pod is starting, and opens the app when it has', async (world) => {
  const gate = join(world.folder, 'gate');
  const pool = await world.serve({ maxScaledPods: 1 }, { replicas: 0, env: { START_GATE: gate } });
  const page = await newPage();
  await page.goto(pool.entry);
  await inspect(page, 'pod-starting', 'copy of the app is starting');
  writeFileSync(gate, '');
  await landing(page);
});

scenario('the room says when the app cannot start', async (world) => {
  const pool = await world.serve({ maxScaledPods: 1 }, { replicas: 0, env: { CRASH_AT_START: '1' } });
  const page = await newPage();
  await page.goto(pool.entry);
  await inspect(page, 'app-unavailable', 'The app cannot start');
});

scenario('a pause keeps the place and says so, also after a reload', async (world) => {
  const { pool, holder, page } = await firstInQueue(world);
  await pool.edit({ paused: true });
  await holder.leave();
  await inspect(page, 'line-paused', 'The line is paused');
  await page.reload();
  await seesPosition(page, 1);
  await sees(page, 'The line is paused');
  await pool.edit({ paused: false });
  await landing(page);
});

scenario('a pause while a slot is on offer moves nobody back', async (world) => {
  const pool = await world.serve();
  const [holder] = await pool.hold(1);
  // This visitor is offered the slot, and does not come for it.
  const [ahead] = await pool.queue(1);
  await ahead.watch();
  const page = await newPage();
  await page.goto(pool.entry);
  await seesPosition(page, 2);
  await holder.leave();
  await seesPosition(page, 1);
  await pool.edit({ paused: true });
  await sees(page, 'The line is paused');
  expect(await page.locator('#position').innerText()).toBe('1');
});

scenario('a reload keeps the place', async (world) => {
  const { holder, page } = await firstInQueue(world);
  await page.reload();
  await seesPosition(page, 1);
  await holder.leave();
  await landing(page);
});

scenario('a reload keeps the place where the page is denied its storage', async (world) => {
  const { page } = await firstInQueue(world, (_, page) =>
    page.addInitScript(() => {
      Object.defineProperty(window, 'sessionStorage', { get: () => JSON.parse('denied') });
    }),
  );
  const answer = page.waitForResponse(/_ticket$/);
  await page.reload();
  expect(await (await answer).json()).toMatchObject({ position: 1 });
});

scenario('a dropped connection keeps the place, and the page watches again', async (world) => {
  const { holder, ingress, page } = await firstInQueue(world);
  ingress.down = true;
  ingress.cut();
  await inspect(page, 'reconnecting', 'Reconnecting');
  const watching = pushed(page);
  ingress.down = false;
  await watching;
  await sees(page, 'You are next');
  await holder.leave();
  await landing(page);
});

scenario(
  'a place that ran out while the page slept is said to have, for as long as the visitor waits',
  async (world) => {
    const pool = await world.serve({ routing: { mode: 'Cookie' } });
    const [holder] = await pool.hold(1);
    await holder.connect();
    const ingress = await ingressFor(pool);
    const page = await newPage();
    const answer = page.waitForResponse(/_ticket$/);
    await page.goto(ingress.entry);
    const { place } = await (await answer).json();
    await seesPosition(page, 1);
    const [behind] = await pool.queue(1);
    await behind.watch();
    const ranOut = page.getByRole('status').getByText('Your place ran out');

    ingress.down = true;
    ingress.cut();
    await sees(page, 'Reconnecting');
    expect(await ranOut.count()).toBe(0);
    // A holder who names a place gives it up, which spares this test the 100 s in which it would run out.
    holder.place = place;
    await holder.ask();
    ingress.down = false;
    await seesPosition(page, 2);
    await inspect(page, 'place-ran-out', 'Your place ran out');
    await holder.leave();
    await behind.enter();
    await seesPosition(page, 1);
    expect(await ranOut.isVisible()).toBe(true);
  },
);

scenario('the page sends the newest token of its place', async (world) => {
  const tokens: string[] = [];
  const { ingress, page } = await firstInQueue(
    world,
    (_, page) =>
      page.routeWebSocket(/watch/, (socket) => {
        // A real renewal takes too long to wait for, so the push is marked on its way.
        socket.connectToServer().onMessage((message) => {
          const update = JSON.parse(String(message));
          tokens.push(`${update.place}-renewed`);
          socket.send(JSON.stringify({ ...update, place: tokens.at(-1), position: 7 }));
        });
      }),
    7,
  );
  const post = page.waitForRequest(/_ticket$/);
  ingress.cut();
  expect((await post).postDataJSON()).toEqual({ place: tokens.at(-1) });
});

scenario('where WebSockets are blocked the page polls', async (world) => {
  const { holder, ingress, page } = await firstInQueue(world, (ingress) => (ingress.blocksSockets = true));
  await eventually(() => expect(ingress.posts).toBeGreaterThan(2));
  await sees(page, 'You are next');
  await holder.leave();
  await landing(page);
});

scenario('a background tab, whose timers stand still, gets its turn', async (world) => {
  let watching;
  const { holder, ingress, page } = await firstInQueue(world, async (_, page) => {
    await page.addInitScript('window.setTimeout = window.setInterval = () => 0');
    watching = pushed(page);
  });
  await watching;
  await holder.leave();
  await landing(page);
  expect(ingress.posts).toBe(2);
});

scenario('a "ready" that leads to no ticket has the page watch again', async (world) => {
  let sockets = 0;
  const { holder, ingress, page } = await firstInQueue(world, (_, page) =>
    page.routeWebSocket(/watch/, (socket) => {
      if (sockets++ === 0) socket.send('{"state":"ready"}');
      else socket.connectToServer();
    }),
  );
  await eventually(() => expect(sockets).toBe(2));
  expect(ingress.posts).toBeGreaterThanOrEqual(2);
  await holder.leave();
  await landing(page);
});

scenario('no second POST starts while one is on its way', async (world) => {
  const pool = await world.serve({ ticketsPerPod: 3 });
  const ingress = await ingressFor(pool);
  let open!: () => void;
  ingress.gate = new Promise((resolve) => (open = resolve));
  const page = await newPage();
  await page.goto(ingress.entry);
  await pool.until({ activeTickets: 1 });
  await page.evaluate(() => window.dispatchEvent(new Event('online')));
  open();
  await landing(page);
  expect(ingress.posts).toBe(1);
});

scenario('a waiting visitor is told when the pool is deleted', async (world) => {
  const { pool, holder, page } = await firstInQueue(world);
  // Another pool keeps the port open.
  await world.serve({ port: pool.port }, { name: 'neighbour' });
  await holder.connect();
  await pool.delete();
  await inspect(page, 'unavailable', 'not available just now');
  await holder.leave();
  await inspect(page, 'gone', 'no longer at this address');
});
