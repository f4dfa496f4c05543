/** What counts as use, with apps that send nothing while someone types, and with one that never stops sending. */
import { beforeAll, test } from '@jest/globals';
import type { Page } from 'playwright-core';
import { sees } from '../browser/chromium.js';
import { withApp } from './app-in-world.js';
import { COOKIE, need, SCRIPT, TIMEOUT_MS, useVisitors } from './visit.js';

beforeAll(() =>
  need('Streamlit, Gradio and JupyterLab', 'python3', '-c', 'import streamlit, gradio, jupyterlab'),
);
const visit = useVisitors();

const COUNTDOWN = 'unless you use the app';
const spec = { routing: COOKIE, session: { ...SCRIPT, activity: 'Traffic' } };

test.each(['streamlit', 'gradio'])(
  'typing in %s calls the inactivity countdown off, and so does its button',
  (name) =>
    withApp({ name, spec }, async (pool) => {
      const page = await visit(pool.entry);
      await page.getByRole('textbox', { name: 'Your name' }).focus();
      await pool.edit({ session: { inactivityTimeoutSeconds: 8 } });
      for (const use of [
        () => page.keyboard.press('a'),
        () => page.getByRole('button', { name: "I'm still here" }).click(),
      ]) {
        await sees(page, /ends in 0:0[1-5] unless/);
        await use();
        await sees(page, 'Your session goes on.');
      }
    }),
  TIMEOUT_MS,
);

const pollOf = (page: Page) =>
  page.waitForResponse((answer) => answer.url().includes('/api/') && answer.ok());

test(
  'with activity: Input, an untouched JupyterLab becomes inactive although it polls',
  () =>
    withApp({ name: 'jupyterlab', spec }, async (pool) => {
      const page = await visit(pool.entry);
      await page.locator('.jp-LauncherCard').first().waitFor();
      // It polls at least every 10 s.
      await pool.edit({ session: { activity: 'Input', inactivityTimeoutSeconds: 12 } });
      await Promise.all([pollOf(page), sees(page, COUNTDOWN)]);
      await sees(page, 'You did not use the app for a while');
      await pool.until({ activeTickets: 0 });
    }),
  TIMEOUT_MS,
);
