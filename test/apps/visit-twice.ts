/** Opens an example twice in one browser, for the test and the benchmark of a second visit. */
import assert from 'node:assert/strict';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { chromium, type BrowserContext } from 'playwright-core';
import { launchOptions } from '../browser/launch-options.js';

/** What shows once each example can be used. */
export const USABLE = {
  streamlit: 'text=Served by',
  jupyterlab: '.jp-LauncherCard[data-category=Notebook]',
  dash: 'text=Served by',
};

export interface Visit {
  readonly address: string;
  /** A selector. */
  readonly usable: string;
  /** Whether each visit gets a ticket, which is given back after it. */
  readonly hasTicket?: boolean;
}

export interface Load {
  /** Of all answers that came over the network, with their headers. */
  readonly bytes: number;
  readonly seconds: number;
}

/** Uses a new tab and closes it, so that only the browser's cache and cookies are left for the next load. */
async function load(browser: BrowserContext, { address, usable, hasTicket }: Visit): Promise<Load> {
  const page = await browser.newPage();
  const devTools = await browser.newCDPSession(page);
  await devTools.send('Network.enable');
  let bytes = 0;
  devTools.on('Network.loadingFinished', ({ encodedDataLength }) => (bytes += encodedDataLength));
  const start = performance.now();
  await page.goto(address, { waitUntil: 'commit' });
  await page.locator(usable).first().waitFor();
  const seconds = (performance.now() - start) / 1000;
  // A file that is still on its way would be missing from the cache, and from the count.
  await page.waitForLoadState('networkidle');
  await page.close();
  if (hasTicket) assert.equal((await browser.request.delete(`${address}_ticket`)).status(), 204);
  return { bytes, seconds };
}

export async function visitTwice(visit: Visit): Promise<{ first: Load; second: Load }> {
  // Without a profile on disk, Chromium keeps no large file.
  const profile = mkdtempSync(join(tmpdir(), 'ticketpool-profile-'));
  const browser = await chromium.launchPersistentContext(profile, launchOptions());
  try {
    browser.setDefaultTimeout(90_000);
    return { first: await load(browser, visit), second: await load(browser, visit) };
  } finally {
    await browser.close();
    rmSync(profile, { recursive: true, maxRetries: 5 });
  }
}
