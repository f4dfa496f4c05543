/** The rows about an operator for all namespaces, beside Pods that have nothing to do with any pool. */
import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { Deployments, Pods, TicketPools } from '../../../src/kube/store.js';
import { startControlPlane, type ControlPlane } from '../../control-plane/control-plane.js';
import { unrelatedPod } from '../../control-plane/unrelated-pod.js';
import { deployment, ticketPool } from '../../support/builders.js';
import { clusterBackend, COMMAND } from '../../support/cluster-backend.js';
import { eventually } from '../../support/eventually.js';
import { freePort } from '../../support/free-port.js';
import { inLanes, upTo } from '../load/lanes.js';
import { ENVIRONMENT, SERVICE_ACCOUNT } from '../manifest.js';
import { startBareLister } from '../peers.js';
import { shown, type Figure } from '../report.js';
import { PATIENCE_MS, type Row, type Stage } from '../stage.js';
import { startCrowdedApi } from './cluster-size-mock.js';

const MIB = 2 ** 20;

async function addPool(plane: ControlPlane, namespace: string): Promise<string> {
  const metadata = { namespace, name: 'app' };
  const port = await freePort();
  await plane.store.create(Deployments, { ...deployment({ replicas: 0 }), metadata });
  await plane.store.create(TicketPools, { ...ticketPool('app', { port, maxScaledPods: 1 }), metadata });
  return `http://127.0.0.1:${port}/app/`;
}

/** Without owners, or the garbage collector would remove them. */
async function addUnrelatedPods(plane: ControlPlane, namespace: string, count: number): Promise<void> {
  await inLanes(upTo(count), async (index) => {
    const { metadata, spec, status } = unrelatedPod(namespace, index);
    const { name, labels, annotations } = metadata;
    await plane.store.create(Pods, { metadata: { namespace, name, labels, annotations }, spec });
    await plane.store.patch(Pods, { namespace, name }, { status }, 'status');
  });
}

/** Resolves to its process id, once it leads and serves `entry`. */
async function startOperator(
  stage: Stage,
  plane: ControlPlane,
  namespace: string,
  entry: string,
  server?: string,
) {
  const kubeconfig = await plane.kubeconfigFor({
    serviceAccount: { namespace, name: SERVICE_ACCOUNT },
    server,
  });
  const admin = await freePort();
  const command = [
    ...[
      'env',
      ...ENVIRONMENT,
      stage.setting.node,
      COMMAND,
      'run',
      '--all-namespaces',
      '--kubeconfig',
      kubeconfig,
    ],
    ...['--host', '127.0.0.1', '--admin-port', String(admin), '--peer-port', '0'],
  ];
  const { pid } = await stage.start('TicketPool', 'measured', command, admin);
  await eventually(async () => {
    assert.match(await (await fetch(`http://127.0.0.1:${admin}/metrics`)).text(), /^ticketpool_leader 1$/m);
    assert.equal((await fetch(entry)).status, 200);
  }, 3 * PATIENCE_MS);
  return pid;
}

/** Since the start of the process, as the kernel counts it. */
async function peakBytes(pid: number): Promise<number> {
  await sleep(2000);
  return Number(/^VmHWM:\s+(\d+)/m.exec(readFileSync(`/proc/${pid}/status`, 'utf8'))![1]) * 1024;
}

/** By how much the peak grows for a program that reads the Pods once and keeps none. */
async function bareGrowth(stage: Stage, plane: ControlPlane, namespace: string, pods: number) {
  const { pid, port } = await startBareLister(stage, plane, namespace);
  const before = await peakBytes(pid);
  assert.equal(await (await fetch(`http://127.0.0.1:${port}/`)).text(), String(pods));
  return (await peakBytes(pid)) - before;
}

/** On a control plane of its own: the Pods would slow later rows, and this operator would serve their pools. */
async function measure(stage: Stage, where: 'own' | 'other', real: number, mocked: number) {
  const plane = await startControlPlane();
  stage.atEnd(() => plane.stop());
  const { namespace } = await clusterBackend(plane, true);
  const crowded = where === 'own' ? namespace : await plane.createNamespace();
  const entry = await addPool(plane, namespace);
  const peaks = (server?: string) =>
    stage.eachRound(async () => peakBytes(await startOperator(stage, plane, namespace, entry, server)));
  const alone = await peaks();
  const mock = await startCrowdedApi(plane, crowded, mocked);
  stage.atEnd(mock.close);
  const onMock = await peaks(mock.url);
  await addUnrelatedPods(plane, crowded, real);
  const cases = [
    { pods: real, peaks: await peaks(), what: `${shown(real)} Pods, on the real API server` },
    { pods: mocked, peaks: onMock, what: `${shown(mocked)} Pods, from a mock of the list` },
  ];
  const bare = where === 'own' ? await stage.eachRound(() => bareGrowth(stage, plane, crowded, real)) : [];
  return { alone, cases, bare };
}

function row(about: string, where: 'own' | 'other', real: number, mocked: number): Row {
  return {
    about,
    rounds: 1,
    async run(stage) {
      const { alone, cases, bare } = await measure(stage, where, real, mocked);
      const figures = cases.map(({ pods, peaks, what }): Figure =>
        where === 'other'
          ? {
              what,
              values: peaks.map((peak, n) => peak / alone[n]),
              unit: '× alone',
              target: ['at most', 1.25],
            }
          : {
              what,
              values: peaks.map((peak, n) => (peak - alone[n]) / pods / 1000),
              unit: 'KB each',
              target: ['under', 2],
            },
      );
      if (where === 'own') {
        // Any long list makes V8 grow its young generation once. The difference between two sizes leaves that out.
        const [few, many] = cases;
        const values = many.peaks.map((peak, n) => (peak - few.peaks[n]) / (many.pods - few.pods) / 1000);
        figures.push(
          { what: 'Each further Pod, between these two sizes', values, unit: 'KB' },
          {
            what: `${few.what}, for a bare lister`,
            values: bare.map((growth) => growth / real / 1000),
            unit: 'KB each',
          },
        );
      }
      return [
        { what: 'Peak with one pool alone', values: alone.map((peak) => peak / MIB), unit: 'MiB' },
        ...figures,
      ];
    },
  };
}

export const podsElsewhere = (real = 6000, mocked = 60_000) =>
  row(
    'peak memory of --all-namespaces beside unrelated Pods of 8 KB in another namespace',
    'other',
    real,
    mocked,
  );

export const podsAlongside = (real = 6000, mocked = 60_000) =>
  row("peak memory for each unrelated Pod of 8 KB in the pool's own namespace", 'own', real, mocked);

export const newNamespace: Row = {
  about: 'the first pool of a namespace that has 500 unrelated Pods, under --all-namespaces',
  rounds: 3,
  async run(stage) {
    const plane = await startControlPlane();
    stage.atEnd(() => plane.stop());
    const { namespace } = await clusterBackend(plane, true);
    await startOperator(stage, plane, namespace, await addPool(plane, namespace));
    const values = await stage.eachRound(async () => {
      const fresh = await plane.createNamespace();
      await addUnrelatedPods(plane, fresh, 500);
      const start = performance.now();
      const entry = await addPool(plane, fresh);
      await eventually(async () => assert.equal((await fetch(entry)).status, 200), PATIENCE_MS);
      return (performance.now() - start) / 1000;
    });
    return [{ what: 'Served after', values, unit: 's', target: ['at most', 2] }];
  },
};
