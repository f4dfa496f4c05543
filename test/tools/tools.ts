/** Helm, oauth2-proxy, kro and two small programs of ours, built from the Go modules beside this file. */
import { execFileSync } from 'node:child_process';
import { existsSync, readdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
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

/** kro has a module of its own, since it needs older Kubernetes libraries than Helm does. */
const KRO_MODULE = fileURLToPath(new URL('kro', import.meta.url));
const KRO_FOLDER = cachePath('kro', readFileSync(join(KRO_MODULE, 'go.mod'), 'utf8'));

export function installTools(): Promise<string> {
  return buildOnce(FOLDER, (into) => {
    console.error(`Building Helm and oauth2-proxy into ${FOLDER}. This takes some minutes, once.`);
    goBuild(MODULE, into, ['tool']);
  });
}

export function installKro(): Promise<string> {
  return buildOnce(KRO_FOLDER, (into) => {
    console.error(`Building kro into ${KRO_FOLDER}, once.`);
    goBuild(KRO_MODULE, into, ['tool']);
    renameSync(join(into, 'controller'), join(into, 'kro'));
    const query = ['list', '-m', '-f', '{{.Dir}}', 'github.com/kubernetes-sigs/kro'];
    const crds = join(execFileSync('go', query, { cwd: KRO_MODULE, encoding: 'utf8' }).trim(), 'helm/crds');
    const documents = readdirSync(crds).map((name) => readFileSync(join(crds, name), 'utf8'));
    writeFileSync(join(into, 'kro-crds.yaml'), documents.join('\n---\n'));
  });
}

export function tool(
  name: 'helm' | 'oauth2-proxy' | 'identity-provider' | 'health-check' | 'kro' | 'kro-crds.yaml',
): string {
  const path = join(name.startsWith('kro') ? KRO_FOLDER : FOLDER, name);
  if (!existsSync(path)) throw new Error(`Cannot find ${name}. Run "npm run tools".`);
  return path;
}
