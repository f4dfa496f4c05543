import { mkdtempSync, symlinkSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import type { ControlPlane } from '../control-plane/control-plane.js';
import { codeBlock } from '../package/code-block.js';
import { sh } from '../package/shell.js';
import { COMMAND } from './cluster-backend.js';

/**
 * Returns a function that runs the guide's code block that holds a text, and resolves to its output. It runs in the control
 * plane's folder as its admin, with `ticketpool`, `kubectl` and the further `programs` on the PATH.
 */
export function followGuide(page: string, plane: ControlPlane, programs: Record<string, string> = {}) {
  const bin = mkdtempSync(join(plane.folder, 'bin-'));
  const all = { ticketpool: COMMAND, kubectl: plane.binaries.kubectl, ...programs };
  for (const [name, path] of Object.entries(all)) symlinkSync(path, join(bin, name));
  const env = { PATH: bin + delimiter + process.env.PATH, KUBECONFIG: plane.kubeconfig, HOME: plane.folder };
  return (text: string) =>
    sh(`set -euo pipefail\n${codeBlock(page, text)}`, plane.folder, { env, shell: 'bash' });
}
