/** Visitors who reload, go back, or open an address a second time. */
import { expect, test } from '@jest/globals';
import type { Page } from 'playwright-core';
import { scenario } from '../support/scenario.js';
import { startRig } from '../gateway/rig.js';
import { sees, useChromium } from './chromium.js';
import { otherSite } from './ingress.js';
import { inspect, landing, seesPosition } from './inspection.js';

const newPage = useChromium();

async function enter(entry: string, page?: Page) {
  page ??= await newPage();
  await page.goto(entry, { waitUntil: 'commit' });
  await landing(page);
  return page;
}

async function clickLinkTo(page: Page, href: string) {
  await page.evaluate((to) => {
    document.body.append(Object.assign(document.createElement('a'), { href: to, text: 'A link' }));
  }, href);
  await page.getByText('A link').click();
}

const listed = (key: string) => ({ key, basePath: `/${key}/`, spec: { listing: {} } });

// Browsers send Sec-Fetch headers to loopback, as over HTTPS, and none to app.test.
test.each(['127.0.0.1', 'app.test'])(
  'in Cookie mode at %s, a link in the app says that the ticket idled out, and one in the directory leads straight in',
  async (host) => {
    const { port, service } = await startRig([{ ...listed('app'), mode: 'Cookie' }, listed('other')]);
    const idleOut = () => service.end([...service.tickets.keys()][0], 'idle');
    const page = await enter(`http://${host}:${port}/app/`);
    idleOut();
    await clickLinkTo(page, 'next');
    await sees(page, 'The app was closed or disconnected for a while');
    await page.getByRole('link', { name: 'Get a new ticket' }).click();
    expect((await landing(page)).url).toBe('/next');

    idleOut();
    await page.goto(`http://${host}:${port}/`);
    await page.getByRole('link', { name: 'Title of app' }).click();
    await landing(page);
  },
);

test.each(['Path', 'Cookie'] as const)(
  'in %s mode the ended page keeps its reason through reloads',
  async (mode) => {
    const { port, service } = await startRig({ mode });
    const page = await enter(`http://127.0.0.1:${port}/app/deep#part`);
    service.end([...service.tickets.keys()][0], 'revoked');
    for (let reloads = 0; reloads < 3; reloads++) {
      await page.reload();
      await sees(page, 'An administrator ended it.');
    }
    expect([await page.title(), service.tickets.size]).toEqual([
      'Your session has ended · Title of ns/app',
      0,
    ]);
    await page.getByRole('link', { name: 'Get a new ticket' }).click();
    await landing(page);
    expect(page.url()).toMatch(/deep#part$/);
  },
);

test('"Back to your session" says so if that session was left in another tab', async () => {
  const { port } = await startRig();
  const first = await enter(`http://127.0.0.1:${port}/app/`);
  const second = await first.context().newPage();
  await second.goto(`http://127.0.0.1:${port}/app/report`);
  await first.evaluate(() => fetch('_ticket', { method: 'DELETE' }));
  await second.getByRole('link', { name: 'Back to your session' }).click();
  await second.waitForURL(`${first.url()}report`);
  expect(await second.getByRole('status').innerText()).toContain('It has ended');
  await second.getByRole('link', { name: 'Get a new ticket' }).click();
  await landing(second);
});

test('in Path mode a tab that goes back to the directory gets its session again, and a new tab another', async () => {
  const { port, service } = await startRig([listed('app'), listed('other')]);
  const page = await newPage();
  await page.goto(`http://127.0.0.1:${port}/`);
  const sessions = new Set<string>();
  for (let clicks = 0; clicks < 2; clicks++) {
    await page.getByRole('link', { name: 'Title of app' }).click();
    await landing(page);
    sessions.add(page.url());
    await page.goBack();
  }
  expect([sessions.size, service.tickets.size]).toEqual([1, 1]);

  const [popup] = await Promise.all([page.waitForEvent('popup'), page.evaluate(() => void open('/app/'))]);
  await landing(popup);
  expect(service.tickets.size).toBe(2);
});

test.each(['Path', 'Cookie'] as const)(
  'in %s mode the directory shows a holder their session, and nobody else',
  async (mode) => {
    const { port, service } = await startRig([{ ...listed('app'), mode }, listed('other')]);
    const [page, stranger] = [await enter(`http://127.0.0.1:${port}/app/`), await newPage()];
    const session = page.url();
    const linksFor = async (visitor: Page) => {
      await visitor.goto(`http://127.0.0.1:${port}/`);
      return visitor.getByRole('link', { name: 'Back to your session' }).count();
    };
    expect([await linksFor(page), await linksFor(stranger)]).toEqual([1, 0]);
    if (mode === 'Path') await inspect(page, 'directory-with-session', 'Back to your session');
    await page.getByRole('link', { name: 'Back to your session' }).click();
    await landing(page);
    expect(page.url()).toBe(session);
    service.end([...service.tickets.keys()][0], 'released');
    expect(await linksFor(page)).toBe(0);
  },
);

scenario(
  'a signed-in user who opens their session’s address in a second browser gets that session, and nobody else does',
  async (world) => {
    const pool = await world.serve({
      ticketsPerPod: 3,
      identity: { header: 'X-User', maxTicketsPerUser: 2 },
    });
    const [first] = await pool.hold(2, { headers: { 'x-user': 'ada' } });
    const address = `${first.url}report?page=2#top`;
    const page = await enter(address, await newPage({ extraHTTPHeaders: { 'x-user': 'ada' } }));
    expect([page.url(), (await landing(page)).url]).toEqual([address, '/report?page=2']);
    expect((await first.get('')).status).toBe(200);

    const other = await newPage({ extraHTTPHeaders: { 'x-user': 'bob' } });
    await other.goto(address);
    await sees(other, 'You have no ticket');
    expect(await other.context().cookies()).toEqual([]);
  },
  { trustedProxies: ['127.0.0.1/32'] },
);

test('in Path mode each frame of a course page keeps a session of its own through a reload', async () => {
  const { port, service } = await startRig({ embeddable: true });
  const frame = (path: string) => `<iframe src="http://127.0.0.1:${port}/app/${path}"></iframe>`;
  const page = await newPage();
  const sessions = async () => {
    for (const index of [0, 1]) await landing(page.locator('iframe').nth(index).contentFrame());
    return page
      .mainFrame()
      .childFrames()
      .map((one) => one.url())
      .sort();
  };
  await page.goto(await otherSite(frame('') + frame('')));
  const before = await sessions();
  await page.reload();
  expect([await sessions(), service.tickets.size]).toEqual([before, 2]);

  await page.evaluate(() => (document.querySelector('iframe')!.src += 'lesson-2'));
  await sees(page.locator('iframe').first().contentFrame(), '"url":"/lesson-2"');
  expect(service.tickets.size).toBe(2);
});

test('a mistyped address gets a page in the visitor’s language, with a link to the directory if there is one', async () => {
  const { port, route } = await startRig([listed('app'), listed('other')]);
  const page = await newPage({ locale: 'de' });
  expect((await page.goto(`http://127.0.0.1:${port}/ap/`))!.status()).toBe(404);
  await inspect(page, 'not-found', 'Unter dieser Adresse gibt es nichts');
  await page.getByRole('link', { name: 'Alle Apps ansehen' }).click();
  await sees(page, 'Title of other');

  route({ key: 'app' }, { key: 'moved', basePath: '/moved/', current: false });
  for (const path of ['ap/', 'moved/', 'app/_ticket/nothing']) {
    await page.goto(`http://127.0.0.1:${port}/${path}`);
    await sees(page, 'Unter dieser Adresse gibt es nichts');
    expect(await page.getByRole('link').count()).toBe(0);
  }
});

scenario('on a small screen the position is seen first, however long the message', async (world) => {
  const message = 'Each visitor gets a workspace of their own. '.repeat(6);
  const pool = await world.serve({ waitingRoom: { title: 'A title of some length, '.repeat(10), message } });
  await pool.hold(1);
  const page = await newPage({ viewport: { width: 320, height: 480 } });
  await page.goto(pool.entry);
  await seesPosition(page, 1);
  const { y, height } = (await page.locator('#position').boundingBox())!;
  expect(y + height).toBeLessThan(480);
});
