import { afterEach, beforeEach, expect, test } from '@jest/globals';
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { delimiter, dirname, join } from 'node:path';
import { openCluster } from '../../../src/cli/open-cluster.js';
import { loadKubeConfig } from '../../../src/kube/kubeconfig.js';

const connect = (kubeconfig?: string, context?: string) => openCluster({ kubeconfig, context });

const original = process.env;
let home: string;
beforeEach(() => {
  home = mkdtempSync(join(tmpdir(), 'ticketpool-home-'));
  process.env = { HOME: home };
});
afterEach(() => {
  process.env = original;
  rmSync(home, { recursive: true });
});

function write(path: string, text: string) {
  mkdirSync(dirname(join(home, path)), { recursive: true });
  writeFileSync(join(home, path), text);
  return join(home, path);
}

const kubeconfig = (name: string, namespace?: string, server = 'https://127.0.0.1:1') =>
  JSON.stringify({
    clusters: [{ name: 'shared', cluster: { server } }],
    contexts: [{ name, context: { cluster: 'shared', namespace } }],
    'current-context': name,
  });

test('the flag wins over KUBECONFIG, that over the service account, and that over ~/.kube/config', () => {
  const chosen = (path?: string) => loadKubeConfig(path, undefined, home).currentContext;
  write('.kube/config', kubeconfig('home'));
  expect(chosen()).toBe('home');
  write('var/run/secrets/kubernetes.io/serviceaccount/token', 'token');
  Object.assign(process.env, { KUBERNETES_SERVICE_HOST: '127.0.0.1', KUBERNETES_SERVICE_PORT: '1' });
  expect(chosen()).toBe('inClusterContext');
  process.env.KUBECONFIG = write('variable', kubeconfig('variable'));
  expect(chosen()).toBe('variable');
  expect(chosen(write('flag', kubeconfig('flag')))).toBe('flag');
});

test('KUBECONFIG may list several files, missing and empty ones too, and the first wins', () => {
  const files = [write('empty', ''), write('a', kubeconfig('a', 'one')), write('b', kubeconfig('b', 'two'))];
  process.env.KUBECONFIG = [join(home, 'missing'), ...files].join(delimiter);
  expect([connect().namespace, connect(undefined, 'b').namespace]).toEqual(['one', 'two']);
});

test('the namespace is POD_NAMESPACE, else the context\'s, else "default"', () => {
  expect(connect(write('bare', kubeconfig('a'))).namespace).toBe('default');
  process.env.POD_NAMESPACE = 'own';
  expect(connect(write('named', kubeconfig('a', 'other'))).namespace).toBe('own');
});

test('with no cluster it says where it looked, and falls back on no address', () => {
  expect(() => connect()).toThrow(`pass --kubeconfig, set KUBECONFIG, or create ${home}/.kube/config`);
  process.env.KUBERNETES_SERVICE_HOST = '127.0.0.1';
  expect(() => loadKubeConfig(undefined, undefined, home)).toThrow('automountServiceAccountToken');
  process.env.KUBECONFIG = join(home, 'missing');
  expect(() => connect()).toThrow('KUBECONFIG names no file that exists');
});

test('a kubeconfig that is no use gets an error that names the fault', () => {
  expect(() => connect(join(home, 'missing'))).toThrow(/Cannot read the kubeconfig .*missing: .*ENOENT/);
  expect(() => connect(write('empty', ''))).toThrow('has no current context');
  expect(() => connect(write('a', kubeconfig('a')), 'b')).toThrow('has no context "b". Its contexts: a.');
  expect(() => connect(write('b', kubeconfig('a', 'ns', 'nowhere')))).toThrow('no cluster with an https://');
});

test('a syntax error gives its line, and quotes no credential', () => {
  const broken = write('broken', 'users:\n- user:\n    token: hush: hush\n');
  expect(() => connect(broken)).toThrow('line 3');
  expect(() => connect(broken)).not.toThrow('hush');
});
