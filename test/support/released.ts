/** The earlier releases, built from git's history, for the tests of an upgrade. */
import { execFileSync } from 'node:child_process';
import { realpathSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';
import { buildOnce, cachePath } from './cache.js';

/** Both called themselves 0.1.0. The earlier has no session script, no turns and no resumable sockets. */
export const EARLY_0_1 = 'd6c30f503a74';
export const LATE_0_1 = 'a4e6a1b1bcf5';
export const RELEASES = [EARLY_0_1, LATE_0_1];

const CHECKOUT = fileURLToPath(new URL('../..', import.meta.url));

export interface Release {
  /** Its `ticketpool` command. */
  readonly command: string;
  readonly crdFile: string;
}

function archive(commit: string): Buffer {
  const args = ['archive', commit, 'package.json', 'src', 'crds'];
  try {
    return execFileSync('git', args, { cwd: CHECKOUT, maxBuffer: 2 ** 26, stdio: 'pipe' });
  } catch (cause) {
    const fix = 'Run the tests in a git clone; in a shallow one, run "git fetch --unshallow" first.';
    throw new Error(`The upgrade test needs git, and the released commit ${commit}. ${fix}`, { cause });
  }
}

/** It is compiled without a type check, and runs on this checkout's packages, so that it takes a second. */
export async function buildRelease(commit: string): Promise<Release> {
  const packages = realpathSync(join(CHECKOUT, 'node_modules'));
  const folder = await buildOnce(cachePath('release', `${commit} ${packages}`), async (into) => {
    execFileSync('tar', ['-x', '-C', into], { input: archive(commit) });
    symlinkSync(packages, join(into, 'node_modules'));
    await build({
      absWorkingDir: into,
      entryPoints: ['src/**/*.ts'],
      outdir: 'dist/src',
      format: 'esm',
      target: 'es2023',
    });
    if (commit === EARLY_0_1) return;
    await build({
      absWorkingDir: into,
      entryPoints: ['src/browser/entries/*.ts'],
      outdir: 'dist/src/browser',
      bundle: true,
      minify: true,
      target: 'es2022',
    });
  });
  return { command: join(folder, 'dist/src/cli/main.js'), crdFile: join(folder, 'crds/ticketpools.yaml') };
}
