import { beforeAll, expect, test } from '@jest/globals';
import type { Page } from 'playwright-core';
import { type Changes, withExample } from '../browser/example.js';
import { COOKIE, need, SUBDOMAIN, TIMEOUT_MS, useVisitors } from './visit.js';

beforeAll(() => need('JupyterLab', 'python3', '-c', 'import jupyterlab, ipykernel'));
const visit = useVisitors();

/** Starts a kernel in a new notebook, and has it leave a file and tell its Pod and the files that it sees. */
async function runCell(page: Page, file: string): Promise<{ pod: string; files: string[] }> {
  await page.locator('.jp-LauncherCard[data-category=Notebook]').first().click();
  await page.getByText(/\| Idle/).waitFor();
  await page
    .locator('.jp-Cell .cm-content')
    .fill(
      `import glob, json, os; open("${file}", "w").close(); ` +
        'print(json.dumps(dict(pod=os.environ["POD_NAME"], files=glob.glob("*.txt"))))',
    );
  await page.keyboard.press('Shift+Enter');
  return JSON.parse(await page.locator('.jp-OutputArea-output', { hasText: /\S/ }).innerText());
}

const underAppName = (routing): Changes => ({
  spec: { routing, backend: { path: '/jupyterlab/' } },
  args: ['--ServerApp.base_url=/jupyterlab/'],
  probePath: '/jupyterlab/api',
});

test.each<[string, Changes]>([
  ['Cookie mode', { spec: { routing: COOKIE } }],
  ['Subdomain mode', { spec: { routing: SUBDOMAIN } }],
  ['Cookie mode under /<appName>/', underAppName({ mode: 'Cookie' })],
  [
    "k8sTicket's two-label Subdomain mode under /<appName>/",
    underAppName({ mode: 'Subdomain', singleLabel: false, domain: 'app.test' }),
  ],
])(
  'JupyterLab in %s: each visitor starts a kernel and runs a cell, on a Pod and a disk of their own',
  (_name, { spec, ...changes }) =>
    withExample('jupyterlab', { spec: { ...spec, spareTickets: 2 }, ...changes }, async ({ entry }) => {
      const pages = [await visit(entry), await visit(entry)];
      const first = await runCell(pages[0], 'first.txt');
      const second = await runCell(pages[1], 'second.txt');
      expect([first.files, second.files]).toEqual([['first.txt'], ['second.txt']]);
      expect(first.pod).not.toBe(second.pod);
    }),
  TIMEOUT_MS,
);
