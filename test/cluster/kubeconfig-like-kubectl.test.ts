import { afterAll, beforeAll, beforeEach, expect, test } from '@jest/globals';
import { execFile } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { connect, type AddressInfo } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pipeline } from 'node:stream';
import { TicketPools } from '../../src/kube/store.js';
import { startControlPlane, type ControlPlane } from '../control-plane/control-plane.js';
import { ticketPool } from '../support/builders.js';
import { COMMAND } from '../support/cluster-backend.js';

/** No resolver knows this name, so only the proxy can lead there. */
const SERVER = 'cluster.invalid:6443';
let plane: ControlPlane;
let token: string;
let proxyHost: string;
let tunnels: string[] = [];
const proxy = createServer().on('connect', (request, client) => {
  const user = Buffer.from(request.headers['proxy-authorization']?.slice('Basic '.length) ?? '', 'base64');
  tunnels.push(`${user.toString()}@${request.url}`);
  const server = connect(Number(new URL(plane.url).port), '127.0.0.1');
  client.write('HTTP/1.1 200 OK\r\n\r\n');
  pipeline(client, server, client, () => {});
});

beforeAll(async () => {
  plane = await startControlPlane();
  token = JSON.parse(readFileSync(plane.kubeconfig, 'utf8')).users[0].user.token;
  await plane.store.create(TicketPools, ticketPool('app', {}));
  await once(proxy.listen(0, '127.0.0.1'), 'listening');
  proxyHost = `127.0.0.1:${(proxy.address() as AddressInfo).port}`;
});
beforeEach(() => void (tunnels = []));
afterAll(() => (proxy.close(), plane?.stop()));

function kubeconfig(user: object, cluster: object = {}) {
  const path = plane.writeKubeconfig(user);
  const config = JSON.parse(readFileSync(path, 'utf8'));
  Object.assign(config.clusters[0].cluster, cluster);
  writeFileSync(path, JSON.stringify(config));
  return path;
}

function run(file: string, args: string[], env: object) {
  return new Promise<{ failed: boolean; stderr: string }>((resolve) => {
    const options = { cwd: tmpdir(), env: { PATH: process.env.PATH, HOME: plane.folder, ...env } };
    execFile(file, args, options, (error, _, stderr) => resolve({ failed: !!error, stderr })).stdin!.end();
  });
}
const tickets = (config: string, env = {}) =>
  run(process.execPath, [COMMAND, 'tickets', 'app', '--kubeconfig', config], env);
const kubectl = (config: string, env = {}) =>
  run(plane.binaries.kubectl, ['get', '--raw', '/api', '--kubeconfig', config], env);

const remote = { server: `https://${SERVER}`, 'tls-server-name': 'kubernetes' };

test.each<[string, () => [cluster: object, env: object], string[]]>([
  ['HTTPS_PROXY', () => [remote, { HTTPS_PROXY: `http://ada:a%40b@${proxyHost}` }], [`ada:a@b@${SERVER}`]],
  [
    'https_proxy with no scheme',
    () => [remote, { https_proxy: proxyHost, NO_PROXY: 'ster.invalid' }],
    [`@${SERVER}`],
  ],
  [
    'proxy-url, whatever NO_PROXY says',
    () => [{ ...remote, 'proxy-url': `http://${proxyHost}` }, { NO_PROXY: '*' }],
    [`@${SERVER}`],
  ],
  ['no proxy for loopback', () => [{}, { HTTPS_PROXY: proxyHost }], []],
])('tickets takes the way that kubectl takes: %s', async (_, given, expected) => {
  const [cluster, env] = given();
  for (const command of [kubectl, tickets]) {
    tunnels = [];
    expect(await command(kubeconfig({ token }, cluster), env)).toMatchObject({ failed: false });
    expect([...new Set(tunnels)]).toEqual(expected);
  }
});

const apiVersion = 'client.authentication.k8s.io/v1';

/** A plugin beside the kubeconfig, which notes what it was told and then takes `$DELAY` seconds. */
function plugin(more: object = {}) {
  const told = join(plane.folder, 'told');
  rmSync(told, { force: true });
  mkdirSync(join(plane.folder, 'bin'), { recursive: true });
  const credential = JSON.stringify({ apiVersion, kind: 'ExecCredential', status: { token } });
  const script = `echo "$KUBERNETES_EXEC_INFO" >> "$1"; echo 'Open the login page' >&2; sleep $DELAY; echo '${credential}'`;
  writeFileSync(join(plane.folder, 'bin/login'), `#!/bin/sh\n${script}\n`, { mode: 0o755 });
  const env = [{ name: 'DELAY', value: '0' }];
  return {
    user: {
      exec: {
        apiVersion,
        command: './bin/login',
        args: [told],
        env,
        interactiveMode: 'IfAvailable',
        ...more,
      },
    },
    runs: () =>
      readFileSync(told, 'utf8')
        .trim()
        .split(/\n+/)
        .map((line) => JSON.parse(line)),
  };
}

test('an exec plugin at a relative path is told what kubectl tells it, and its prompts are shown', async () => {
  const { user, runs } = plugin({ provideClusterInfo: true });
  const extensions = [{ name: 'client.authentication.k8s.io/exec', extension: { audience: 'lab' } }];
  for (const command of [kubectl, tickets]) {
    const result = await command(kubeconfig(user, { extensions }));
    expect(result).toEqual({ failed: false, stderr: expect.stringContaining('Open the login page') });
  }
  const [byKubectl, ...byUs] = runs();
  expect(byKubectl.spec.cluster.config).toEqual({ audience: 'lab' });
  expect(byUs).toEqual([byKubectl]);
});

test('an exec plugin may take 7 s, and runs once', async () => {
  const { user, runs } = plugin({ env: [{ name: 'DELAY', value: '7' }] });
  expect(await tickets(kubeconfig(user))).toMatchObject({ failed: false });
  expect(runs()).toEqual([{ apiVersion, kind: 'ExecCredential', spec: { interactive: false } }]);
});

test.each([
  [
    { command: 'no-such-plugin', installHint: 'Ask the lab for it.' },
    'no-such-plugin was not found. Ask the lab',
  ],
  [{ interactiveMode: 'Always' }, 'needs a terminal'],
])('an exec plugin that cannot run says why: %j', async (fields, message) => {
  const result = await tickets(kubeconfig(plugin(fields).user));
  expect(result).toEqual({ failed: true, stderr: expect.stringContaining(message) });
});
