/** The last release, built from git's history, for the tests of an upgrade. */
import { execFileSync } from 'node:child_process';
import { realpathSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';
import { buildOnce, cachePath } from './cache.js';

const COMMIT = 'd6c30f503a74cb7a0eeef8d7cc36f1aa413207e1';
const CHECKOUT = fileURLToPath(new URL('../..', import.meta.url));

export interface Release {
  /** Its `ticketpool` command. */
  readonly command: string;
  readonly crdFile: string;
}

function archive(): Buffer {
  const args = ['archive', COMMIT, 'package.json', 'src', 'crds'];
  try {
    return execFileSync('git', args, { cwd: CHECKOUT, maxBuffer: 2 ** 26, stdio: 'pipe' });
  } catch (cause) {
    const fix = 'Run the tests in a git clone; in a shallow one, run "git fetch --unshallow" first.';
    throw new Error(`The upgrade test needs git, and the released commit ${COMMIT}. ${fix}`, { cause });
  }
}

/** It is compiled without a type check, and runs on this checkout's packages, so that it takes a second. */
export async function buildRelease(): Promise<Release> {
  const packages = realpathSync(join(CHECKOUT, 'node_modules'));
  const folder = await buildOnce(cachePath('release', `${COMMIT} ${packages}`), async (into) => {
    execFileSync('tar', ['-x', '-C', into], { input: archive() });
    symlinkSync(packages, join(into, 'node_modules'));
    await build({
      absWorkingDir: into,
      entryPoints: ['src/**/*.ts'],
      outdir: 'dist/src',
      format: 'esm',
      target: 'es2023',
    });
  });
  return { command: join(folder, 'dist/src/cli/main.js'), crdFile: join(folder, 'crds/ticketpools.yaml') };
}
