/** What a visitor of the hello example sees of a pool's real limits. */
import { expect, test } from '@jest/globals';
import type { TicketPoolSpec } from '../../src/api/types.generated.js';
import { sees, useChromium } from './chromium.js';
import { withExample } from './example.js';

const newPage = useChromium();

const oneTicket = (session: TicketPoolSpec['session']) => ({
  spec: { maxScaledPods: 0, session: { injectScript: true, reconnectSeconds: 600, ...session } },
});

async function open(entry: string) {
  const page = await newPage();
  await page.goto(entry);
  return page;
}

test('an open page is no activity: a countdown comes, a click calls it off, and the ending offers a new ticket', () =>
  withExample('hello', oneTicket({ inactivityTimeoutSeconds: 9, warningSeconds: 6 }), async ({ entry }) => {
    const page = await open(entry);
    await sees(page, /Your session ends in 0:0[1-6] unless/);
    const first = page.url();
    await page.getByRole('button', { name: 'Add one' }).click();
    await sees(page, 'Your session goes on.');
    await sees(page, 'You did not use the app for a while');
    await page.getByRole('link', { name: 'Get a new ticket' }).click();
    await sees(page, 'Connected.');
    expect(page.url()).not.toBe(first);
  }));

test('a lifetime is counted down, and then named as the reason', () =>
  withExample('hello', oneTicket({ maxLifetimeSeconds: 7, warningSeconds: 3 }), async ({ entry }) => {
    const page = await open(entry);
    await sees(page, /reaches its time limit in 0:0[1-3]/);
    await sees(page, 'It reached the time limit');
  }));

test("a turn's warning of one second is shown in full", () =>
  withExample('hello', oneTicket({ turnSeconds: 1, warningSeconds: 1 }), async ({ entry }) => {
    const holder = await open(entry);
    await sees(holder, 'Connected.');
    await holder.evaluate(() => {
      const shown: object[] = (window['shown'] = []);
      const note = () => {
        const text = document.querySelector('ticketpool-notice')?.shadowRoot?.textContent;
        shown.push({ text, at: performance.now() });
      };
      new MutationObserver(note).observe(document.documentElement, { childList: true });
    });
    await sees(await open(entry), 'Connected.');
    await sees(holder, 'Your session has ended');
    const [warning, ending] = await holder.evaluate(() => window['shown']);
    expect([warning.text, ending.text]).toEqual([
      expect.stringContaining('your turn ends in 0:01'),
      expect.stringContaining('has ended'),
    ]);
    expect(ending.at - warning.at).toBeGreaterThanOrEqual(1000);
  }));

test('a closed tab frees its ticket after the idle timeout, not after reconnectSeconds', () =>
  withExample('hello', oneTicket({ idleTimeoutSeconds: 3 }), async ({ entry }) => {
    const holder = await open(entry);
    await sees(holder, 'Connected.');
    const next = await open(entry);
    await holder.close();
    await sees(next, 'Connected.');
  }));
