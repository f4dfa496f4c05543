import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { expect } from '@jest/globals';
import { parseAllDocuments, stringify } from 'yaml';
import type { TicketPoolSpec, TicketPoolStatus } from '../../src/api/types.generated.js';
import { eventually } from '../support/eventually.js';
import { freePort } from '../support/free-port.js';

const ROOT = fileURLToPath(new URL('../..', import.meta.url));

export interface Changes {
  /** Fields that replace the pool's own. */
  readonly spec?: Partial<TicketPoolSpec>;
  /** Further arguments for the app. */
  readonly args?: readonly string[];
  /** The path of the app's probe, where `args` move the app. */
  readonly probePath?: string;
  /** Further variables for the app. */
  readonly env?: Record<string, string>;
}

export interface Example {
  readonly entry: string;
  /** Waits until the pool's live status has these values. */
  readonly until: (wanted: TicketPoolStatus) => Promise<void>;
}

/** Runs a bundled example under the real `ticketpool local`, on free ports, for as long as `body` takes. */
export async function withExample(name: string, changes: Changes, body: (example: Example) => Promise<void>) {
  const source = join(ROOT, 'manifests/examples', name);
  const objects = parseAllDocuments(readFileSync(join(source, `${name}.yaml`), 'utf8')).map((d) => d.toJS());
  const [port, adminPort] = [await freePort(), await freePort()];
  const { spec } = objects.find(({ kind }) => kind === 'TicketPool');
  Object.assign(spec, changes.spec, { port });
  const [app] = objects.find(({ kind }) => kind === 'Deployment').spec.template.spec.containers;
  Object.assign(app, { workingDir: source, args: [...(app.args ?? []), ...(changes.args ?? [])] });
  if (changes.probePath) app.readinessProbe.httpGet.path = changes.probePath;
  for (const [name, value] of Object.entries(changes.env ?? {})) app.env.push({ name, value });

  const folder = mkdtempSync(join(tmpdir(), 'ticketpool-example-'));
  const file = join(folder, `${name}.yaml`);
  writeFileSync(file, objects.map((object) => stringify(object)).join('---\n'));
  const command = [join(ROOT, 'dist/src/cli/main.js'), 'local', file, '--admin-port', String(adminPort)];
  const local = spawn(process.execPath, command, { stdio: ['ignore', 'pipe', 'pipe'] });
  const exited = once(local, 'exit');
  let log = '';
  for (const stream of [local.stdout, local.stderr]) stream.on('data', (chunk) => (log += chunk));

  async function until(wanted: TicketPoolStatus) {
    await eventually(async () => {
      if (local.exitCode !== null) return;
      const [{ status }] = await (await fetch(`http://127.0.0.1:${adminPort}/pools`)).json();
      expect(status).toMatchObject({ ...wanted });
    }, 90_000);
    assert.equal(local.exitCode, null, 'ticketpool local has ended');
  }

  const { domain = '127.0.0.1', basePath = `/${name}/` } = spec.routing ?? {};
  try {
    await until({ state: 'Ready' });
    await body({ entry: `http://${domain}:${port}${basePath}`, until });
  } catch (cause) {
    const tail = log.split('\n').slice(-40).join('\n');
    throw new Error(`ticketpool local said:\n${tail}`, { cause });
  } finally {
    local.kill('SIGINT');
    await exited;
    rmSync(folder, { recursive: true });
  }
}
