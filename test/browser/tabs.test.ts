/** In Cookie mode a browser has one place and one ticket, however many of its tabs ask. */
import { expect } from '@jest/globals';
import type { Page } from 'playwright-core';
import { eventually } from '../support/eventually.js';
import { scenario } from '../support/scenario.js';
import { useChromium } from './chromium.js';
import { ingressFor } from './ingress.js';
import { landing, seesPosition } from './inspection.js';

const newPage = useChromium();
/** Not loopback, so the page is no secure context and has no Web Locks. */
const routing = { mode: 'Cookie', domain: 'app.test' } as const;

async function openTwoTabs(address: string) {
  const first = await newPage();
  const tabs = [first, await first.context().newPage()];
  await Promise.all(tabs.map((tab) => tab.goto(address, { waitUntil: 'commit' })));
  return tabs;
}

/** Holds back the answers to POSTs until both tabs have sent one, so that neither carries the other's cookie. */
async function raceForTickets(ingress, tabs: () => Promise<Page[]>) {
  let open!: () => void;
  ingress.gate = new Promise<void>((resolve) => (open = resolve));
  ingress.posts = 0;
  const racing = await tabs();
  await eventually(() => expect(ingress.posts).toBeGreaterThanOrEqual(2), 60_000);
  open();
  await Promise.all(racing.map(landing));
}

async function expectOneSlotLeft(pool) {
  expect([(await pool.visitor().ask()).status, (await pool.visitor().ask()).status]).toEqual([201, 202]);
}

scenario('two tabs wait in one place, and take one of two slots that come free together', async (world) => {
  const pool = await world.serve({ routing, ticketsPerPod: 2 });
  const holders = await pool.hold(2);
  for (const holder of holders) await holder.connect();
  const ingress = await ingressFor(pool);
  const tabs = await openTwoTabs(ingress.entry);
  for (const tab of tabs) await seesPosition(tab, 1);
  expect(await tabs[0].evaluate(() => 'locks' in navigator)).toBe(false);

  await pool.edit({ paused: true });
  for (const holder of holders) await holder.leave();
  await raceForTickets(ingress, () => pool.edit({ paused: false }).then(() => tabs));
  await expectOneSlotLeft(pool);
});

scenario('two tabs that open together take one ticket, and another browser takes its own', async (world) => {
  const pool = await world.serve({ routing, ticketsPerPod: 3 });
  const ingress = await ingressFor(pool);
  await raceForTickets(ingress, () => openTwoTabs(ingress.entry));
  const other = await newPage();
  await other.goto(ingress.entry, { waitUntil: 'commit' });
  await landing(other);
  await expectOneSlotLeft(pool);
});

scenario('a tab that is denied IndexedDB still gets in', async (world) => {
  const pool = await world.serve({ routing });
  const page = await newPage();
  await page.addInitScript(() =>
    Object.defineProperty(window, 'indexedDB', { get: () => JSON.parse('denied') }),
  );
  await page.goto(pool.entry, { waitUntil: 'commit' });
  await landing(page);
});
