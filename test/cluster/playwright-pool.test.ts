import { readFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { expect } from '@jest/globals';
import { chromium } from 'playwright-core';
import { parseAllDocuments } from 'yaml';
import { launchOptions } from '../browser/launch-options.js';
import { scenario } from '../support/scenario.js';

const EXAMPLE = resolve('manifests/examples/playwright');
const [CLIENTS, PODS] = [12, 3];

scenario(
  'twelve Playwright clients share three Pods and each gets a fresh browser, although the leader is killed',
  async (world) => {
    const [app, { spec }] = parseAllDocuments(readFileSync(`${EXAMPLE}/playwright.yaml`, 'utf8')).map((one) =>
      one.toJS(),
    );
    app.spec.template.spec.containers[0].env.push({
      name: 'CHROMIUM',
      value: launchOptions().executablePath,
    });
    // Playwright's server, on loopback as here, takes only 127.0.0.1 for a Host. So the replica there must follow.
    const [follower, leader] = world.replicas;
    await follower.stop();
    await world.leader([leader]);
    await follower.start();
    await world.create(app);
    const pool = await world.addPool(spec, 'playwright');
    await pool.until({ state: 'Ready' });

    let goOn = () => {};
    const leaderKilled = new Promise<void>((done) => (goOn = done));
    const connected = { now: 0, most: 0 };
    async function client(number: number) {
      const browser = await chromium.connect(`ws://${follower.host}:${pool.port}/playwright/`);
      connected.most = Math.max(connected.most, ++connected.now);
      await leaderKilled;
      const { processInfo } = await (await browser.newBrowserCDPSession()).send('SystemInfo.getProcessInfo');
      expect(await (await browser.newPage()).evaluate(`${number} + 1`)).toBe(number + 1);
      connected.now--;
      await browser.close();
      return processInfo.find(({ type }) => type === 'browser')!.id;
    }
    const clients = Promise.all(Array.from({ length: CLIENTS }, (_, number) => client(number)));
    await Promise.race([clients, pool.until({ activeTickets: PODS, waiting: CLIENTS - PODS }, 120_000)]);
    await leader.stop('SIGKILL');
    goOn();

    expect(new Set(await clients).size).toBe(CLIENTS);
    expect(connected.most).toBe(PODS);
    await pool.until({ activeTickets: 0, waiting: 0 });
    expect(world.checker.granted.size).toBe(CLIENTS);
  },
  { replicas: 2, podFolder: EXAMPLE, timeoutMs: 400_000 },
);
