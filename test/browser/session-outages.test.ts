/** What a page with the session script does about an outage, under a pool's real limits. */
import { readFileSync } from 'node:fs';
import { expect, test } from '@jest/globals';
import { parseAllDocuments } from 'yaml';
import { CuttableRelay } from '../support/cuttable-relay.js';
import { scenario } from '../support/scenario.js';
import { afterTest } from '../gateway/rig.js';
import { sees, useChromium } from './chromium.js';
import { withExample } from './example.js';
import { ingressFor, otherSite } from './ingress.js';

const newPage = useChromium();

const SPEC = { maxScaledPods: 0, session: { injectScript: true, reconnectSeconds: 600 } };

test('when the sign-in in front has run out, the visitor renews it in another tab, and the page goes on as it was', () =>
  withExample('hello', { spec: SPEC }, async ({ entry }) => {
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

scenario(
  'after silent outages and a reload, through either replica, a closed tab frees its slot in the idle timeout',
  async (world) => {
    const [, deployment] = parseAllDocuments(readFileSync('manifests/examples/hello/hello.yaml', 'utf8'));
    await world.create(deployment.toJS());
    const pool = await world.addPool(SPEC, 'hello');
    await pool.until({ readyPods: 1 });
    const [first, second] = world.replicas.map(({ host }) => ({ host, port: pool.port }));
    const network = await new CuttableRelay(first).start();
    afterTest(() => network.close());
    const page = await newPage();
    const connects = async (act: () => unknown) => {
      const updated = new Promise((resolve) =>
        page.on(
          'websocket',
          (socket) => socket.url().includes('keepalive') && socket.on('framereceived', resolve),
        ),
      );
      await Promise.all([updated, act()]);
      await sees(page, 'Connected.');
    };
    await connects(() => page.goto(`http://127.0.0.1:${network.port}/hello/`));
    const session = page.url();

    // A page that is left in an outage cannot close its sockets.
    for (const replica of [first, second]) {
      network.cut('silence');
      await page.goto('about:blank');
      network.target = replica;
      network.restore();
      await connects(() => page.goto(session));
    }
    network.cut('silence');
    network.target = first;
    await connects(() => network.restore());
    await page.getByRole('button', { name: 'Add one' }).click();
    await sees(page, /^1$/);

    await pool.edit({ session: { idleTimeoutSeconds: 1 } });
    await page.close();
    await pool.until({ activeTickets: 0 });
  },
  { replicas: 2 },
);
