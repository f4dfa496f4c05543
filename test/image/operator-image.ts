/** Builds the project's Dockerfile where no registry of images can be reached. */
import { readFileSync, symlinkSync, mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { buildOnce, cachePath } from '../support/cache.js';
import { run } from '../support/run.js';
import { debianWith } from './debian.js';
import type { ImageStore } from './image-store.js';

/** Node.js and npm from the npm packages of those names, laid out as the official image has them in /usr/local. */
function nodeJs(major: string): Promise<string> {
  const packages = [`node-linux-${process.arch}@${major}`, 'npm@11'];
  return buildOnce(cachePath('nodejs', packages.join()), async (into) => {
    await run(['npm', 'install', '--prefix', join(into, 'lib'), '--ignore-scripts', ...packages]);
    mkdirSync(join(into, 'bin'));
    symlinkSync(`../lib/node_modules/node-linux-${process.arch}/bin/node`, join(into, 'bin/node'));
    symlinkSync('../lib/node_modules/npm/bin/npm-cli.js', join(into, 'bin/npm'));
  });
}

/** Debian with the same major version of Node.js stands in for the base image, node:<major>-slim. */
export async function buildOperatorImage(store: ImageStore, name: string, context = '.'): Promise<void> {
  const [, base, major] =
    /^FROM (node:(\d+)-slim)/m.exec(readFileSync(join(context, 'Dockerfile'), 'utf8')) ?? [];
  if (!base)
    throw new Error('The Dockerfile does not start from node:<major>-slim, so there is no stand-in.');
  const [debian, node] = await Promise.all([debianWith(['libstdc++6']), nodeJs(major)]);
  const path = 'PATH=/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin';
  await store.assemble(`docker.io/library/${base}`, { '/': debian, '/usr/local': node }, ['--env', path]);
  await store.build(name, context);
}
