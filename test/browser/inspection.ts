import { join } from 'node:path';
import { expect } from '@jest/globals';
import axe from 'axe-core';
import type { Page } from 'playwright-core';
import { sees } from './chromium.js';

const LOOKS = [
  { look: 'light', colorScheme: 'light', width: 760, height: 620 },
  { look: 'dark', colorScheme: 'dark', width: 760, height: 620 },
  { look: 'phone', colorScheme: 'light', width: 320, height: 620 },
] as const;

/**
 * Waits for a state of one of our pages, and holds it to what all of them promise: light and dark, no axe
 * violation, and no sideways scrolling on a phone. With SCREENSHOTS set to a folder, it saves each look there.
 */
export async function inspect(page: Page, state: string, text: string | RegExp): Promise<void> {
  await sees(page, text);
  await page.evaluate(axe.source);
  const backgrounds = new Set<string>();
  for (const { look, colorScheme, width, height } of LOOKS) {
    await page.emulateMedia({ colorScheme });
    await page.setViewportSize({ width, height });
    const found = await page.evaluate(async (audit) => {
      const { violations } = audit ? await (window['axe'] as typeof axe).run() : { violations: [] };
      return {
        violations: violations.map(({ id, nodes }) => `${id}: ${nodes[0].html}`),
        width: document.documentElement.scrollWidth,
        background: getComputedStyle(document.body).backgroundColor,
      };
    }, look !== 'phone');
    expect({ look, ...found }).toMatchObject({ look, violations: [], width });
    backgrounds.add(found.background);
    const folder = process.env.SCREENSHOTS;
    if (folder) await page.screenshot({ path: join(folder, `${state}-${look}.png`) });
  }
  expect(backgrounds.size).toBe(2);
}

export function seesPosition(page: Page, position: number): Promise<void> {
  return page.getByRole('status').getByText(String(position), { exact: true }).waitFor();
}

/** Waits until the browser shows the test app's echo of its request. */
export async function landing(page: Pick<Page, 'getByText'>): Promise<{ pod: string; url: string }> {
  return JSON.parse(await page.getByText('"headers"').innerText());
}
