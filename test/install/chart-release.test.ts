/** The life of a release, with real Helm on a real control plane. */
import { cpSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from '@jest/globals';
import { installYaml } from '../../cdk8s/install.js';
import { startInstalledReplica, startPods } from '../cluster/installed-replica.js';
import { startControlPlane, type ControlPlane } from '../control-plane/control-plane.js';
import { deployment, ticketPool } from '../support/builders.js';
import { eventually } from '../support/eventually.js';
import { freePort } from '../support/free-port.js';
import { Visitor } from '../support/visitor.js';
import { CHART, helm } from './helm.js';

let plane: ControlPlane;
const cleanUps: (() => unknown)[] = [];
const kubectl = (line: string, input?: string) => plane.kubectl(line.split(' '), { input });
const run = (line: string, values?: object) => helm(line, { values, kubeconfig: plane.kubeconfig });

beforeAll(async () => {
  plane = await startControlPlane({ crd: false });
  cleanUps.push(() => plane.stop());
});
afterAll(async () => {
  for (const cleanUp of cleanUps.reverse()) await cleanUp();
});

async function startOperator(namespace: string) {
  const replica = await startInstalledReplica(plane, namespace);
  cleanUps.push(() => replica.stop());
  await replica.passesProbes();
  return replica;
}

/** A copy of the chart whose CRD has one more short name, as a later version's might. */
function laterChart() {
  const chart = join(plane.folder, 'later-chart');
  cpSync(CHART, chart, { recursive: true });
  const crd = join(chart, 'generated/crd.yaml');
  writeFileSync(crd, readFileSync(crd, 'utf8').replace(/^( +- )tp$/m, '$&\n$1later'));
  return chart;
}

test('beside a pool in a parent chart, it installs on a new cluster once the CRD is there', async () => {
  const parent = join(plane.folder, 'parent');
  cpSync(CHART, join(parent, 'charts/ticketpool'), { recursive: true });
  mkdirSync(join(parent, 'templates'));
  writeFileSync(join(parent, 'Chart.yaml'), 'apiVersion: v2\nname: parent\nversion: 1.0.0\n');
  writeFileSync(join(parent, 'templates/pool.yaml'), JSON.stringify(ticketPool('app', {})));
  const install = `install site ${parent} -n site --create-namespace`;
  await expect(run(install)).rejects.toThrow('no matches for kind "TicketPool"');

  const crd = await run(`template ticketpool ${CHART} --show-only templates/crd.yaml`);
  await kubectl('apply -f -', crd);
  await eventually(() => kubectl('get ticketpools'));
  await run(`${install} --set ticketpool.crd=false`);
  expect(await kubectl('-n site get ticketpools -o name')).toContain('/app');
  await run('uninstall site -n site');
  await kubectl('delete -f -', crd);
});

test('a session outlives an upgrade, an uninstall and a new install, since the CRD and the pools stay', async () => {
  expect(await run(`install ticketpool ${CHART} -n lab --create-namespace`)).toContain('is in no registry');
  await eventually(() => kubectl('get ticketpools'));
  const first = await startOperator('lab');
  const health = await eventually(() => fetch(`http://127.0.0.1:${first.defaultPort}/_ticket/healthz`));
  expect(health.status).toBe(200);

  const port = await freePort();
  const items = [deployment(), ticketPool('app', { port })];
  await kubectl('apply -n lab -f -', JSON.stringify({ apiVersion: 'v1', kind: 'List', items }));
  cleanUps.push(startPods(plane));
  const visitor = new Visitor(`http://127.0.0.1:${port}/app/`);
  const pod = await (await visitor.enter()).pod();

  const values = { replicaCount: 3, service: { ports: [9001, port] }, networkPolicy: { enabled: true } };
  await run(`upgrade ticketpool ${laterChart()} -n lab`, values);
  const { items: upgraded } = JSON.parse(
    await kubectl('get -n lab -o json deploy/ticketpool svc/ticketpool netpol/ticketpool'),
  );
  expect(upgraded).toMatchObject([
    { spec: { replicas: 3 } },
    { spec: { ports: [{ port: 9001 }, { port, appProtocol: 'http' }] } },
    { kind: 'NetworkPolicy' },
  ]);
  expect(await kubectl('get crd -o jsonpath={..spec.names.shortNames}')).toBe('["tp","later"]');
  expect(await visitor.pod()).toBe(pod);

  await first.stop('SIGTERM');
  await run('uninstall ticketpool -n lab');
  const left = await kubectl('get crd,ticketpools,deployments,services,roles,networkpolicies -n lab -o name');
  expect(left.trim().split('\n')).toEqual([
    'customresourcedefinition.apiextensions.k8s.io/ticketpools.ticketpool.dev',
    'ticketpool.ticketpool.dev/app',
    'deployment.apps/app',
  ]);

  await run(`install ticketpool ${CHART} -n lab`);
  await startOperator('lab');
  expect(await eventually(() => visitor.pod())).toBe(pod);
}, 240_000);

test('Helm takes over what `manifests` installed, as the manual says', async () => {
  const namespace = await plane.createNamespace();
  await kubectl('apply -f -', installYaml({ namespace, crd: false }));
  const identity = () => kubectl(`get deployment ticketpool -n ${namespace} -o jsonpath={.metadata.uid}`);
  const before = await identity();
  const install = `install ticketpool ${CHART} -n ${namespace} --set crd=false,image.tag=next`;
  await expect(run(install)).rejects.toThrow('cannot be imported');
  await run(`${install} --take-ownership --force-conflicts`);
  expect(await identity()).toBe(before);
  expect(await kubectl(`get deployment ticketpool -n ${namespace} -o jsonpath={..image}`)).toBe(
    'ticketpool:next',
  );
});
