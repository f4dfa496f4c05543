import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { beforeAll, expect, test } from '@jest/globals';
import { chromium } from 'playwright-core';
import { launchOptions } from '../browser/chromium.js';
import { withExample } from '../browser/example.js';
import { loadApp, USABLE } from './load-app.js';
import { need, TIMEOUT_MS, TWO_PODS } from './visit.js';

beforeAll(() =>
  need('Streamlit, JupyterLab and Dash', 'python3', '-c', 'import streamlit, jupyterlab, dash'),
);

test.each(Object.entries(USABLE))(
  'a second session of %s loads under a tenth of the bytes of the first',
  (app, usable) =>
    withExample(
      app,
      { spec: { ...TWO_PODS, routing: { mode: 'Cookie', basePath: '/' } } },
      async ({ entry }) => {
        // Without a profile on disk, Chromium keeps no large file.
        const profile = mkdtempSync(join(tmpdir(), 'ticketpool-profile-'));
        const browser = await chromium.launchPersistentContext(profile, launchOptions());
        try {
          browser.setDefaultTimeout(90_000);
          const first = await loadApp(browser, entry, usable);
          expect((await browser.request.delete(`${entry}_ticket`)).status()).toBe(204);
          const second = await loadApp(browser, entry, usable);
          expect(second.bytes).toBeLessThan(first.bytes / 10);
        } finally {
          await browser.close();
          rmSync(profile, { recursive: true, maxRetries: 5 });
        }
      },
    ),
  TIMEOUT_MS,
);
