import { mkdirSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from '@jest/globals';
import { tetheredFolder } from '../control-plane/tether.js';
import { codeBlock } from './code-block.js';
import { deadLinks, pagesIn } from './dead-links.js';
import { expectHelloServed, HELLO } from './local-hello.js';
import { copySources, sh } from './shell.js';

const scratch = tetheredFolder('ticketpool-package-');
const clone = join(scratch.path, 'clone');
const { peerDependencies } = JSON.parse(readFileSync('package.json', 'utf8'));
const OLDEST_PEERS = Object.entries<string>(peerDependencies).map(
  ([name, range]) => `${name}@${range.slice(1)}`,
);

/** A mistake that the types must catch; were they missing or `any`, the comment would be the error. */
const TYPED = `
// @ts-expect-error
export const wrong: import('ticketpool/cdk8s').PoolSettings = { placement: 'Anywhere' };`;

beforeAll(async () => {
  await copySources(clone);
  const author = '-c user.name=test -c user.email=test@example.org -c commit.gpgsign=false';
  await sh(`git init -q && git add -A && git ${author} commit -q --no-verify -m sources`, clone);
});
afterAll(() => scratch.remove());

async function tarball(): Promise<string> {
  symlinkSync(resolve('node_modules'), join(clone, 'node_modules'));
  await sh('npm pack', clone);
  return join(
    clone,
    readdirSync(clone).find((name) => name.endsWith('.tgz'))!,
  );
}

describe.each([
  {
    from: 'a packed tarball, into a CommonJS app that has the oldest cdk8s that we allow',
    type: 'commonjs',
    // As `cdk8s init` sets it up: this compiler resolves types without looking at a package's exports.
    packages: async () => [await tarball(), ...OLDEST_PEERS, 'typescript@5.9'],
    compile: '--module commonjs --target es2017 --lib es2016',
    // Jest, for one, cannot require an ES module.
    node: 'node --no-experimental-require-module',
  },
  {
    from: 'a git URL, into an ES module app that has no cdk8s yet',
    type: 'module',
    packages: () => Promise.resolve([`git+file://${clone}`, 'typescript@6.0']),
    compile: '--module nodenext',
    node: 'node',
  },
])('installed from $from', ({ type, packages, compile, node }) => {
  const app = join(scratch.path, type);

  beforeAll(async () => {
    mkdirSync(app);
    writeFileSync(join(app, 'package.json'), JSON.stringify({ type }));
    await sh(`npm install ${(await packages()).join(' ')}`, app);
  }, 600_000);

  test("`ticketpool local` serves the package's example", async () => {
    const example = join(app, 'node_modules/ticketpool', HELLO);
    await expectHelloServed([join(app, 'node_modules/.bin/ticketpool')], { folder: app, cwd: app, example });
  });

  test('the package holds the manual, and its links work there', () => {
    const root = join(app, 'node_modules/ticketpool');
    expect(pagesIn(root)).toEqual(pagesIn('.'));
    expect(pagesIn(root).flatMap((page) => deadLinks(join(root, page)))).toEqual([]);
  });

  test('the kubectl plugin prints the manifests', async () => {
    expect(await sh('node_modules/.bin/kubectl-ticketpool manifests', app)).toContain(
      'kind: CustomResourceDefinition',
    );
  });

  test("the manual's cdk8s app compiles against the types, and synthesizes", async () => {
    writeFileSync(join(app, 'main.ts'), codeBlock('docs/reference/cdk8s.md', 'app.synth()') + TYPED);
    await sh(`node_modules/.bin/tsc --strict ${compile} main.ts && ${node} main.js`, app);
    const kinds = readFileSync(join(app, 'dist/lab.k8s.yaml'), 'utf8').match(/(?<=^kind: ).*/gm);
    expect(kinds).toEqual(expect.arrayContaining(['CustomResourceDefinition', 'Ingress', 'TicketPool']));
  });

  test('the app and the constructs share one copy of each cdk8s package', async () => {
    const names = Object.keys(peerDependencies);
    const copies = (await sh(`npm ls --all --parseable ${names.join(' ')}`, app)).trim().split('\n');
    expect(copies.map((path) => path.slice(path.indexOf('node_modules/') + 13)).sort()).toEqual(names.sort());
  });
});
