import { afterAll, beforeAll, expect, test } from '@jest/globals';
import { launch, type Browser, type Page } from 'puppeteer-core';
import { CuttableRelay } from '../support/cuttable-relay.js';
import { eventually } from '../support/eventually.js';
import { Visitor } from '../support/visitor.js';
import { withExample } from './example.js';
import { onPath } from './on-path.js';

let browser: Browser;
beforeAll(async () => {
  browser = await launch({
    browser: 'firefox',
    executablePath:
      process.env.FIREFOX ?? onPath(['firefox-esr', 'firefox'], 'Install it, or set FIREFOX to its path.'),
    // Every name resolves to this machine, so that Firefox's own services reach nobody.
    extraPrefsFirefox: { 'network.dns.forceResolve': '127.0.0.1', 'network.proxy.type': 0 },
    timeout: 100_000,
  });
});
afterAll(() => browser?.close());

/** Waits for a text in the page or its notice. */
function sees(page: Page, text: string | RegExp) {
  const read = () =>
    `${document.title} ${document.body.innerText} ${document.querySelector('ticketpool-notice')?.shadowRoot?.textContent}`;
  return eventually(async () => expect(await page.evaluate(read)).toMatch(text), 60_000);
}

test('in Firefox a visitor waits, enters, and keeps the socket through an outage', () => {
  const session = { injectScript: true, reconnectSeconds: 600, idleTimeoutSeconds: 5 };
  return withExample('hello', { spec: { maxScaledPods: 0, session } }, async ({ entry, until }) => {
    const holder = await new Visitor(entry).enter();
    await holder.connect();
    const { port, pathname } = new URL(entry);
    const network = await new CuttableRelay({ host: '127.0.0.1', port: Number(port) }).start();
    try {
      const page = await browser.newPage();
      await page.goto(`http://127.0.0.1:${network.port}${pathname}`);
      await sees(page, '#1');
      await holder.leave();
      await sees(page, 'Connected.');

      network.cut('reset');
      await page.click('#add');
      await sees(page, 'Reconnecting');
      network.restore();
      await sees(page, /^1$/m);
      await sees(page, 'Connected again.');
      await page.close();
      await until({ activeTickets: 0 });
    } finally {
      holder.close();
      network.close();
    }
  });
});
