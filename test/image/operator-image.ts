/** Builds the project's Dockerfile where no registry of images can be reached. */
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { buildOnce, cachePath } from '../support/cache.js';
import { run } from '../support/run.js';
import { debianWith } from './debian.js';
import type { ImageStore } from './image-store.js';

/** conda-forge's Node.js and npm. They find their libraries by relative paths, so the folder also works as /usr/local. */
async function nodeJs(major: string): Promise<string> {
  const args = ['--override-channels', '--channel=conda-forge', `nodejs=${major}`];
  const folder = await buildOnce(cachePath('nodejs', args.join(' ')), (into) =>
    run(['micromamba', 'create', '--yes', '--quiet', '--prefix', join(into, 'local'), ...args]),
  );
  return join(folder, 'local');
}

/** Debian with the same major version of Node.js stands in for the base image, node:<major>-slim. */
export async function buildOperatorImage(store: ImageStore, name: string, context = '.'): Promise<void> {
  const [, base, major] =
    /^FROM (node:(\d+)-slim)/m.exec(readFileSync(join(context, 'Dockerfile'), 'utf8')) ?? [];
  if (!base)
    throw new Error('The Dockerfile does not start from node:<major>-slim, so there is no stand-in.');
  const [debian, node] = await Promise.all([debianWith(['libstdc++6']), nodeJs(major)]);
  const config = [
    '--env=PATH=/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin',
    // This OpenSSL would look for its settings in the folder where it was first installed.
    '--env=OPENSSL_CONF=/usr/local/ssl/openssl.cnf',
  ];
  await store.assemble(`docker.io/library/${base}`, { '/': debian, '/usr/local': node }, config);
  await store.build(name, context);
}
