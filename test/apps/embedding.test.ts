/** Follows docs/guides/embedding.md with R Shiny, and looks at the script's notices over that app. */
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { afterAll, beforeAll, expect, test } from '@jest/globals';
import type { FrameLocator, Page } from 'playwright-core';
import { parse } from 'yaml';
import { sees, useChromium } from '../browser/chromium.js';
import { otherSite } from '../browser/ingress.js';
import { codeBlock } from '../package/code-block.js';
import { CuttableRelay } from '../support/cuttable-relay.js';
import { withApp } from './app-in-world.js';
import { need, TIMEOUT_MS } from './visit.js';

const guide = (text: string) => codeBlock('docs/guides/embedding.md', text);
const APP = `library(shiny)
${guide('download$attribs')}
${guide('addCustomMessageHandler')}
ui <- fluidPage(leave_script, download, downloadButton("usual", "Usual button"), textOutput("state"),
  actionButton("dialog", "Open a dialog"), actionButton("done", "Done"))
shinyApp(ui, function(input, output, session) {
  output$state <- renderText("Ready")
  output$download <- output$usual <- downloadHandler("notes.txt", function(file) writeLines("The notes", file))
  observeEvent(input$dialog, showModal(modalDialog("A dialog", footer = modalButton("Close"))))
  observeEvent(input$done, leave(session))
})`;

const folder = mkdtempSync(join(tmpdir(), 'ticketpool-embedding-'));
beforeAll(() => {
  need('R Shiny', 'Rscript', '-e', 'library(shiny)');
  writeFileSync(join(folder, 'app.R'), APP);
});
afterAll(() => rmSync(folder, { recursive: true }));
const newPage = useChromium();

async function expectFile(page: Page, app: FrameLocator, button: string) {
  await sees(app, 'Ready');
  const link = app.locator('a[href*="/download/"]', { hasText: button });
  const [download] = await Promise.all([page.waitForEvent('download'), link.click()]);
  expect([download.suggestedFilename(), readFileSync(await download.path(), 'utf8')]).toEqual([
    'notes.txt',
    'The notes\n',
  ]);
}

test(
  'in a course page, Shiny keeps its slot through a reload, downloads its file, and frees the slot when it is done',
  () =>
    withApp({ name: 'shiny', folder, spec: parse(guide('embeddable')).spec }, async (pool) => {
      const page = await newPage();
      // Browsers take loopback for HTTPS.
      await page.goto(
        await otherSite(guide('<iframe').replace('https://apps.example.org/shiny/', pool.entry)),
      );
      const app = page.frameLocator('iframe');
      await expectFile(page, app, 'Usual button');

      await pool.edit({ session: { injectScript: false } });
      await page.reload();
      await expectFile(page, app, 'Download');

      await pool.edit({ session: { injectScript: true } });
      await page.reload();
      await sees(app, 'Ready');
      await app.getByRole('button', { name: 'Done' }).click();
      await sees(app, 'Your session has ended');
      await pool.until({ activeTickets: 0 });
    }),
  TIMEOUT_MS,
);

test(
  'after a silent outage that outlasts reconnectSeconds, Shiny’s page offers a reload, within reach of the keyboard',
  () =>
    withApp(
      { name: 'shiny', folder, spec: { session: { injectScript: true, reconnectSeconds: 1 } } },
      async (pool) => {
        const network = await new CuttableRelay({ host: '127.0.0.1', port: pool.port }).start();
        try {
          const page = await newPage();
          await page.goto(`http://127.0.0.1:${network.port}/shiny/`);
          await sees(page, 'Ready');
          await page.getByRole('button', { name: 'Open a dialog' }).click();
          await page.locator('#shiny-modal.in').waitFor();

          network.cut('silence');
          // This spares the 11 s after which the script notices the silence by itself.
          await page.evaluate(() => dispatchEvent(new Event('online')));
          await Promise.all([sees(page, 'Reconnecting'), sleep(1500)]);
          // The gateway has not noticed the silence, so an attempt that got through now would still resume the socket.
          network.restore();
          network.cut('reset');
          await page.locator('#shiny-disconnected-overlay').waitFor();
          network.restore();
          await sees(page, /Connected again|could not be restored/);
          expect(await page.getByRole('alert').allInnerTexts()).toEqual([
            expect.stringContaining('could not be restored'),
          ]);

          await page.keyboard.press('Tab');
          await Promise.all([page.waitForEvent('load'), page.keyboard.press('Enter')]);
          await sees(page, 'Ready');
          expect(await page.locator('#shiny-disconnected-overlay').count()).toBe(0);
        } finally {
          network.close();
        }
      },
    ),
  TIMEOUT_MS,
);
