import { afterAll, beforeAll, expect, test } from '@jest/globals';
import { copyFileSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { missingPermissions } from '../../src/kube/access.js';
import { ClusterStore } from '../../src/kube/cluster-store.js';
import { openCluster } from '../../src/cli/open-cluster.js';
import { loadKubeConfig } from '../../src/kube/kubeconfig.js';
import { Pods, type ObjectStore } from '../../src/kube/store.js';
import { startControlPlane, type ControlPlane } from '../control-plane/control-plane.js';

const namespace = 'default';
const SelfReviews = { apiVersion: 'authentication.k8s.io/v1', kind: 'SelfSubjectReview' };
let plane: ControlPlane;
const tokens: Record<string, string> = {};

beforeAll(async () => {
  plane = await startControlPlane({ crd: false, audit: true });
  for (const name of ['first', 'second']) {
    await plane.kubectl(['create', 'serviceaccount', name]);
    tokens[name] = await plane.tokenFor({ namespace, name });
  }
});
afterAll(() => plane?.stop());

async function whoIs(store: ObjectStore) {
  const review: any = await store.create(SelfReviews, { metadata: {} });
  return review.status.userInfo.username.split(':').pop();
}

/** The token in `file` is one that the server turns down, until it is rotated. */
async function expectRotation(file: string, storeOf: () => ClusterStore) {
  writeFileSync(file, 'expired');
  const store = storeOf();
  await expect(whoIs(store)).rejects.toMatchObject({ status: 401 });
  writeFileSync(file, `${tokens.second}\n`);
  expect(await whoIs(store)).toBe('second');
  return store;
}

const execUser = (script: string) => ({ exec: { command: process.execPath, args: ['-e', script] } });

test("a Pod's service account token is read again once the old one is turned down", async () => {
  const account = join(plane.folder, 'var/run/secrets/kubernetes.io/serviceaccount');
  mkdirSync(account, { recursive: true });
  copyFileSync(plane.certificateFile, join(account, 'ca.crt'));
  const original = process.env;
  process.env = { KUBERNETES_SERVICE_HOST: '127.0.0.1', KUBERNETES_SERVICE_PORT: new URL(plane.url).port };
  const inCluster = () => new ClusterStore(loadKubeConfig(undefined, undefined, plane.folder));
  await expectRotation(join(account, 'token'), inCluster).finally(() => (process.env = original));
});

test("so is a kubeconfig's tokenFile", async () => {
  const kubeconfig = plane.writeKubeconfig({ tokenFile: 'token' });
  await expectRotation(join(plane.folder, 'token'), () => openCluster({ kubeconfig }).store);
});

test('an exec plugin runs again once its token is turned down, and not for each request', async () => {
  const [file, runs] = [join(plane.folder, 'exec-token'), join(plane.folder, 'exec-runs')];
  const user = execUser(`
    fs.appendFileSync(${JSON.stringify(runs)}, '.');
    console.log(JSON.stringify({ status: { token: fs.readFileSync(${JSON.stringify(file)}, 'utf8') } }))`);
  const kubeconfig = plane.writeKubeconfig(user);
  const store = await expectRotation(file, () => openCluster({ kubeconfig }).store);
  const before = readFileSync(runs, 'utf8');
  await Promise.all([whoIs(store), whoIs(store)]);
  expect(readFileSync(runs, 'utf8')).toBe(before);
});

test("a failing exec plugin's complaint is passed on, but never its output", async () => {
  const ask = (script: string) =>
    whoIs(openCluster({ kubeconfig: plane.writeKubeconfig(execUser(script)) }).store);
  await expect(ask('console.error("log in first"); process.exit(1)')).rejects.toThrow(
    'credentials: log in first',
  );
  await expect(ask('console.log("hush")')).rejects.toThrow(/credentials: the exec plugin printed no JSON$/);
});

test('missing permissions are named, by verb, subresource, object and namespace', async () => {
  const grant = async (role: string, ...rule: string[]) => {
    await plane.kubectl(['create', 'role', role, ...rule]);
    await plane.kubectl(['create', 'rolebinding', role, `--role=${role}`, '--serviceaccount=default:first']);
  };
  await grant('peer', '--verb=get', '--resource=secrets', '--resource-name=peer');
  await grant('pods', '--verb=get', '--resource=pods');
  const { store } = openCluster({
    kubeconfig: await plane.kubeconfigFor({ serviceAccount: { namespace, name: 'first' } }),
  });
  const wanted = [
    { group: '', resource: 'pods', verbs: ['get', 'patch'] },
    { group: '', resource: 'pods/status', verbs: ['get'] },
    { group: '', resource: 'secrets', verbs: ['get'], resourceName: 'peer' },
    { group: '', resource: 'secrets', verbs: ['get'], resourceName: 'other' },
  ];
  expect(await missingPermissions(store, wanted, namespace)).toEqual([
    'patch pods in namespace default',
    'get pods/status in namespace default',
    'get secrets named other in namespace default',
  ]);
  expect(await missingPermissions(store, wanted, undefined)).toContain('get pods in all namespaces');
  expect(await missingPermissions(plane.store, wanted, undefined)).toEqual([]);

  await expect(store.list(Pods, { namespace })).rejects.toThrow('cannot list resource "pods"');
  expect(plane.auditEvents().filter((event) => event.responseStatus?.code === 403)).toContainEqual(
    expect.objectContaining({ verb: 'list', userAgent: 'ticketpool' }),
  );
});
