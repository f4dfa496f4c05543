/** Runs the code of docs/guides/programs.md. */
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, expect, test } from '@jest/globals';
import { launchOptions } from '../browser/launch-options.js';
import { withExample } from '../browser/example.js';
import { codeBlock } from '../package/code-block.js';
import { sh } from '../package/shell.js';
import { Visitor } from '../support/visitor.js';
import { need, TIMEOUT_MS } from './visit.js';

const folder = mkdtempSync(join(tmpdir(), 'ticketpool-programs-'));
afterAll(() => rmSync(folder, { recursive: true }));

/** Saves the guide's block that holds `text`, with the port of `entry`. */
function save(text: string, entry: string): string {
  const file = join(folder, 'recipe');
  writeFileSync(file, codeBlock('docs/guides/programs.md', text).replace(':9001', `:${new URL(entry).port}`));
  return file;
}

test(
  'Playwright connects to its example',
  () => {
    const env = { CHROMIUM: launchOptions().executablePath };
    return withExample('playwright', { env, spec: { maxScaledPods: 1 } }, async ({ entry, until }) => {
      expect(await sh(`node --input-type=module < ${save('chromium.connect', entry)}`, '.')).toBe('42\n');
      await until({ activeTickets: 0 });
    });
  },
  TIMEOUT_MS,
);

test(
  'curl and gradio_client wait for a ticket, use it and give it back',
  () => {
    need('Gradio', 'python3', '-c', 'import gradio_client');
    const spec = { maxScaledPods: 1, session: { idleTimeoutSeconds: 600 } };
    return withExample('gradio', { spec }, async ({ entry, until }) => {
      for (const [program, text, printed] of [
        ['sh', 'curl -sS', '"/remember"'],
        ['python3', 'gradio_client', 'This process remembers: [Ada, Grace]'],
      ]) {
        const holder = await new Visitor(entry).enter();
        await holder.get();
        const env = { ...process.env, HF_HUB_DISABLE_TELEMETRY: '1' };
        const output = sh(`${program} ${save(text, entry)}`, folder, { env });
        await Promise.race([output, until({ waiting: 1 })]);
        await holder.leave();
        expect(await output).toContain(printed);
        await until({ activeTickets: 0, waiting: 0 });
      }
    });
  },
  TIMEOUT_MS,
);
