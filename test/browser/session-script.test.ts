/** The session script in Chromium, on a gateway whose tickets and app the test controls. */
import { join } from 'node:path';
import { expect, test } from '@jest/globals';
import axe from 'axe-core';
import type { Locator, Page } from 'playwright-core';
import { eventually } from '../support/eventually.js';
import { startRig } from '../gateway/rig.js';
import { sees, useChromium } from './chromium.js';
import { otherSite } from './ingress.js';
import { startScript } from './script-rig.js';

const newPage = useChromium();
const STRICT =
  "default-src 'none'; script-src 'self'; connect-src 'self'; require-trusted-types-for 'script'";

const start = async (options?) => startScript(await newPage(), options);

/** Holds a notice to axe's rules and to a phone's width. With SCREENSHOTS set to a folder, it saves each look there. */
async function inspectNotice(page: Page, name: string, role: 'alert' | 'status', text: string | RegExp) {
  await page.getByRole(role).filter({ hasText: text }).waitFor();
  for (const [colorScheme, width] of [
    ['light', 760],
    ['dark', 320],
  ] as const) {
    await page.emulateMedia({ colorScheme });
    await page.setViewportSize({ width, height: 300 });
    const violations = await page.evaluate(
      async () => (await (window['axe'] as typeof axe).run()).violations,
    );
    expect(violations.map(({ id }) => id)).toEqual([]);
    const box = (await page.getByRole('region', { name: 'Session notice' }).boundingBox())!;
    expect([box.x > 0, box.x + box.width < width, box.y]).toEqual([true, true, 16]);
    const folder = process.env.SCREENSHOTS;
    if (folder) await page.screenshot({ path: join(folder, `notice-${name}-${colorScheme}.png`) });
  }
}

test('under a strict policy, the notices tell of an outage, a countdown, its end, and the ending', async () => {
  const { page, network, service, ticket } = await start({ policy: STRICT });
  await page.evaluate(axe.source);
  await page.evaluate(() => addEventListener('securitypolicyviolation', () => (document.title = 'violated')));
  network.cut('reset');
  await inspectNotice(page, 'reconnecting', 'alert', 'Reconnecting');
  network.restore();
  await page.getByRole('status').getByText('Connected again.').waitFor();

  service.setTimeLeft(ticket.uid, { reason: 'turn-over', inMs: 42_000 });
  await inspectNotice(page, 'countdown', 'alert', /your turn ends in 0:4\d/);
  await page.getByRole('button', { name: 'Dismiss' }).click();
  expect(await page.getByRole('alert').count()).toBe(0);
  service.setTimeLeft(ticket.uid, undefined);
  await page.getByRole('status').getByText('Your session goes on.').waitFor();

  service.end(ticket.uid, 'revoked');
  await inspectNotice(page, 'ended', 'alert', /Your session has ended.*An administrator ended it/);
  expect(await page.getByRole('alert').innerText()).toContain(`Reference: ${ticket.uid.slice(0, 8)}`);
  const link = await page.getByRole('link', { name: 'Get a new ticket' }).getAttribute('href');
  expect([link, await page.title()]).toEqual([expect.stringMatching(/\/report\?x=1#top$/), 'App']);
});

test('a page that was offline when its ticket ended learns why, and its sockets close', async () => {
  const { page, network, service, ticket } = await start();
  await page.evaluate(async () => {
    const socket = new WebSocket('/echo');
    socket.onclose = ({ code }) => document.body.append(`closed with ${code}`);
    await new Promise((resolve) => (socket.onopen = resolve));
  });
  network.cut('reset');
  service.end(ticket.uid, 'pod-lost');
  network.restore();
  await sees(page, 'The app crashed');
  await sees(page, 'closed with 1006');
});

test("in Cookie mode an old page does not hold the browser's next ticket", async () => {
  const { page, network, service, ticket, takeTicket } = await start();
  network.cut('reset');
  service.end(ticket.uid, 'idle');
  const next = await takeTicket();
  network.restore();
  await sees(page, 'Your session has ended');
  await eventually(() => expect(next.open.size).toBe(0));
});

test.each([true, false])(
  "with injectScript %s, the app's own tag and a frame give one notice",
  async (injectScript) => {
    const tag = '<script src="/_ticket/session.js"></script>';
    const { page, service, ticket } = await start({
      injectScript,
      body: `${tag}<iframe src="/frame"></iframe>`,
    });
    await eventually(() => expect(ticket.open.size).toBe(1));
    service.end(ticket.uid, 'lifetime');
    await sees(page, 'Your session has ended');
    expect(await Promise.all(page.frames().map((frame) => frame.getByRole('alert').count()))).toEqual([1, 0]);
  },
);

test('forty frames share the page’s keep-alive socket, and input in any frame is reported on it', async () => {
  const page = await newPage();
  const sockets: string[] = [];
  page.on('websocket', (socket) => sockets.push(socket.url()));
  const body = `<iframe id="editor" srcdoc="<input>"></iframe>${'<iframe src="/frame"></iframe>'.repeat(40)}`;
  const { ticket, service } = await startScript(page, { body });
  expect(sockets).toHaveLength(1);
  await eventually(() => expect(ticket).toMatchObject({ inputs: 1, reportingPages: 1 }));

  await page.frameLocator('#editor').locator('input').focus();
  for (const use of [() => page.keyboard.press('a'), () => page.frames()[2].getByRole('heading').hover()]) {
    // While the countdown runs, input is reported without delay.
    service.setTimeLeft(ticket.uid, { reason: 'inactive', inMs: 9000 });
    await sees(page, 'unless you use the app');
    const before = ticket.inputs;
    await eventually(async () => {
      await use();
      expect(ticket.inputs).toBeGreaterThan(before);
    });
    service.setTimeLeft(ticket.uid, undefined);
    await sees(page, 'Your session goes on.');
  }
});

test.each([
  ['gets the focus from another frame', (input: Locator) => input.press('a')],
  ['has no focus', (input: Locator) => input.hover().then(() => input.page().mouse.wheel(0, 5))],
])('input counts in a frame that has no script and %s', async (_, use) => {
  const editor = `<iframe id="editor" srcdoc="<iframe srcdoc='<input>'></iframe>"></iframe>`;
  const { page, ticket, service } = await start({
    body: `<p style="height: 200px"></p><iframe id="other" srcdoc="<input>"></iframe>${editor}`,
  });
  await page.frameLocator('#other').locator('input').focus();
  service.setTimeLeft(ticket.uid, { reason: 'inactive', inMs: 9000 });
  await sees(page, 'unless you use the app');
  await eventually(() => expect(ticket.inputs).toBe(1));
  await eventually(async () => {
    await use(page.frameLocator('#editor').frameLocator('iframe').locator('input'));
    expect(ticket.inputs).toBeGreaterThan(1);
  });
});

test('the script reports that there was input, never which, rarely, and not what the app does by itself', async () => {
  const page = await newPage();
  const reports: string[] = [];
  page.on('websocket', (socket) =>
    socket.on(
      'framesent',
      ({ payload }) => /^{"name":"\w+"}$/.test(String(payload)) || reports.push(String(payload)),
    ),
  );
  await page.clock.install();
  await startScript(page, { body: '<input aria-label="Secret"><p style="height: 9000px">' });
  await eventually(() => expect(reports).toHaveLength(1));
  await page.clock.runFor(3000);
  await page.evaluate(async () => {
    document.body.click();
    scrollTo(0, 500);
    await new Promise((resolve) => addEventListener('scroll', resolve));
  });
  await page.clock.runFor(3000);
  expect(reports).toHaveLength(1);

  const began = await page.evaluate(() => Date.now());
  await page.getByRole('textbox').pressSequentially('a password of some length');
  await page.clock.runFor(3000);
  await eventually(() => expect(reports.length).toBeGreaterThanOrEqual(3));
  expect(reports.length).toBeLessThanOrEqual(2 + ((await page.evaluate(() => Date.now())) - began) / 3000);
  expect(new Set(reports)).toEqual(new Set(['{"input":true}']));
});

async function openSocket(page: Page) {
  await page.evaluate(() => new Promise((resolve) => (new WebSocket('/echo').onopen = () => resolve(0))));
}

test('without reconnectSeconds, an outage that broke the app’s socket is no success, until the app opens another', async () => {
  const { page, network } = await start({ resumes: false });
  await page.evaluate(axe.source);
  await openSocket(page);
  network.cut('reset');
  await sees(page, 'Reconnecting');
  network.restore();
  await page.getByText('Reconnecting').waitFor({ state: 'hidden' });
  expect(await page.getByText('Connected again.').count()).toBe(0);
  await inspectNotice(page, 'lost', 'alert', 'could not be restored');
  await openSocket(page);
  expect(await page.locator('ticketpool-notice').count()).toBe(0);
});

test('a frame that is removed during an outage is not waited for', async () => {
  const { page, network } = await start({ body: '<iframe src="/frame"></iframe>' });
  await openSocket(page.frames()[1] as never);
  network.cut('reset');
  await sees(page, 'Reconnecting');
  await page.evaluate(() => document.querySelector('iframe')!.remove());
  network.restore();
  await sees(page, 'Connected again.');
});

test('the notice can be reached by keyboard, over a modal dialog that opens before it or after', async () => {
  const { page, service, ticket } = await start({ body: '<dialog><button>In the dialog</button></dialog>' });
  const setOpen = (open: boolean) =>
    page.locator('dialog').evaluate((one: HTMLDialogElement, on) => one[on ? 'showModal' : 'close'](), open);
  const tabTo = (control: Locator) =>
    eventually(async () => {
      await page.keyboard.press('Tab');
      expect(await control.evaluate((one) => one.matches(':focus'))).toBe(true);
    });
  await setOpen(true);
  service.setTimeLeft(ticket.uid, { reason: 'lifetime', inMs: 42_000 });
  await tabTo(page.getByRole('button', { name: 'Dismiss' }));
  await page.keyboard.press('Enter');
  expect(await page.getByRole('alert').count()).toBe(0);

  service.end(ticket.uid, 'lifetime');
  await sees(page, 'Your session has ended');
  await setOpen(false);
  await sees(page, 'Your session has ended');
  await setOpen(true);
  await tabTo(page.getByRole('link', { name: 'Get a new ticket' }));
  await page.keyboard.press('Enter');
  await page.waitForFunction(() => !document.querySelector('dialog[open]'));
});

test('where a policy bars the keep-alive socket, input is still reported', async () => {
  const { page, service, ticket } = await start({ policy: 'default-src http:' });
  service.setTimeLeft(ticket.uid, { reason: 'inactive', inMs: 9000 });
  await eventually(() => expect(ticket.inputs).toBe(1));
  await page.getByRole('button', { name: "I'm still here" }).click();
  await eventually(() => expect(ticket.inputs).toBe(2));
});

test('in a frame on another site, a download has the name that the app gives it, and one that fails is said to', async () => {
  const { port, app } = await startRig({ embeddable: true, spec: { session: { injectScript: true } } });
  const files = {
    '/encoded': { 'content-disposition': "attachment; filename=x.txt; filename*=UTF-8''Zo%C3%AB.txt" },
    '/100%25.txt': {},
  };
  const links = ['encoded', '100%25.txt', 'missing.txt'].map(
    (name) => `<p><a href="${name}" download>Save</a>`,
  );
  // Streamlit's button clicks a link that is not in the document, so no listener of the window hears of it.
  links.push(
    `<button onclick="Object.assign(document.createElement('a'), { href: 'encoded', download: '' }).click()">Save</button>`,
  );
  app.handle = (req, res) =>
    req.url === '/'
      ? res.writeHead(200, { 'content-type': 'text/html' }).end(`<!doctype html>${links.join('')}`)
      : res
          .writeHead(files[req.url!] ? 200 : 404, { 'content-type': 'text/plain', ...files[req.url!] })
          .end('text');
  const page = await newPage();
  await page.goto(await otherSite(`<iframe src="http://127.0.0.1:${port}/app/"></iframe>`));
  const results: unknown[] = [];
  for (const index of links.keys()) {
    const link = page.frameLocator('iframe').getByText('Save').nth(index);
    const [download] = await Promise.all([page.waitForEvent('download'), link.click()]);
    results.push((await download.failure()) ? 'failed' : download.suggestedFilename());
  }
  expect(results).toEqual(['Zoë.txt', '100%.txt', 'failed', 'Zoë.txt']);
});
