/** The session script in Chromium, on a gateway whose tickets and app the test controls. */
import { join } from 'node:path';
import { expect, test } from '@jest/globals';
import axe from 'axe-core';
import type { Page } from 'playwright-core';
import { CuttableRelay } from '../support/cuttable-relay.js';
import { eventually } from '../support/eventually.js';
import { afterTest, startRig } from '../unit/gateway/rig.js';
import { sees, useChromium } from './chromium.js';

const newPage = useChromium();
const STRICT =
  "default-src 'none'; script-src 'self'; connect-src 'self'; require-trusted-types-for 'script'";
const HTML =
  '<!doctype html><html lang="en"><head><meta name="viewport" content="width=device-width"><title>App</title></head><body><main><h1>The app</h1>{body}</main>';

async function start({ policy = '', body = '', injectScript = true } = {}) {
  const session = { injectScript, reconnectSeconds: 60 };
  const rig = await startRig({ mode: 'Cookie', basePath: '/', spec: { session } });
  const network = await new CuttableRelay({ host: '127.0.0.1', port: rig.port }).start();
  afterTest(() => network.close());
  rig.app.handle = (req, res) =>
    res
      .writeHead(200, { 'content-type': 'text/html', ...(policy && { 'content-security-policy': policy }) })
      .end(HTML.replace('{body}', req.url === '/frame' ? '' : body));
  const page = await newPage();
  const origin = `http://127.0.0.1:${network.port}`;
  async function takeTicket() {
    const { cookie, ticket } = await rig.take({}, '/');
    const [name, value] = cookie.split('=');
    await page.context().addCookies([{ name, value, url: origin }]);
    return ticket;
  }
  const ticket = await takeTicket();
  await page.goto(`${origin}/report?x=1#top`);
  await eventually(() => expect(ticket.open.size).toBeGreaterThan(0));
  return { ...rig, network, page, ticket, takeTicket };
}

/** Runs in the page: uses a socket in every way, and tells what it saw. */
async function exercise(base: string) {
  const seen: unknown[] = [];
  const attempt = (act: () => unknown) => {
    try {
      act();
    } catch (error) {
      seen.push((error as Error).name);
    }
  };
  const closeOf = (socket: WebSocket) =>
    new Promise((resolve) => {
      socket.onerror = () => seen.push('error');
      socket.onclose = ({ code, reason, wasClean }) =>
        resolve(seen.push([code, reason, wasClean, socket.readyState]));
    });
  class Own extends WebSocket {
    url2 = this.url.slice(base.length);
  }
  const socket = new Own(`${base}/echo`, ['one', 'two']);
  seen.push(socket instanceof WebSocket, socket.url2, socket.readyState, socket.OPEN, WebSocket.CLOSED);
  seen.push(Object.prototype.toString.call(socket), socket.binaryType, socket.onopen);
  attempt(() => socket.send('early'));
  attempt(() => new WebSocket('ftp://127.0.0.1/'));
  attempt(() => new WebSocket(`${base}/echo#hash`));
  attempt(() => new WebSocket(`${base}/echo`, ['one', 'one']));
  await new Promise((resolve) => socket.addEventListener('open', resolve));
  seen.push(socket.protocol);
  attempt(() => socket.close(1001));
  attempt(() => socket.close(1000, 'x'.repeat(124)));
  const view = new DataView(new Uint8Array([1, 2, 3, 4]).buffer, 1, 2);
  for (const message of ['é', '', 7, new Blob(['ab']), view, view.buffer]) {
    WebSocket.prototype.send.call(socket, message as string);
    const { data, origin } = await new Promise<MessageEvent>((resolve) => (socket.onmessage = resolve));
    const bytes =
      typeof data === 'string' ? data : [...new Uint8Array(await new Response(data).arrayBuffer())];
    seen.push([data.constructor.name, bytes, origin === base]);
    if (data instanceof Blob) socket.binaryType = 'arraybuffer';
  }
  socket.close(4321, 'bye');
  seen.push(socket.readyState);
  await closeOf(socket);
  await closeOf(new WebSocket(`${base}/refuse`));
  const abandoned = new WebSocket(`${base}/echo`);
  abandoned.close();
  await closeOf(abandoned);
  return seen;
}

test("a wrapped socket behaves as the browser's own: resumable, to another site, and past an older gateway", async () => {
  const { page, app, network } = await start();
  const { upgrade } = app;
  app.upgrade = (req, socket, head) =>
    req.url === '/refuse' ? socket.end('HTTP/1.1 403 Forbidden\r\n\r\n') : upgrade(req, socket, head);
  const [direct, own] = [app.port, network.port].map((port) => `ws://127.0.0.1:${port}`);
  const unwrapped = await newPage();
  await unwrapped.goto(direct.replace('ws', 'http'));
  const expected = await unwrapped.evaluate(exercise, direct);
  expect(expected).toContainEqual([4321, 'bye', true, 3]);

  expect(await page.evaluate(exercise, direct)).toEqual(expected);
  app.seen.length = 0;
  expect(await page.evaluate(exercise, own)).toEqual(expected);
  // Only a resumable socket offers the app no compression.
  expect(app.seen[0].headers).not.toHaveProperty('sec-websocket-extensions');
  // An older gateway passes the handshake on as it is.
  network.target = { host: app.host, port: app.port };
  expect(await page.evaluate(exercise, own)).toEqual(expected);
});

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
    await eventually(() => expect(ticket.open.size).toBe(injectScript ? 2 : 1));
    service.end(ticket.uid, 'lifetime');
    await sees(page, 'Your session has ended');
    expect(await Promise.all(page.frames().map((frame) => frame.getByRole('alert').count()))).toEqual([1, 0]);
  },
);
