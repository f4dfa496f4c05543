/** Visitors who come back to the gateway from another site, as after a sign-in inside the app. */
import { expect, test } from '@jest/globals';
import type { Page } from 'playwright-core';
import { scenario } from '../support/scenario.js';
import { startRig } from '../gateway/rig.js';
import { useChromium } from './chromium.js';
import { otherSite } from './ingress.js';
import { inspect, landing, seesPosition } from './inspection.js';

const newPage = useChromium();
const BACK = { name: 'Back to your session' };

async function enter(page: Page, entry: string) {
  await page.goto(entry, { waitUntil: 'commit' });
  await landing(page);
  return page.url();
}

scenario('in Path mode the waiting room offers the way back into a live session', async (world) => {
  const pool = await world.serve({ ticketsPerPod: 2 });
  const page = await newPage();
  const session = await enter(page, pool.entry);
  const secondTab = await page.context().newPage();
  const secondSession = await enter(secondTab, pool.entry);
  expect(secondSession).not.toBe(session);

  await page.goto(await otherSite(`<a href="${pool.entry}callback?code=1#state">Sign in</a>`));
  await page.getByRole('link').click();
  await inspect(page, 'has-session', 'You have a session already');
  await page.getByRole('link', BACK).click();
  expect((await landing(page)).url).toBe('/callback?code=1');
  expect(page.url()).toBe(`${session}callback?code=1#state`);

  await secondTab.goto(`${pool.entry}report`);
  await secondTab.getByRole('button', { name: 'Start another session' }).click();
  await seesPosition(secondTab, 1);
  await inspect(secondTab, 'waiting-with-session', 'You are next');
  await secondTab.getByRole('link', BACK).click();
  await landing(secondTab);
  expect(secondTab.url()).toBe(`${secondSession}report`);
});

async function postFromOtherSite(page: Page, address: string) {
  await page.goto(await otherSite(`<form method=post action="${address}"><input name=a value=1></form>`));
  await page.locator('input').press('Enter');
}

// Browsers send Sec-Fetch headers to loopback, as over HTTPS, and none to app.test.
test.each([
  ['Cookie', '127.0.0.1'],
  ['Path', 'app.test'],
] as const)('in %s mode at %s, another site’s form is told the cause and the setting', async (mode, host) => {
  const { port, service } = await startRig({ mode });
  const page = await newPage();
  const session = await enter(page, `http://${host}:${port}/app/`);
  await postFromOtherSite(page, `${session}saml/acs`);
  await inspect(page, 'cross-site-form', /SameSite=Lax.*routing\.embeddable/);
  await page.getByRole('link', { name: 'Back to the app' }).click();
  await landing(page);
  expect([page.url(), service.tickets.size]).toEqual([session, 1]);
});

test('with that setting, another site’s form reaches the session', async () => {
  const { port } = await startRig({ mode: 'Cookie', embeddable: true });
  const page = await newPage();
  const session = await enter(page, `http://127.0.0.1:${port}/app/`);
  await postFromOtherSite(page, `${session}saml/acs`);
  expect(await landing(page)).toMatchObject({ method: 'POST', url: '/saml/acs', body: 'a=1' });
});
