import { execFile } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll } from '@jest/globals';
import { tool } from '../tools/tools.js';

export const CHART = 'manifests/chart';

const home = mkdtempSync(join(tmpdir(), 'ticketpool-helm-'));
afterAll(() => rmSync(home, { recursive: true }));

/** Runs Helm with none of this machine's settings. Resolves to its output; rejects with its error text. */
export function helm(line: string, { values, kubeconfig }: { values?: object; kubeconfig?: string } = {}) {
  const args = [...line.split(' '), ...(values ? ['--values=-'] : [])];
  const env = { HOME: home, KUBECONFIG: kubeconfig };
  return new Promise<string>((resolve, reject) => {
    const child = execFile(tool('helm'), args, { env }, (error, stdout, stderr) => {
      if (error) reject(new Error(`helm ${line}: ${stderr || error.message}${stdout}`));
      else resolve(stdout);
    });
    // A command that reads no input may be gone before it is written.
    child.stdin!.on('error', () => undefined).end(JSON.stringify(values));
  });
}
