/** The tutorial's TCP probe, which a blocked R process passes. */
import { existsSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { beforeAll, expect, test } from '@jest/globals';
import type { Page } from 'playwright-core';
import { sees } from '../browser/chromium.js';
import { eventually } from '../support/eventually.js';
import { withWorld } from '../support/world.js';
import { need, TIMEOUT_MS, useVisitors } from './visit.js';

beforeAll(() => need('R Shiny', 'Rscript', '-e', 'library(shiny)'));
const visit = useVisitors();

const podOf = (page: Page) => new URL(page.url()).pathname.split('/')[2];

test(
  'after a visitor leaves R computing, the next gets another Pod, and the first Pod serves again when R is done',
  () =>
    withWorld({ podFolder: resolve('test/apps/outage') }, async (world) => {
      const container = {
        command: ['Rscript', '-e', "shiny::runApp(host = '127.0.0.1', port = $(PORT))"],
        readinessProbe: { tcpSocket: { port: 'http' }, periodSeconds: 2 },
      };
      const env = { PORT: '8080', SIGNALS: world.folder };
      const pool = await world.serve({ spareTickets: 2, maxScaledPods: 1 }, { container, env });
      await pool.until({ freeTickets: 2 });

      const first = await visit(pool.entry);
      await sees(first, 'Clicks: 0');
      const blocked = podOf(first);
      await first.getByRole('button', { name: 'Start' }).click();
      await eventually(() => expect(existsSync(join(world.folder, 'started'))).toBe(true));
      await first.evaluate(() => fetch('_ticket', { method: 'DELETE' }));

      const second = await visit(pool.entry);
      await sees(second, 'Clicks: 0');
      expect(podOf(second)).not.toBe(blocked);
      const third = await visit(pool.entry);
      await sees(third, 'You are next');
      expect(await pool.condition('Degraded', 'True', 'AppNotAnswering')).toContain(blocked);
      await pool.until({ readyPods: 2, freeTickets: 0, waiting: 1 });

      writeFileSync(join(world.folder, 'go'), 'done\n');
      await sees(third, 'Clicks: 0');
      expect(podOf(third)).toBe(blocked);
      await pool.until({ state: 'Ready' });
    }),
  TIMEOUT_MS,
);
