/** manifests/kro under the real kro controller, with the commands of docs/reference/apps.md. */
import { afterAll, beforeAll, expect, test } from '@jest/globals';
import { parse, parseAllDocuments } from 'yaml';
import { TicketPools } from '../../src/kube/store.js';
import { startControlPlane, type ControlPlane } from '../control-plane/control-plane.js';
import { codeBlock } from '../package/code-block.js';
import { eventually } from '../support/eventually.js';
import { freePort } from '../support/free-port.js';
import { PoolHandle } from '../support/pool-handle.js';
import { echo } from '../support/visitor.js';
import { withWorld } from '../support/world.js';
import { tool } from '../tools/tools.js';
import { ticketpool } from '../command/ticketpool.js';
import { startServer } from './programs.js';

const PAGE = 'docs/reference/apps.md';
const PATIENCE_MS = 60_000;

let plane: ControlPlane;
beforeAll(async () => {
  plane = await startControlPlane();
});
afterAll(() => plane?.stop());

const kubectl = (line: string, input?: object) =>
  plane.kubectl(line.split(' '), { input: input && JSON.stringify(input) });

/** kro may manage its own objects, and beyond those has only the rights of manifests/kro/rbac.yaml. */
async function startKro() {
  await kubectl(`apply --server-side -f ${tool('kro-crds.yaml')} -f manifests/kro/rbac.yaml`);
  await kubectl('wait --for condition=established crd --all');
  const own = (apiGroups: string[], resources: string[]) => ({ apiGroups, resources, verbs: ['*'] });
  await kubectl('create -f -', {
    apiVersion: 'rbac.authorization.k8s.io/v1',
    kind: 'ClusterRole',
    metadata: { name: 'kro' },
    rules: [
      own(
        ['kro.run'],
        ['', '/status', '/finalizers'].map((part) => `resourcegraphdefinitions${part}`),
      ),
      own(['internal.kro.run', 'apiextensions.k8s.io'], ['*']),
      own([''], ['events']),
    ],
  });
  await kubectl('create serviceaccount kro -n default');
  for (const role of ['kro', 'kro:ticketed-app'])
    await kubectl(`create clusterrolebinding ${role} --clusterrole ${role} --serviceaccount default:kro`);
  const kubeconfig = await plane.kubeconfigFor({ serviceAccount: { namespace: 'default', name: 'kro' } });
  const port = await freePort();
  const flags = ['--metrics-bind-address=0', `--health-probe-bind-address=127.0.0.1:${port}`];
  return startServer(['env', `KUBECONFIG=${kubeconfig}`, tool('kro'), ...flags], port);
}

test('a TicketedApp makes what `create` prints, changes its image under a session, and goes after that session', async () => {
  const kro = await startKro();
  for (const line of codeBlock(PAGE, 'manifests/kro').trim().split('\n')) {
    await kubectl(line.replace('kubectl ', '')).catch((cause) => {
      throw new Error(kro.log().slice(-3000), { cause });
    });
  }

  await withWorld({ plane, trustedProxies: ['127.0.0.1/32'] }, async (world) => {
    const run = (line: string, input?: object) => kubectl(`-n ${world.namespace} ${line}`, input);
    const get = async (what: string) => JSON.parse(await run(`get ${what} -o json`));
    const change = (spec: object) =>
      run(`patch ticketedapp my-app --type merge -p ${JSON.stringify({ spec })}`);
    const app = parse(codeBlock(PAGE, 'kind: TicketedApp'));
    expect(Object.keys(app.spec)).toEqual(['image', 'port', 'host']);
    const { image, port, host } = app.spec;
    // Pods are processes here, so they need a command; and this machine's port 9001 may be taken.
    const command = ['env', 'POD_NAME=any', process.execPath, `${process.cwd()}/test/support/app.mjs`];
    await run('apply -f -', { ...app, spec: { ...app.spec, command, gatewayPort: await freePort() } });
    await run('wait --for condition=ready --timeout 90s ticketedapp/my-app');

    const flags = `--image ${image} --port ${port} --host ${host} --operator-namespace ticketpool`;
    const printed = await ticketpool(['create', 'my-app', ...flags.split(' '), '--', ...command]);
    const wanted = parseAllDocuments(printed.stdout).map((document) => document.toJS());
    expect(wanted).toHaveLength(3);
    expect((await get('deployment,ticketpool,networkpolicy')).items).toMatchObject(wanted);

    const pool = new PoolHandle(world, (await world.list(TicketPools))[0]);
    const [holder] = await pool.hold(1);
    const socket = await holder.connect();
    const processOfHolder = async () => (await holder.get()).json.pid;
    const pid = await processOfHolder();
    await eventually(
      async () => expect(await run('get ticketedapps')).toMatch(/FREE +ACTIVE.*\nmy-app +\S+ +True +1 +1 /),
      PATIENCE_MS,
    );

    await change({ image: `${image}-next` });
    const imagesOfPods = async () =>
      (await get('pods')).items.map((pod) => pod.spec.containers[0].image).sort();
    await eventually(async () => expect(await imagesOfPods()).toEqual([image, `${image}-next`]), PATIENCE_MS);
    expect([await echo(socket, 'still here'), await processOfHolder()]).toEqual(['still here', pid]);

    await change({ signIn: true });
    await eventually(
      async () => expect((await pool.visitor().request('GET', '')).status).toBe(401),
      PATIENCE_MS,
    );

    await run('delete ticketedapp my-app --wait=false');
    await pool.until({ state: 'Deleting' });
    expect(await echo(socket, 'still here')).toBe('still here');
    expect((await get('networkpolicy/my-app')).metadata.deletionTimestamp).toBeUndefined();
    await holder.leave();
    await eventually(
      async () =>
        expect((await get('ticketedapp,deployment,ticketpool,networkpolicy,pod')).items).toEqual([]),
      PATIENCE_MS,
    );
  });
}, 400_000);
