import { chmodSync, cpSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from '@jest/globals';
import { tetheredFolder } from '../control-plane/tether.js';
import { ImageStore } from '../image/image-store.js';
import { buildOperatorImage } from '../image/operator-image.js';
import { run } from '../support/run.js';
import { expectHelloServed } from './local-hello.js';

const scratch = tetheredFolder('ticketpool-image-');
const shared = tetheredFolder('ticketpool-volume-');
let config: Awaited<ReturnType<ImageStore['configOf']>>;
let enter: string[];

/** The entry point, under Node.js's permission model with no right to write: the stand-in for a read-only root. */
function entrypoint(...nodeFlags: string[]): string[] {
  const [node, ...args] = config.Entrypoint;
  return [node, '--permission', '--allow-fs-read=/', ...nodeFlags, ...args];
}

const inImage = (words: string[]) => run([...enter, ...words]);

beforeAll(async () => {
  chmodSync(shared.path, 0o755);
  const store = new ImageStore(scratch.path);
  await buildOperatorImage(store, 'ticketpool');
  config = await store.configOf('ticketpool');
  enter = store.commandIn(await store.createContainer('ticketpool'), shared.path);
}, 1_200_000);
afterAll(() => Promise.all([scratch.remove(), shared.remove()]));

test('the image runs the operator on Node.js 24, as a user whose number is not 0', async () => {
  expect(await inImage(['node', '--version'])).toMatch(/^v24\./);
  expect(config.User).toMatch(/^[1-9]\d*:\d+$/);
  expect(await inImage(['id', '-u'])).toBe(`${parseInt(config.User)}\n`);
  expect(await inImage([...entrypoint(), ...config.Cmd, '--help'])).toContain('Usage: ticketpool run');
});

test('it holds every production package, and no development one', async () => {
  const { packages } = JSON.parse(readFileSync('package-lock.json', 'utf8'));
  const folders = new Set(['', ...(await inImage(['find', 'node_modules', '-type', 'd'])).split('\n')]);
  const misplaced = Object.entries<any>(packages).filter(
    ([path, { dev, optional, devOptional }]) =>
      !optional && !devOptional && folders.has(path) === Boolean(dev),
  );
  expect(misplaced.map(([path]) => path)).toEqual([]);
});

test("it serves the example, and the waiting room's script, without writing a file", async () => {
  const command = [...enter, ...entrypoint('--allow-child-process')];
  await expectHelloServed(command, { folder: shared.path }, async (visitor) => {
    const waitingRoom = await visitor.request('GET', '', { accept: 'text/html' });
    expect(waitingRoom).toMatchObject({ status: 200, text: expect.stringContaining('WebSocket(') });
  });
});

test('`manifests` loads cdk8s, and `run` does not', async () => {
  const spy = join(shared.path, 'spy.cjs');
  cpSync('test/package/list-modules.cjs', spy);
  const loadedBy = (...args: string[]) => inImage([...entrypoint('--require', spy), ...args]);
  const cdk8s = /node_modules\/(cdk8s|cdk8s-plus-28|constructs)\//;
  expect(await loadedBy('manifests', '--no-crd')).toMatch(cdk8s);
  const loaded = await loadedBy('run', '--help');
  expect(loaded).toContain('node_modules/http-proxy-middleware/');
  expect(loaded).not.toMatch(cdk8s);
});
