import { join } from 'node:path';
import { buildOnce, cachePath } from '../support/cache.js';
import { run } from '../support/run.js';

/** The path of a tar file with a minimal Debian and these packages. It is made once. */
export async function debianWith(packages: readonly string[]): Promise<string> {
  const args = ['--variant=essential', `--include=${packages.join()}`, 'bookworm'];
  const folder = await buildOnce(cachePath('debian', args.join(' ')), (into) =>
    run(['mmdebstrap', '--quiet', ...args, join(into, 'root.tar')]),
  );
  return join(folder, 'root.tar');
}
