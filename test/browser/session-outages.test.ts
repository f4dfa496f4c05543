/** What a page with the session script does about an outage, on the hello example's real limits. */
import { expect, test } from '@jest/globals';
import { CuttableRelay } from '../support/cuttable-relay.js';
import { afterTest } from '../unit/gateway/rig.js';
import { sees, useChromium } from './chromium.js';
import { withExample } from './example.js';
import { ingressFor, otherSite } from './ingress.js';

const newPage = useChromium();

const oneTicket = (idleTimeoutSeconds: number) => ({
  spec: { maxScaledPods: 0, session: { injectScript: true, reconnectSeconds: 600, idleTimeoutSeconds } },
});

test('when the sign-in in front has run out, the visitor renews it in another tab, and the page goes on as it was', () =>
  withExample('hello', oneTicket(60), async ({ entry }) => {
    const ingress = await ingressFor({ entry, port: Number(new URL(entry).port) });
    const page = await newPage();
    await page.goto(ingress.entry);
    await sees(page, 'Connected.');
    let reloads = 0;
    page.on('load', () => reloads++);

    const back = `location = '${new URL(ingress.entry).origin}' + location.hash.slice(1) + '?code'`;
    ingress.provider = await otherSite(`<button onclick="${back}">Continue</button>`);
    ingress.cut();
    await page.getByRole('button', { name: 'Add one' }).click();
    await sees(page, 'Your sign-in has run out');
    const [tab] = await Promise.all([
      page.context().waitForEvent('page'),
      page.getByRole('link', { name: 'Sign in again' }).click(),
    ]);
    await tab.getByRole('button', { name: 'Continue' }).click();
    await sees(tab, 'You are signed in');
    await sees(page, 'Connected again.');
    await sees(page, /^1$/);
    expect(reloads).toBe(0);
  }));

test('a page that was left in a silent outage holds no slot, once its tab has come back and is closed', () =>
  withExample('hello', oneTicket(3), async ({ entry }) => {
    const { port, pathname } = new URL(entry);
    const network = await new CuttableRelay({ host: '127.0.0.1', port: Number(port) }).start();
    afterTest(() => network.close());
    const holder = await newPage();
    const heardOfTicket = () =>
      new Promise((resolve) =>
        holder.on(
          'websocket',
          (socket) => socket.url().includes('keepalive') && socket.on('framereceived', resolve),
        ),
      );
    await Promise.all([heardOfTicket(), holder.goto(`http://127.0.0.1:${network.port}${pathname}`)]);
    await sees(holder, 'Connected.');
    const session = holder.url();

    network.cut('silence');
    await holder.goto('about:blank');
    network.restore();
    await Promise.all([heardOfTicket(), holder.goto(session)]);
    await sees(holder, 'Connected.');
    const next = await newPage();
    await next.goto(entry);
    await sees(next, 'You are next');
    await holder.close();
    await sees(next, 'Connected.');
  }));
