import { afterAll, afterEach, beforeAll } from '@jest/globals';
import { type Browser, type BrowserContextOptions, chromium, type Page } from 'playwright-core';
import { launchOptions } from './launch-options.js';

/** Runs one Chromium for the test file. Each call of the result is another visitor, gone after the test. */
export function useChromium(): (options?: BrowserContextOptions) => Promise<Page> {
  let browser: Browser | undefined;
  beforeAll(async () => {
    browser = await chromium.launch(launchOptions());
  });
  afterEach(() => Promise.all(browser?.contexts().map((context) => context.close()) ?? []));
  afterAll(() => browser?.close());
  return async (options) => {
    // Without a graphics card, animations take much of a small machine.
    const context = await browser!.newContext({ reducedMotion: 'reduce', ...options });
    context.setDefaultTimeout(60_000);
    return context.newPage();
  };
}

export function sees(page: Pick<Page, 'getByText'>, text: string | RegExp): Promise<void> {
  return page.getByText(text).filter({ visible: true }).first().waitFor();
}
