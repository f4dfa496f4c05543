import { mkdtempSync, mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect } from '@jest/globals';
import { chromium } from 'playwright-core';
import { scenario } from '../support/scenario.js';
import { sees, useChromium } from './chromium.js';
import { launchOptions } from './launch-options.js';
import { ingressFor, otherSite } from './ingress.js';
import { inspect, landing } from './inspection.js';

const newPage = useChromium();
const NEEDS_COOKIES = 'This app needs cookies';

describe.each([
  { mode: 'Path' },
  { mode: 'Cookie', basePath: '/' },
  { mode: 'Subdomain', basePath: '/', domain: 'apps.test' },
] as const)('in $mode mode', (routing) => {
  scenario('a free ticket opens the deep link at once, and Back skips the waiting room', async (world) => {
    const pool = await world.serve({ routing });
    const site = await otherSite(`<a href="${pool.entry}a%2Fb/c?q=1+2&r=%22#part">Open</a>`);
    const page = await newPage();
    const sockets: string[] = [];
    page.on('websocket', (socket) => sockets.push(socket.url()));
    await page.goto(site);
    await page.getByRole('link').click();
    expect((await landing(page)).url).toBe('/a%2Fb/c?q=1+2&r=%22');
    expect(page.url()).toMatch(/#part$/);
    expect(sockets).toEqual([]);
    await page.goBack();
    expect(page.url()).toBe(site);
  });

  scenario('a ticket cookie that does not stick gets a message, not ticket after ticket', async (world) => {
    const pool = await world.serve({ routing, ticketsPerPod: 5 });
    const ingress = await ingressFor(pool);
    ingress.dropsCookies = true;
    const page = await newPage();
    await page.goto(ingress.entry, { waitUntil: 'commit' });
    await inspect(page, 'cookie-lost', NEEDS_COOKIES);
    expect(ingress.posts).toBe(1);

    ingress.dropsCookies = false;
    await page.getByRole('button', { name: 'Try again' }).click();
    await landing(page);
    expect(ingress.posts).toBe(2);
  });
});

scenario('in Cookie mode, a visitor who leaves and returns at once gets a new ticket', async (world) => {
  const pool = await world.serve({ routing: { mode: 'Cookie' } });
  const page = await newPage();
  await page.goto(pool.entry, { waitUntil: 'commit' });
  for (let round = 0; round < 3; round++) {
    await landing(page);
    expect(await page.evaluate(async () => (await fetch('_ticket', { method: 'DELETE' })).status)).toBe(204);
    await page.reload({ waitUntil: 'commit' });
  }
  await landing(page);
});

scenario('a deep link that looks like a host stays on the site', async (world) => {
  const pool = await world.serve({ routing: { mode: 'Cookie', basePath: '/' } });
  const page = await newPage();
  await page.goto(`${pool.entry}/other.test/x`, { waitUntil: 'commit' });
  await landing(page);
  expect(new URL(page.url()).origin).toBe(new URL(pool.entry).origin);
});

scenario('a browser that blocks cookies gets a message and takes no ticket', async (world) => {
  const ingress = await ingressFor(await world.serve());
  const profile = mkdtempSync(join(world.folder, 'profile-'));
  mkdirSync(join(profile, 'Default'));
  const blockAll = { profile: { default_content_setting_values: { cookies: 2 } } };
  writeFileSync(join(profile, 'Default/Preferences'), JSON.stringify(blockAll));
  const context = await chromium.launchPersistentContext(profile, launchOptions());
  try {
    const page = await context.newPage();
    await page.goto(ingress.entry);
    await inspect(page, 'cookies-blocked', NEEDS_COOKIES);
    expect(ingress.posts).toBe(0);
  } finally {
    await context.close();
  }
});

describe('another site', () => {
  scenario('can frame an embeddable pool', async (world) => {
    const pool = await world.serve({ routing: { mode: 'Cookie', embeddable: true } });
    const page = await newPage();
    await page.goto(await otherSite(`<iframe src="${pool.entry}?framed"></iframe>`));
    expect((await landing(page.frameLocator('iframe'))).url).toBe('/?framed');
  });

  scenario('takes no ticket by framing an embeddable pool that lacks HTTPS', async (world) => {
    const ingress = await ingressFor(
      await world.serve({ routing: { domain: 'app.test', embeddable: true } }),
    );
    const page = await newPage();
    await page.goto(await otherSite(`<iframe src="${ingress.entry}"></iframe>`));
    await sees(page.frameLocator('iframe'), 'over HTTPS only');
    await sees(page.frameLocator('iframe'), 'in a tab of its own');
    expect(ingress.posts).toBe(0);
  });

  scenario('cannot frame any other pool', async (world) => {
    const ingress = await ingressFor(await world.serve());
    const page = await newPage();
    const refusal = page.waitForEvent('console', (message) => message.text().includes('frame-ancestors'));
    await page.goto(await otherSite(`<iframe src="${ingress.entry}"></iframe>`));
    await refusal;
    expect(ingress.posts).toBe(0);
  });

  scenario('takes no ticket with a form or a script', async (world) => {
    const pool = await world.serve();
    const address = `${pool.entry}_ticket`;
    const page = await newPage();
    // Sent as text/plain, this field makes a body that is valid JSON.
    const field = `<input name='{"x":"' value='"}'>`;
    for (const type of ['text/plain', 'application/x-www-form-urlencoded', 'multipart/form-data']) {
      await page.goto(
        await otherSite(`<form method=post action="${address}" enctype="${type}">${field}</form>`),
      );
      const outcome = await page.evaluate((url) => {
        const json = { method: 'POST', headers: { 'content-type': 'application/json' }, body: '{}' };
        return fetch(url, json).then(({ status }) => status, String);
      }, address);
      expect(outcome).toContain('Failed to fetch');
      const answer = page.waitForResponse((response) => response.request().isNavigationRequest());
      await page.locator('input').press('Enter');
      expect((await answer).status()).toBe(415);
      await page.waitForURL(address);
    }
    // The pool's only ticket is still there.
    expect((await pool.visitor().ask()).status).toBe(201);
  });
});

scenario(
  'a crawler that runs scripts takes no ticket, and a person mistaken for one gets in',
  async (world) => {
    const ingress = await ingressFor(await world.serve());
    const page = await newPage({ userAgent: 'Mozilla/5.0 (compatible; Googlebot/2.1) Chrome/140.0.0.0' });
    await page.goto(ingress.entry);
    await inspect(page, 'robot', 'Welcome');
    expect(ingress.posts).toBe(0);
    await page.getByRole('button', { name: 'Open the app' }).click();
    await landing(page);
  },
);

scenario('a prerendered page takes its ticket only when it is shown', async (world) => {
  const ingress = await ingressFor(await world.serve());
  const page = await newPage();
  // Chromium does not prerender while it is driven, so the page is told that it does.
  await page.addInitScript(() => Object.defineProperty(document, 'prerendering', { value: true }));
  await page.goto(ingress.entry);
  await inspect(page, 'checking', 'One moment');
  expect(ingress.posts).toBe(0);
  await page.evaluate(() => document.dispatchEvent(new Event('prerenderingchange')));
  await landing(page);
});

scenario('without JavaScript the page says what it needs', async (world) => {
  const pool = await world.serve();
  const page = await newPage({ javaScriptEnabled: false });
  await page.goto(pool.entry);
  await page.locator('noscript').waitFor();
  expect(await page.locator('main').innerText()).toContain('needs JavaScript');
});
