/** Helm, oauth2-proxy and two small programs of ours, built from the Go module beside this file. */
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { buildOnce, cachePath } from '../support/cache.js';
import { goBuild } from '../support/go-build.js';

const MODULE = fileURLToPath(new URL('go', import.meta.url));

const sources = readdirSync(MODULE, { recursive: true, encoding: 'utf8' })
  .filter((path) => /\.(go|mod)$/.test(path))
  .sort()
  .map((path) => readFileSync(join(MODULE, path), 'utf8'));
const FOLDER = cachePath('tools', sources.join('\n'));

export function installTools(): Promise<string> {
  return buildOnce(FOLDER, (into) => {
    console.error(`Building Helm and oauth2-proxy into ${FOLDER}. This takes some minutes, once.`);
    goBuild(MODULE, into, ['tool']);
  });
}

export function tool(name: 'helm' | 'oauth2-proxy' | 'identity-provider' | 'health-check'): string {
  const path = join(FOLDER, name);
  if (!existsSync(path)) throw new Error(`Cannot find ${name}. Run "npm run tools".`);
  return path;
}
