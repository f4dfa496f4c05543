import { expect } from '@jest/globals';
import { kubeTime } from '../../src/api/objects.js';
import { scenario } from '../support/scenario.js';
import { sees, useChromium } from './chromium.js';

const newPage = useChromium();
const MESSAGE = 'New <b>data</b> at {time}';
const PAGE_SERVER = `require('http').createServer((_, res) => res.setHeader('content-type', 'text/html').end('<!doctype html><title>App</title><p>Inside</p>')).listen(process.env.PORT, '127.0.0.1')`;

scenario('a holder and a waiting visitor see a maintenance come, begin and pass', async (world) => {
  const container = { command: [process.execPath, '-e', PAGE_SERVER], readinessProbe: undefined };
  const pool = await world.serve({ session: { injectScript: true, warningSeconds: 60 } }, { container });
  const holder = await newPage();
  await holder.goto(pool.entry);
  await sees(holder, 'Inside');
  const waiter = await newPage({ locale: 'de-DE', timezoneId: 'Europe/Berlin' });
  await waiter.goto(pool.entry);
  await waiter.locator('#position').waitFor();

  await pool.edit({
    maintenance: { start: '2099-07-01T10:00:00Z', end: '2099-07-01T11:30:00Z', message: MESSAGE },
  });
  await sees(holder, /Maintenance starts on Jul 1, 2099/);
  await sees(holder, MESSAGE);
  await sees(waiter, /Am 01\.07\.2099, 12:00 beginnt eine Wartung.* am 01\.07\.2099, 13:30 wieder da/);
  await sees(waiter, MESSAGE);

  // The countdown reaches a holder who has dismissed the announcement.
  await holder.getByRole('button', { name: 'Dismiss' }).click();
  await pool.edit({ maintenance: { start: kubeTime(world.clock.now() + 45_000), end: null } });
  await sees(holder, /Maintenance ends your session in 0:\d\d/);
  await sees(holder, MESSAGE);
  await pool.edit({ maintenance: { start: kubeTime(world.clock.now()) } });
  await sees(holder, 'The app was closed for maintenance.');
  await sees(waiter, 'Die App ist wegen Wartung geschlossen.');
  expect(await waiter.locator('#position').innerText()).toBe('1');
  await holder.getByRole('link', { name: 'Get a new ticket' }).click();
  await sees(holder, 'The app is closed for maintenance.');

  await pool.edit({ maintenance: null });
  await sees(waiter, 'Inside');
});
