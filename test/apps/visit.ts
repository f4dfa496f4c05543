import { execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { afterEach, expect } from '@jest/globals';
import type { Page } from 'playwright-core';
import { sees, useChromium } from '../browser/chromium.js';

export const PATH = { mode: 'Path' } as const;
export const COOKIE = { mode: 'Cookie', basePath: '/', domain: 'app.test' } as const;
export const SUBDOMAIN = { mode: 'Subdomain', basePath: '/', domain: 'app.test' } as const;

/** What the examples set. */
export const SCRIPT = { injectScript: true, reconnectSeconds: 120 };

/** Both are warm from the start. */
export const TWO_PODS = { spareTickets: 2, maxScaledPods: 2 };
export const TIMEOUT_MS = 240_000;

/** Throws unless this command works, so that a missing app fails by name and not by a timeout. */
export function need(what: string, program: string, ...args: string[]): void {
  try {
    execFileSync(program, args, { stdio: 'ignore' });
  } catch {
    const remedy =
      program === 'Rscript' ? 'apt-get install r-cran-shiny' : 'pip install -r test/apps/requirements.txt';
    throw new Error(`These tests need ${what}, through ${program} on PATH: ${remedy}`);
  }
}

/** Like `useChromium`, but opens an address, and fails the test if a page asks any other site for anything. */
export function useVisitors(): (address: string) => Promise<Page> {
  const newPage = useChromium();
  const strays: string[] = [];
  afterEach(() => expect(strays.splice(0)).toEqual([]));
  return async (address) => {
    const page = await newPage();
    page.on('request', (request) => {
      const { protocol, port } = new URL(request.url());
      if (protocol.startsWith('http') && port !== new URL(address).port) strays.push(request.url());
    });
    await page.goto(address, { waitUntil: 'commit' });
    return page;
  };
}

export async function enterName(page: Page, name: string): Promise<void> {
  await page.getByRole('textbox', { name: 'Your name' }).fill(name);
  await page.keyboard.press('Enter');
  await sees(page, `Hello, ${name}!`);
}

/** Each visitor has the process remember a name. Were it one process, the second would see both. */
export async function expectSeparateState(first: Page, second: Page): Promise<void> {
  const pods: string[] = [];
  for (const [page, name] of [
    [first, 'Ada'],
    [second, 'Grace'],
  ] as const) {
    await enterName(page, name);
    await page.getByRole('button', { name: 'Remember it' }).click();
    await sees(page, `This process remembers: [${name}]`);
    pods.push(await page.getByText('Served by').innerText());
  }
  expect(pods[0]).not.toBe(pods[1]);
}

export async function expectUploadToArrive(page: Page): Promise<void> {
  const buffer = createHash('shake256', { outputLength: 3_000_000 }).update('seed').digest();
  const file = { name: 'data.bin', mimeType: 'application/octet-stream', buffer };
  await page.locator('input[type=file]').setInputFiles(file);
  await sees(page, `data.bin has MD5 ${createHash('md5').update(buffer).digest('hex')}`);
}
