/** Real apps in Chromium, behind two real replicas, on a network that the test cuts. */
import { existsSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { afterAll, beforeAll, expect, test } from '@jest/globals';
import type { Page } from 'playwright-core';
import { parseAllDocuments } from 'yaml';
import { sees } from '../browser/chromium.js';
import { startControlPlane, type ControlPlane } from '../control-plane/control-plane.js';
import { CuttableRelay, type Cut } from '../support/cuttable-relay.js';
import { eventually } from '../support/eventually.js';
import type { Replica } from '../support/replica.js';
import { withWorld } from '../support/world.js';
import { need, TIMEOUT_MS, useVisitors } from './visit.js';

const IDLE_SECONDS = 3;

let plane: ControlPlane;
beforeAll(async () => {
  need('R Shiny', 'Rscript', '-e', 'library(shiny)');
  need('Streamlit and JupyterLab', 'python3', '-c', 'import streamlit, jupyterlab, ipykernel');
  plane = await startControlPlane();
});
afterAll(() => plane?.stop());
const visit = useVisitors();

/** How to make an app count a click, and start the work that ends when the file "go" appears. */
interface App {
  readonly name: string;
  readonly folder: string;
  readonly args?: string[];
  prepare(page: Page): Promise<void>;
  click(page: Page): Promise<void>;
  start(page: Page): Promise<void>;
}

const withButtons = (name: string): App => ({
  name,
  folder: 'test/apps/outage',
  prepare: (page) => sees(page, 'Clicks: 0'),
  click: (page) => page.getByRole('button', { name: 'Add one' }).click(),
  start: (page) => page.getByRole('button', { name: 'Start' }).click(),
});

/**
 * JupyterLab's own requests fail during an outage. It then opens dialogs at moments that no test can foresee, and they
 * take the keyboard. So this uses the command that Shift+Enter would.
 */
function runCell(page: Page, code: string): Promise<void> {
  return page.evaluate((source) => {
    const { shell, commands } = Reflect.get(window, 'jupyterapp');
    shell.currentWidget.content.activeCell.model.sharedModel.setSource(source);
    commands.execute('notebook:run-cell-and-select-next');
  }, code);
}

const JUPYTERLAB: App = {
  name: 'jupyterlab',
  folder: 'manifests/examples/jupyterlab',
  args: ['--LabApp.expose_app_in_browser=True'],
  async prepare(page) {
    await page.setViewportSize({ width: 1280, height: 1400 });
    await page.locator('.jp-LauncherCard[data-category=Notebook]').first().click();
    await page.getByText(/\| Idle/).waitFor();
    await runCell(
      page,
      'import os, pathlib, time; clicks = 0; d = pathlib.Path(os.environ["SIGNALS"]); print("Clicks:", clicks)',
    );
    await sees(page, 'Clicks: 0');
  },
  click: (page) => runCell(page, 'clicks += 1; print("Clicks:", clicks)'),
  start: (page) =>
    runCell(
      page,
      '(d/"started").touch(); [time.sleep(0.05) for _ in iter((d/"go").exists, True)]; ' +
        'print("Answer:", (d/"go").read_text(), flush=True); (d/"answered").touch()',
    ),
};

test.each([withButtons('shiny'), withButtons('streamlit'), JUPYTERLAB])(
  '$name keeps its state through a reset, through silence onto another replica, and while its replica drains',
  (app) =>
    withWorld({ plane, replicas: 2, podFolder: resolve(app.folder) }, async (world) => {
      const manifest = readFileSync(`manifests/examples/${app.name}/${app.name}.yaml`, 'utf8');
      const [deployment, { spec }] = parseAllDocuments(manifest).map((document) => document.toJS());
      const [container] = deployment.spec.template.spec.containers;
      container.env.push({ name: 'SIGNALS', value: world.folder });
      if (app.args) container.args.push(...app.args);
      await world.create(deployment);
      const session = { ...spec.session, idleTimeoutSeconds: 60 };
      const maxScaledPods = 1 - deployment.spec.replicas;
      const pool = await world.addPool({ ...spec, maxScaledPods, session }, app.name);
      await pool.until((status) => status.readyPods === 1, 120_000);
      const [first, second] = world.replicas;
      const { port, pathname } = new URL(pool.entry);
      const network = await new CuttableRelay({ host: first.host, port: Number(port) }).start();
      const signal = (name: string) => join(world.folder, name);
      const appears = (name: string) => eventually(() => expect(existsSync(signal(name))).toBe(true), 60_000);

      try {
        const page = await visit(`http://127.0.0.1:${network.port}${pathname}`);
        await app.prepare(page);
        await pool.edit({ session: { idleTimeoutSeconds: IDLE_SECONDS } });
        const restarts: string[] = [];
        page.on('load', () => restarts.push('a reload'));
        page.on('websocket', (socket) => socket.url().includes('/_ticket/') || restarts.push(socket.url()));

        let clicks = 0;
        const survive = async (how: Cut, { host }: Replica) => {
          for (const name of ['started', 'go', 'answered']) rmSync(signal(name), { force: true });
          await app.start(page);
          await appears('started');
          network.cut(how);
          writeFileSync(signal('draft'), `${how} to ${host}\n`);
          renameSync(signal('draft'), signal('go'));
          await appears('answered');
          await app.click(page);
          await Promise.all([sees(page, 'Reconnecting'), sleep((IDLE_SECONDS + 2) * 1000)]);
          expect(await page.getByText(`Answer: ${how} to ${host}`).count()).toBe(0);
          network.target = { host, port: Number(port) };
          network.restore();
          await sees(page, `Answer: ${how} to ${host}`);
          await sees(page, `Clicks: ${++clicks}`);
          await page.getByText('Reconnecting').waitFor({ state: 'hidden' });
        };
        await survive('reset', first);
        await survive('silence', second);
        const drained = first.stop('SIGTERM');
        await eventually(async () => expect((await first.admin('/readyz')).status).toBe(503));
        await survive('reset', second);
        expect(restarts).toEqual([]);

        await page.close();
        expect(await drained).toBe(0);
      } finally {
        network.close();
      }
    }),
  TIMEOUT_MS,
);
