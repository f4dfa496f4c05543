import { describe, expect, test } from '@jest/globals';
import { renderPage } from '../../src/gateway/pages/render.js';
import { Pods } from '../../src/kube/store.js';
import { eventually } from '../support/eventually.js';
import { freePort } from '../support/free-port.js';
import { scenario } from '../support/scenario.js';
import { useChromium } from './chromium.js';
import { ingressFor, otherSite } from './ingress.js';
import { inspect, landing, seesPosition } from './inspection.js';

const newPage = useChromium();

async function open(address: string) {
  const page = await newPage();
  await page.goto(address, { waitUntil: 'commit' });
  return page;
}

describe('a refused visitor', () => {
  scenario('is told of a pause, and gets in by itself afterwards', async (world) => {
    const pool = await world.serve();
    await pool.edit({ paused: true });
    const page = await newPage();
    await page.clock.install();
    await page.goto(pool.entry);
    await inspect(page, 'paused', 'The app is paused');
    await pool.edit({ paused: false });
    await page.clock.fastForward('01:01');
    await landing(page);
  });

  scenario('is told that the queue is full', async (world) => {
    const pool = await world.serve({ queue: { maxLength: 0 } });
    await pool.hold(1);
    await inspect(await open(pool.entry), 'full', 'The line is full');
  });

  scenario('is told of the limit for one client', async (world) => {
    const pool = await world.serve({ queue: { maxPerClient: 1 } });
    await pool.hold(1);
    await inspect(await open(pool.entry), 'limit', 'Too many sessions');
  });

  scenario(
    'is asked to sign in, and again when the sign-in lapses in the queue',
    async (world) => {
      const pool = await world.serve({ identity: { header: 'X-User' } });
      await pool.hold(1, { headers: { 'x-user': 'holder' } });
      const ingress = await ingressFor(pool);
      const page = await open(ingress.entry);
      await inspect(page, 'sign-in', 'Please sign in');
      ingress.headers = { 'x-user': 'visitor' };
      await page.getByRole('button', { name: 'Reload' }).click();
      await seesPosition(page, 1);
      ingress.headers = {};
      ingress.cut();
      await inspect(page, 'sign-in-again', 'Please sign in again');
    },
    { trustedProxies: ['127.0.0.1/32'] },
  );
});

describe.each(['Path', 'Cookie'] as const)('in %s mode', (mode) => {
  scenario('an ended session says why, and offers a new ticket', async (world) => {
    const pool = await world.serve({ routing: { mode } });
    const page = await open(`${pool.entry}deep?x=1#part`);
    await landing(page);
    await pool.edit({ session: { maxLifetimeSeconds: 1 } });
    await pool.until({ activeTickets: 0, freeTickets: 1 });
    await pool.edit({ session: { maxLifetimeSeconds: null } });
    await page.reload();
    await inspect(page, 'ended', 'It reached the time limit');
    const [, reference] = /"uid":"(\w{8})/.exec(world.operator.log)!;
    expect(await page.locator('#reference').innerText()).toBe(`Reference: ${reference}`);
    await page.getByRole('link', { name: 'Get a new ticket' }).click();
    await landing(page);
    expect(page.url()).toMatch(/\/deep\?x=1#part$/);
  });

  scenario('a crashed app gets a page that says so, and offers a new ticket', async (world) => {
    const pool = await world.serve({ routing: { mode } });
    const page = await open(pool.entry);
    await landing(page);
    await page.evaluate(() => fetch('do/crash'));
    await pool.until({ activeTickets: 0 });
    await page.reload();
    await inspect(page, 'crashed', 'The app crashed');
    await page.getByRole('link', { name: 'Get a new ticket' }).click();
    await landing(page);
  });

  scenario('an app that does not answer gets a page to try again from, or to move on', async (world) => {
    const pool = await world.serve({ routing: { mode } }, { replicas: 2 });
    const page = await open(`${pool.entry}#part`);
    const { pod } = await landing(page);
    await page.evaluate(() => fetch('do/unready'));
    const annotations = { 'ticketpool.dev/port': String(await freePort()) };
    await world.patch(Pods, pod, { metadata: { annotations } });
    await pool.until({ readyPods: 1 });
    await eventually(async () => expect((await page.reload())!.status()).toBe(502));
    await inspect(page, 'unreachable', 'The app does not answer');

    const again = page.waitForEvent('load');
    await page.getByRole('button', { name: 'Try again' }).click();
    await again;
    await page.getByRole('button', { name: 'Get a new ticket' }).click();
    expect((await landing(page)).pod).not.toBe(pod);
    expect(page.url()).toMatch(/#part$/);
    await pool.until({ activeTickets: 1 });
  });
});

describe.each([{ mode: 'Path' }, { mode: 'Subdomain', domain: 'apps.test' }] as const)(
  'in $mode mode',
  (routing) => {
    scenario(
      "a link into someone else's session offers a ticket, and keeps path, query and fragment",
      async (world) => {
        const pool = await world.serve({ routing, ticketsPerPod: 2 });
        const [holder] = await pool.hold(1);
        const page = await open(`${holder.url}reports/2?shared=1#top`);
        await inspect(page, 'no-ticket', 'You have no ticket');
        await page.getByRole('link', { name: 'Get a new ticket' }).click();
        expect((await landing(page)).url).toBe('/reports/2?shared=1');
        expect(page.url()).toMatch(/#top$/);
        expect(page.url()).not.toContain(holder.url);
      },
    );
  },
);

// Only a replica that is cut off from its leader sends this page, so here it is served on its own.
test('a ticket that cannot be checked gets a page to try again from', async () => {
  const { html, headers } = renderPage({
    kind: 'try-again',
    title: 'app',
    embeddable: false,
    language: 'en',
  });
  const page = await open(await otherSite(html, headers));
  await inspect(page, 'try-again', 'cannot be checked just now');
  const again = page.waitForRequest(page.url());
  await page.getByRole('button', { name: 'Try again' }).click();
  expect((await again).isNavigationRequest()).toBe(true);
});
