import { readFileSync } from 'node:fs';
import { beforeAll, expect, test } from '@jest/globals';
import { sees } from '../browser/chromium.js';
import { withExample } from '../browser/example.js';
import {
  COOKIE,
  enterName,
  expectSeparateState,
  expectUploadToArrive,
  need,
  PATH,
  SCRIPT,
  SUBDOMAIN,
  TIMEOUT_MS,
  TWO_PODS,
  useVisitors,
} from './visit.js';

beforeAll(() => need('R Shiny', 'Rscript', '-e', 'library(shiny)'));
const visit = useVisitors();

test.each([PATH, COOKIE, SUBDOMAIN])(
  'Shiny in $mode mode: input, upload, download, bookmark, and a 20 s computation',
  (routing) => {
    // One mode goes without the session script, so that the plain tunnel meets a real app too.
    const spec = {
      ...TWO_PODS,
      routing,
      session: { ...(routing !== COOKIE && SCRIPT), idleTimeoutSeconds: 12 },
    };
    return withExample('shiny', { spec }, async ({ entry, until }) => {
      const first = await visit(entry);
      await sees(first, 'Hello, stranger!');
      await enterName(first, 'Zoë & Co');
      await first.getByRole('button', { name: 'Bookmark' }).click();
      await first.waitForURL(/_inputs_/);
      const second = await visit(first.url());
      // Outside Cookie mode, that address names the first visitor's session.
      if (routing !== COOKIE) await second.getByRole('link', { name: 'Get a new ticket' }).click();
      await sees(second, 'Hello, Zoë & Co!');
      await expectSeparateState(first, second);

      // This outlasts the idle timeout, and makes the Pod fail its readiness probe.
      await second.getByRole('button', { name: 'Compute for 20 s' }).click();
      await until({ readyPods: 1, activeTickets: 2 });

      await expectUploadToArrive(first);
      const download = first.waitForEvent('download');
      await first.getByRole('link', { name: 'Download' }).click();
      expect(readFileSync(await (await download).path(), 'utf8')).toBe('Ada\n');

      await sees(second, 'The computation is done.');
      await enterName(second, 'still here');
      await until({ activeTickets: 2 });
    });
  },
  TIMEOUT_MS,
);
