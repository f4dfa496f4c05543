/** Runs the command and the R code of docs/guides/from-shinyproxy.md. */
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, expect, test } from '@jest/globals';
import { parseAllDocuments } from 'yaml';
import { sees, useChromium } from '../browser/chromium.js';
import { tetheredFolder } from '../control-plane/tether.js';
import { codeBlock } from '../package/code-block.js';
import { sh } from '../package/shell.js';
import { COMMAND } from '../support/cluster-backend.js';
import { withWorld } from '../support/world.js';
import { need, TIMEOUT_MS } from './visit.js';

const guide = (text: string) =>
  codeBlock('docs/guides/from-shinyproxy.md', text).replace('apps.example.org', 'apps.localhost');
const folder = tetheredFolder('ticketpool-shinyproxy-');
afterAll(() => folder.remove());
const newPage = useChromium();

test(
  'the moved app admits its group, and reads the user and the groups from the headers',
  async () => {
    need('R Shiny', 'Rscript', '-e', 'library(shiny)');
    const app = `library(shiny)\n${guide('SHINYPROXY_USERNAME')}\nshinyApp(fluidPage(textOutput("who")), server)`;
    writeFileSync(join(folder.path, 'app.R'), app);
    await sh(guide('ticketpool create').replace('ticketpool', `node '${COMMAND}'`), folder.path);
    const manifest = readFileSync(join(folder.path, 'reports.yaml'), 'utf8');
    const [deployment, { spec }] = parseAllDocuments(manifest).map((document) => document.toJS());
    expect(spec).toMatchObject({ podReuse: 'Never', maxScaledPods: 20, waitingRoom: { title: 'Reports' } });

    await withWorld({ podFolder: folder.path, trustedProxies: ['127.0.0.0/8'] }, async (world) => {
      await world.create(deployment);
      const pool = await world.addPool({ ...spec, maxScaledPods: 1 }, 'reports');
      await pool.until((status) => status.readyPods === 1, 120_000);
      const visitAs = async (groups: string) => {
        const extraHTTPHeaders = { 'X-Forwarded-Email': 'ada@example.org', 'X-Forwarded-Groups': groups };
        const page = await newPage({ extraHTTPHeaders });
        await page.goto(`http://reports.apps.localhost:${pool.port}/`, { waitUntil: 'commit' });
        return page;
      };
      await sees(await visitAs('choir'), 'You have no access to this app');
      await sees(await visitAs('choir,staff'), 'ada@example.org is in choir, staff');
    });
  },
  TIMEOUT_MS,
);
