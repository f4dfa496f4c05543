import { afterEach, beforeEach, expect, test } from '@jest/globals';
import { spawn } from 'node:child_process';
import { mkdirSync, mkdtempSync, realpathSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Annotation } from '../../src/api/names.js';
import { Pods, Secrets } from '../../src/kube/store.js';
import { expand } from '../../src/local/launch.js';
import { MemoryStore } from '../../src/local/memory-store.js';
import { runPods } from '../../src/local/pod-runner.js';
import { lockPort } from '../../src/local/port-lock.js';
import { createLogger } from '../../src/log/logger.js';
import { pod, type AppOptions } from '../support/builders.js';
import { eventually } from '../support/eventually.js';
import { isRunning } from '../support/is-running.js';

const NAME = { namespace: 'default', name: 'app' };
let store: MemoryStore, stop: AbortController, runner: Promise<void>, folder: string, logs: any[];

beforeEach(() => {
  [store, stop, logs] = [new MemoryStore(), new AbortController(), []];
  folder = realpathSync(mkdtempSync(join(tmpdir(), 'pod-runner-')));
  const log = createLogger('debug', 'json', { write: (line) => logs.push(JSON.parse(line)) });
  runner = runPods(store, { log, folderOf: () => folder }, stop.signal);
});

afterEach(async () => {
  stop.abort();
  await runner;
  rmSync(folder, { recursive: true });
});

const start = (options?: AppOptions) => store.create(Pods, pod(options));
const script = (source: string, container = {}) => ({
  command: [process.execPath, '-e', source],
  readinessProbe: undefined,
  ...container,
});
const current = async (): Promise<any> => store.get(Pods, NAME);
const hasContainer = (wanted) =>
  eventually(async () => expect((await current()).status.containerStatuses[0]).toMatchObject(wanted), 30_000);
const port = async () => (await current()).metadata.annotations[Annotation.port];
const call = async (path = '') => (await fetch(`http://127.0.0.1:${await port()}/${path}`)).json();
const printed = (index = 0) =>
  eventually(() => JSON.parse(logs.flatMap(({ msg }) => /^\[app] (.*)/.exec(msg)?.[1] ?? [])[index]), 30_000);

/** Prints its own id, a child's, and that of a child in a session of its own. All three ignore SIGTERM. */
const FAMILY = `
  const stay = 'process.on("SIGTERM", () => {}); setInterval(() => {}, 1000)';
  const child = (detached) => require('child_process').spawn(process.execPath, ['-e', stay], { detached }).pid;
  eval(stay);
  console.log(JSON.stringify([process.pid, child(false), child(process.platform === 'linux')]));`;

test.each([
  ['$(A)-$(A)', 'x-x'],
  ['$(MISSING)', '$(MISSING)'],
  ['$$(A)', '$(A)'],
  ['$$$(A)', '$x'],
  ['$(B)', '$(A)'],
  ['$A ${A} $(A $', '$A ${A} $(A $'],
])('%s expands to %s', (text, expanded) => {
  expect(expand(text, new Map(Object.entries({ A: 'x', B: '$(A)' })))).toBe(expanded);
});

test('a Pod gets a node, an address and a free port, whatever its template says', async () => {
  await start({ annotations: { [Annotation.port]: '8080' }, env: { PORT: '8080' } });
  await hasContainer({ ready: true, restartCount: 0, state: { running: {} } });
  expect(await current()).toMatchObject({
    spec: { nodeName: expect.any(String) },
    status: { phase: 'Running', podIP: '127.0.0.1' },
  });
  expect(await port()).not.toBe('8080');
  expect(await call()).toMatchObject({ pod: 'app' });
});

test('a process gets its variables, arguments and folder', async () => {
  mkdirSync(join(folder, 'sub'));
  await store.create(Secrets, { metadata: { name: 'keys' }, stringData: { KEY: 'k' } });
  const source =
    'const { A, B, S_KEY } = process.env; console.log(JSON.stringify([process.cwd(), process.argv[1], A, B, S_KEY]))';
  const env = [
    { name: 'A', value: '$(B)' },
    { name: 'NS', valueFrom: { fieldRef: { fieldPath: 'metadata.namespace' } } },
    { name: 'IP', valueFrom: { fieldRef: { fieldPath: 'status.podIP' } } },
    { name: 'KEY', valueFrom: { secretKeyRef: { name: 'keys', key: 'KEY' } } },
    { name: 'B', value: '$(NS) $(KEY)' },
  ];
  const envFrom = [
    { prefix: 'S_', secretRef: { name: 'keys' } },
    { configMapRef: { name: 'no', optional: true } },
  ];
  await start({ container: script(source, { workingDir: 'sub', args: ['$(IP):$(PORT)'], env, envFrom }) });
  expect(await printed()).toEqual([
    join(folder, 'sub'),
    `127.0.0.1:${await port()}`,
    '$(B)',
    'default k',
    'k',
  ]);
});

test.each([
  ['no probe', undefined],
  ['a tcpSocket probe on its declared port', { tcpSocket: { port: 8080 } }],
  ['an httpGet probe on its declared port', { httpGet: { port: 8080, path: 'healthz' } }],
])('with %s a Pod is ready once it listens', async (_, readinessProbe) => {
  await start({ env: { START_GATE: join(folder, 'gate') }, container: { readinessProbe } });
  await hasContainer({ ready: false, state: { running: {} } });
  writeFileSync(join(folder, 'gate'), '');
  await hasContainer({ ready: true });
  expect(await call()).toMatchObject({ pod: 'app' });
});

test('an httpGet probe keeps running after its first success', async () => {
  await start();
  await hasContainer({ ready: true });
  await call('do/unready');
  await hasContainer({ ready: false, restartCount: 0 });
  await call('do/ready');
  await hasContainer({ ready: true });
});

test("an exec probe follows its command's exit code", async () => {
  const readinessProbe = { exec: { command: ['test', '-f', 'ok'] }, periodSeconds: 1, failureThreshold: 1 };
  writeFileSync(join(folder, 'ok'), '');
  await start({ container: { readinessProbe } });
  await hasContainer({ ready: true });
  rmSync(join(folder, 'ok'));
  await hasContainer({ ready: false });
});

test('an app that exits is restarted on its port, and its last lines are logged', async () => {
  await start();
  await hasContainer({ ready: true });
  const before = await port();
  const containerId = async () => (await current()).status.containerStatuses[0].containerID;
  const firstId = await containerId();
  await call('do/crash');
  await hasContainer({ ready: true, restartCount: 1, lastState: { terminated: { exitCode: 3 } } });
  expect(await port()).toBe(before);
  expect(await containerId()).not.toBe(firstId);
  expect(logs.filter(({ level }) => level === 'warn')).toMatchObject([
    { pod: 'default/app', exitCode: 3, output: 'The test app was told to crash' },
  ]);
});

test('an app that keeps crashing backs off', async () => {
  await start({ env: { CRASH_AT_START: '1' } });
  await hasContainer({ ready: false, state: { waiting: { reason: 'CrashLoopBackOff' } } });
});

test('a Pod that is never to be restarted fails, and can be deleted', async () => {
  await start({ env: { CRASH_AT_START: '1' }, podSpec: { restartPolicy: 'Never' } });
  await hasContainer({ restartCount: 0, state: { terminated: { exitCode: 3 } } });
  expect((await current()).status.phase).toBe('Failed');
  await store.delete(Pods, NAME);
  expect(await current()).toBeUndefined();
});

test.each([
  [{ command: undefined }, 'CreateContainerConfigError', 'has no command'],
  [{ command: 'node app.js' }, 'CreateContainerConfigError', 'set "command" to a list'],
  [{ command: ['no-such-program'] }, 'RunContainerError', '"no-such-program" was not found'],
  [{ workingDir: 'nowhere' }, 'CreateContainerConfigError', 'nowhere, is no folder'],
  [{ envFrom: [{ secretRef: { name: 'keys' } }] }, 'CreateContainerConfigError', 'Secret "keys" not found'],
])('a container with %j says why it waits', async (container, reason, message) => {
  await start({ container });
  await hasContainer({ state: { waiting: { reason, message: expect.stringContaining(message) } } });
  expect(logs).toMatchObject([{ level: 'warn', error: expect.stringContaining(message) }]);
});

test('a deleted Pod stays until its process has stopped in its own time', async () => {
  const source = `
    process.on('SIGTERM', () => console.log('"stopping"'));
    setInterval(() => require('fs').existsSync('done') && process.exit(), 20);
    console.log(process.pid);`;
  await start({ container: script(source), podSpec: { terminationGracePeriodSeconds: 600 } });
  const pid = await printed();
  await store.delete(Pods, NAME);
  expect(await printed(1)).toBe('stopping');
  expect((await current()).metadata.deletionTimestamp).toBeDefined();
  writeFileSync(join(folder, 'done'), '');
  await eventually(async () => expect(await current()).toBeUndefined());
  expect(isRunning(pid)).toBe(false);
});

test.each([
  ['its Pod is deleted', () => store.delete(Pods, NAME, { gracePeriodSeconds: 1 })],
  ['its Pod is evicted', () => store.patch(Pods, NAME, { status: { phase: 'Failed' } }, 'status')],
  ['the runner stops', () => (stop.abort(), runner)],
])('a stubborn process and its children are gone after %s', async (_, end) => {
  await start({ container: script(FAMILY) });
  const pids = await printed();
  expect(pids.filter(isRunning)).toHaveLength(3);
  await end();
  await eventually(() => expect(pids.filter(isRunning)).toEqual([]));
});

test('a kill -9 of the runner leaves no process', async () => {
  const built = (file) => JSON.stringify(new URL(`../../dist/src/${file}.js`, import.meta.url).href);
  // Timers fire in order, so the ids are told only after the runner's next look for stray children.
  const source = `
    const { MemoryStore } = await import(${built('local/memory-store')});
    const { runPods } = await import(${built('local/pod-runner')});
    const store = new MemoryStore();
    const pod = ${JSON.stringify(pod({ container: script(FAMILY) }))};
    const tell = (_fields, text) => text.startsWith('[app] ') && setTimeout(() => console.log(text.slice(6)), 1500);
    await store.create(pod, pod);
    await runPods(store, { log: { info: tell }, folderOf: () => '.' }, new AbortController().signal);`;
  const child = spawn(process.execPath, ['--input-type=module', '-e', source], {
    stdio: ['ignore', 'pipe', 'inherit'],
  });
  let output = '';
  child.stdout.on('data', (data) => (output += data));
  try {
    const pids = await eventually(() => JSON.parse(output), 30_000);
    expect(pids.filter(isRunning)).toHaveLength(3);
    child.kill('SIGKILL');
    await eventually(() => expect(pids.filter(isRunning)).toEqual([]));
  } finally {
    child.kill('SIGKILL');
  }
});

test('claimed ports differ, though nothing listens on them yet', async () => {
  // Of 400 ports drawn at random from the range, two would be alike all but once in 7000 times.
  const claims = await Promise.all(Array.from({ length: 400 }, lockPort));
  claims.forEach((claim) => claim.release());
  expect(new Set(claims.map((claim) => claim.port)).size).toBe(400);
});
