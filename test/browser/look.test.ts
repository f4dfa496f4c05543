/** A pool's own look, the languages, and the directory. */
import { expect, test } from '@jest/globals';
import type { Page } from 'playwright-core';
import { TEXTS } from '../../src/texts/catalogue.js';
import { scenario } from '../support/scenario.js';
import { startRig } from '../gateway/rig.js';
import { WAITING } from '../gateway/test-ticket-service.js';
import { sees, useChromium } from './chromium.js';
import { inspect, landing } from './inspection.js';

const newPage = useChromium();
const logo = `data:image/svg+xml,${encodeURIComponent(
  `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 150 40"><script>top.ran = true</script>
  <circle cx="20" cy="20" r="18" fill="#c8102e"/><text x="46" y="28" font-size="22" font-family="sans-serif">Institute</text></svg>`,
)}`;

const logoShows = (page: Page) =>
  page.locator('img').evaluate((image: HTMLImageElement) => image.naturalWidth > 0);

function watchForErrors(page: Page) {
  const errors: string[] = [];
  page.on('console', (entry) => errors.push(entry.text())).on('pageerror', (e) => errors.push(e.message));
  return errors;
}

test.each([
  ['de', '#ffff00', 'Geschätzte Wartezeit: etwa 4 Minuten', 'Platz 7 in der Warteschlange'],
  ['fr', '#00205b', 'Attente estimée : environ 4 minutes', 'N° 7 dans la file'],
  ['es', '#c8102e', 'Espera estimada: unos 4 minutos', 'N.º 7 en la cola'],
] as const)(
  'the waiting room in %s, with a logo and the color %s',
  async (language, color, estimate, title) => {
    const helpUrl = 'https://help.test/apps?a=1&b="2"';
    const { port, service } = await startRig({ spec: { waitingRoom: { logo, color, helpUrl } } });
    service.request = () =>
      Promise.resolve({ ...WAITING, position: 7, estimatedWaitSeconds: 240, podStarting: true });
    const page = await newPage({ locale: language });
    const errors = watchForErrors(page);
    await page.goto(`http://127.0.0.1:${port}/app/`);
    await inspect(page, `look-${language}`, estimate);

    expect((await page.title()).replaceAll('\u00a0', ' ')).toBe(`${title} · Title of ns/app`);
    expect([await logoShows(page), await page.evaluate('window.ran'), errors]).toEqual([true, undefined, []]);
    const help = page.getByRole('link', { name: TEXTS[language].page.help });
    expect([await help.getAttribute('href'), await help.getAttribute('target')]).toEqual([helpUrl, '_blank']);
    const shown = await page.locator('#position').evaluate((position) => getComputedStyle(position).color);
    // Yellow is too faint on white, and is made darker.
    expect(shown).toMatch(
      { de: /^rgb\((1\d\d), \1, 0\)$/, fr: 'rgb(0, 32, 91)', es: 'rgb(200, 16, 46)' }[language],
    );
  },
);

test('a visitor who is taken off the allow list while waiting is told so, also after a reload', async () => {
  const { port, service, route } = await startRig();
  service.answers.push(WAITING);
  const page = await newPage({ locale: 'de' });
  await page.goto(`http://127.0.0.1:${port}/app/`);
  await sees(page, TEXTS.de.room.next);
  const waitingRoom = { logo, helpUrl: 'mailto:help@example.org' };
  route({ spec: { identity: { groupsHeader: 'x-groups', allowGroups: ['lab'] }, waitingRoom } });
  await page.evaluate(() => window.dispatchEvent(new Event('online')));
  await sees(page, TEXTS.de.common.notAllowed.heading);
  expect((await page.reload())!.status()).toBe(403);
  await inspect(page, 'not-allowed', TEXTS.de.common.notAllowed.heading);
});

scenario(
  'the directory shows free slots or the wait, takes no ticket, and leads to the app',
  async (world) => {
    const viewer = await world.serve({
      ticketsPerPod: 2,
      listing: { description: 'Compare spectra from the instruments of the core facility.' },
      waitingRoom: { title: 'Spectrum Viewer', logo },
    });
    const { port } = viewer;
    const notebook = await world.serve(
      { port, listing: { description: 'w'.repeat(60) }, waitingRoom: { title: 'Notebook <b>' } },
      { name: 'notebook' },
    );
    await world.serve({ port, listing: {} }, { name: 'atlas' }).then((pool) => pool.edit({ paused: true }));
    await (await notebook.hold(1))[0].connect();
    for (const visitor of await notebook.queue(2)) await visitor.watch();
    await notebook.until({ waiting: 2 });

    const page = await newPage();
    const [errors, requests] = [watchForErrors(page), [] as string[]];
    page.on('request', (request) => requests.push(request.url()));
    await page.goto(`http://127.0.0.1:${port}/`);
    await inspect(page, 'directory', 'Choose an app');
    expect(await page.getByRole('listitem').allInnerTexts()).toEqual([
      expect.stringMatching(/^atlas\s+Paused$/),
      expect.stringMatching(/^Notebook <b>\s+w+\s+2 waiting/),
      expect.stringMatching(/^Spectrum Viewer\s+Compare.*\s+2 slots free$/),
    ]);
    expect([await logoShows(page), errors, requests]).toEqual([true, [], [page.url()]]);

    await page.getByRole('link', { name: 'Spectrum Viewer' }).click();
    await landing(page);
    await viewer.until({ activeTickets: 1 });
  },
);
