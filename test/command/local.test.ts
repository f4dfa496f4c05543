import { afterEach, expect, test } from '@jest/globals';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { get } from 'node:http';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { fileURLToPath } from 'node:url';
import { parseAllDocuments } from 'yaml';
import { eventually } from '../support/eventually.js';
import { freePort } from '../support/free-port.js';
import { isRunning } from '../support/is-running.js';
import { Visitor } from '../support/visitor.js';
import { ticketpool } from './ticketpool.js';

const inRepository = (path: string) => fileURLToPath(new URL(`../../${path}`, import.meta.url));
const cleanUps: (() => unknown)[] = [];
afterEach(() => cleanUps.splice(0).forEach((cleanUp) => cleanUp()));

/** Runs the example on a free port. Each of its processes notes its id in a file. */
async function startExample() {
  const folder = mkdtempSync(join(tmpdir(), 'ticketpool-local-'));
  const [file, port] = [join(folder, 'hello.yaml'), await freePort()];
  const [pool, app] = parseAllDocuments(
    readFileSync(inRepository('manifests/examples/hello/hello.yaml'), 'utf8'),
  );
  pool.setIn(['spec', 'port'], port);
  pool.setIn(['spec', 'cooldownSeconds'], 1);
  pool.setIn(['spec', 'session', 'idleTimeoutSeconds'], 600);
  const source = ['spec', 'template', 'spec', 'containers', 0, 'command', 2];
  app.setIn(
    source,
    `require('fs').appendFileSync('pids', process.pid + ' ');\n${app.getIn(source) as string}`,
  );
  writeFileSync(file, `${pool.toString()}${app.toString()}`);

  const args = [inRepository('dist/src/cli/main.js'), 'local', file, '--admin-port', `${await freePort()}`];
  // In a group of its own, which a terminal's Ctrl-C would signal as a whole.
  const child = spawn(process.execPath, args, { detached: true });
  cleanUps.push(
    () => child.kill('SIGKILL'),
    () => rmSync(folder, { recursive: true }),
  );
  let output = '';
  for (const stream of [child.stdout, child.stderr]) stream.on('data', (data) => (output += data));
  const prints = (text: string | RegExp) => eventually(() => expect(output).toMatch(text), 45_000);
  const address = `http://127.0.0.1:${port}/hello/`;
  await prints(address);
  const pids = () => readFileSync(join(folder, 'pids'), 'utf8').trim().split(' ').map(Number);
  return { child, address, prints, pids };
}

test('the example seats three, queues the fourth, and tells what happens', async () => {
  const { address, prints } = await startExample();
  const visitors = [1, 2, 3, 4].map(() => new Visitor(address));
  cleanUps.push(() => visitors.forEach((visitor) => visitor.close()));
  const [first, second, third, fourth] = visitors;
  for (const visitor of [first, second, third]) {
    await visitor.enter();
    const pod = new URL(visitor.url!).pathname.split('/')[2];
    expect((await visitor.get()).text).toContain(`>${pod}<`);
  }
  expect(await fourth.ask()).toMatchObject({ status: 202, json: { position: 1 } });

  const countAfterAdding = async (visitor: Visitor, count: number) => {
    const socket = await visitor.connect();
    const counts: number[] = [];
    socket.on('message', (data: Buffer) => counts.push(JSON.parse(data.toString()).count)).send('add');
    await eventually(() => expect(counts.at(-1)).toBe(count));
  };
  await countAfterAdding(first, 1);
  await countAfterAdding(first, 2);
  await countAfterAdding(second, 1);

  await first.leave();
  await fourth.enter();
  for (const visitor of [second, third, fourth]) await visitor.leave();
  for (const event of [/granted/i, /waiting/i, /Pod added/i, /Pod removed/i]) await prints(event);
});

/** `ticketpool create … | ticketpool local -`, for a Node.js server that listens on `listenOn`. */
async function createAndRun(listenOn: string, ...flags: string[]) {
  const port = await freePort();
  const server = `require('http').createServer((req, res) => res.end(req.headers.host)).listen(${listenOn}, '127.0.0.1', () => console.log('\\x1b[1mup'))`;
  const args = [
    'app',
    '--port',
    '8080',
    '--set',
    `port=${port}`,
    ...flags,
    '--',
    process.execPath,
    '-e',
    server,
  ];
  const { stdout } = await ticketpool(['create', ...args]);
  const child = spawn(process.execPath, [
    inRepository('dist/src/cli/main.js'),
    'local',
    '-',
    '--admin-port',
    '0',
    '--directory-host',
    'apps.example.org',
  ]);
  cleanUps.push(() => child.kill('SIGKILL'));
  child.stdin.end(stdout);
  let output = '';
  child.stdout.on('data', (data) => (output += data));
  return { port, prints: (text: string | RegExp) => eventually(() => expect(output).toMatch(text), 45_000) };
}

test("a pool with a domain opens below localhost too, and its app's output is shown with the Pod's name", async () => {
  const { port, prints } = await createAndRun('process.env.PORT', '--host', 'app.example.org', '--list');
  await prints(`is at http://app.example.org.localhost:${port}/`);
  await prints(/\[app-\w+] up\n/);
  for (const host of [`app.example.org.localhost:${port}`, `app.example.org:${port}`]) {
    const visitor = await new Visitor(`http://${host}/`).enter();
    expect((await visitor.get()).text).toBe(host);
  }

  // Whoever comes by a name of this machine is led to one, by the directory and by the root of the port.
  const rootOf = async (host: string) =>
    (await once(get({ host: '127.0.0.1', port, headers: { host: `${host}:${port}` } }), 'response'))[0];
  const linksAt = async (host: string) => (await text(await rootOf(host))).match(/(?<=<a href=")[^"]*/g);
  const [alias, real] = [`http://app.example.org.localhost:${port}/`, `http://app.example.org:${port}/`];
  expect((await rootOf('127.0.0.1')).resume().headers.location).toBe(alias);
  expect(await linksAt('apps.example.org.localhost')).toEqual([alias]);
  expect(await linksAt('apps.example.org')).toEqual([real]);
  await prints(`The directory is at http://apps.example.org.localhost:${port}/`);
});

test('an app that listens on a port of its own is told so', async () => {
  const fixed = await freePort();
  const { prints } = await createAndRun(`${fixed}`);
  await prints(`The app listens on port ${fixed}, and not on $(PORT)`);
});

test.each(['SIGINT', 'SIGTERM', 'SIGHUP', 'SIGKILL'] as const)(
  '%s leaves no process behind',
  async (signal) => {
    const { child, address, pids } = await startExample();
    const visitors = [await new Visitor(address).enter(), await new Visitor(address).enter()];
    await visitors[0].connect();
    expect(pids().filter(isRunning).length).toBeGreaterThanOrEqual(2);
    const exit = once(child, 'exit');
    process.kill(-child.pid!, signal);
    const [code] = await exit;
    if (signal === 'SIGINT') expect({ code, left: pids().filter(isRunning) }).toEqual({ code: 0, left: [] });
    await eventually(() => expect(pids().filter(isRunning)).toEqual([]));
  },
);
