/** Loads an example in a browser until it can be used, for the test and the benchmark of a second visit. */
import type { BrowserContext } from 'playwright-core';

/** What shows once each example can be used. */
export const USABLE = {
  streamlit: 'text=Served by',
  jupyterlab: '.jp-LauncherCard[data-category=Notebook]',
  dash: 'text=Served by',
};

export interface Load {
  /** Of all answers that came over the network, with their headers. */
  readonly bytes: number;
  readonly seconds: number;
}

/** Uses a new tab and closes it, so that only the browser's cache and cookies are left for the next load. */
export async function loadApp(
  browser: BrowserContext,
  address: string,
  usable: string,
  bitsPerSecond?: number,
): Promise<Load> {
  const page = await browser.newPage();
  const devTools = await browser.newCDPSession(page);
  await devTools.send('Network.enable');
  if (bitsPerSecond !== undefined) {
    const rate = bitsPerSecond / 8;
    const link = { offline: false, latency: 20, downloadThroughput: rate, uploadThroughput: rate };
    await devTools.send('Network.emulateNetworkConditions', link);
  }
  let bytes = 0;
  devTools.on('Network.loadingFinished', ({ encodedDataLength }) => (bytes += encodedDataLength));
  const start = performance.now();
  await page.goto(address, { waitUntil: 'commit' });
  await page.locator(usable).first().waitFor();
  const seconds = (performance.now() - start) / 1000;
  // A file that is still on its way would be missing from the cache, and from the count.
  await page.waitForLoadState('networkidle');
  await page.close();
  return { bytes, seconds };
}
