import assert from 'node:assert/strict';
import { Annotation } from '../../../src/api/names.js';
import type { Pod } from '../../../src/api/objects.js';
import { Deployments, Pods, type Kind } from '../../../src/kube/store.js';
import { ledgerOf } from '../../../src/pool/ledger/format.js';
import { isReady } from '../../../src/pool/pods/pod-facts.js';
import { template } from '../../support/builders.js';
import { eventually } from '../../support/eventually.js';
import type { Random } from '../random.js';
import { PATIENCE_MS, SPEC, type Stage } from '../stage.js';
import { conditionNames, nextGrant, type Fault } from './fault.js';

const Quotas: Kind = { apiVersion: 'v1', kind: 'ResourceQuota' };

const uidsOn = (pod?: Pod) => (pod && ledgerOf(pod)?.tickets.map(({ uid }) => uid)) ?? [];

async function setTemplate({ world, version }: Stage, env: Record<string, string> = {}): Promise<void> {
  const spec = { template: template({ env: { VERSION: `${version}`, ...env } }) };
  await world.patch(Deployments, 'app', { spec });
}

/** Ends the app of an occupied Pod, and waits until its tickets have gone. */
async function doom(stage: Stage, random: Random, end: (pod: Pod) => Promise<unknown>): Promise<string> {
  const { world, doomed } = stage;
  const pod = await eventually(async () => {
    const occupied = (await world.pods()).filter((each) => uidsOn(each).length > 0);
    assert.ok(occupied.length > 0, 'No Pod is occupied');
    return random.pick(occupied);
  }, PATIENCE_MS);
  const { name } = pod.metadata;
  const restartsOf = (each: Pod) => each.status!.containerStatuses![0].restartCount ?? 0;
  doomed.set(name, Infinity);
  await stage.unsettling(async () => {
    await end(pod);
    await eventually(async () => {
      const now = await world.store.get(Pods, pod.metadata);
      if (!now) return;
      assert.ok(
        restartsOf(now) > restartsOf(pod) && isReady(now, { path: '/' }),
        `${name} has not recovered`,
      );
      assert.ok(!uidsOn(now).some((uid) => uidsOn(pod).includes(uid)), `${name} has kept its tickets`);
    }, PATIENCE_MS);
  });
  doomed.set(name, Date.now());
  return name;
}

/** The precondition makes the answer one about the Pod as we saw it, occupied or empty. */
async function evict({ world }: Stage, pod: Pod): Promise<'refused' | 'evicted' | 'changed meanwhile'> {
  const { namespace, name, resourceVersion } = pod.metadata;
  const input = JSON.stringify({
    apiVersion: 'policy/v1',
    kind: 'Eviction',
    metadata: { namespace, name },
    deleteOptions: { preconditions: { resourceVersion } },
  });
  const path = `/api/v1/namespaces/${namespace}/pods/${name}/eviction`;
  try {
    await world.plane.kubectl(['create', '--raw', path, '-f', '-'], { input });
  } catch (error) {
    const reason = /\((TooManyRequests|Conflict|NotFound)\)/.exec((error as Error).message)?.[1];
    if (!reason) throw error;
    return reason === 'TooManyRequests' ? 'refused' : 'changed meanwhile';
  }
  assert.equal(uidsOn(pod).length, 0, `The occupied Pod ${name} was evicted`);
  return 'evicted';
}

export const POD_FAULTS: Fault[] = [
  {
    name: 'template-changed',
    seconds: 8,
    strike: (stage) =>
      stage.unsettling(async () => {
        const version = `${++stage.version}`;
        await setTemplate(stage);
        await eventually(
          () => assert.ok(stage.tally.versionsSeen.has(version), 'Nobody gets the new version'),
          PATIENCE_MS,
        );
      }),
  },
  {
    name: 'template-never-ready',
    seconds: 12,
    strike: (stage) =>
      stage.unsettling(async () => {
        await setTemplate(stage, { CRASH_AT_START: 'yes' });
        await conditionNames(stage.pool, 'PodNotReady');
        await nextGrant(stage);
        await setTemplate(stage);
      }),
  },
  {
    name: 'node-drained',
    seconds: 5,
    strike: (stage) =>
      stage.unsettling(async () => {
        const answers = await Promise.all((await stage.world.pods()).map((pod) => evict(stage, pod)));
        return [...new Set(answers)]
          .map((answer) => `${answers.filter((each) => each === answer).length} ${answer}`)
          .join(', ');
      }),
  },
  {
    name: 'pod-crashed',
    seconds: 6,
    strike: (stage, random) =>
      doom(stage, random, ({ metadata }) =>
        // The app may exit before its answer is out.
        fetch(`http://127.0.0.1:${metadata.annotations![Annotation.port]}/do/crash`).catch(() => undefined),
      ),
  },
  {
    name: 'pod-deleted',
    seconds: 5,
    strike: (stage, random) => doom(stage, random, ({ metadata }) => stage.world.deletePod(metadata.name)),
  },
  {
    name: 'quota-reached',
    seconds: 8,
    async strike(stage) {
      const { world, pool } = stage;
      const metadata = { namespace: world.namespace, name: 'no-more-pods' };
      await world.store.create(Quotas, { metadata, spec: { hard: { pods: '0' } } });
      await eventually(async () => {
        const quota: any = await world.store.get(Quotas, metadata);
        assert.ok(quota.status?.used, 'The quota is not in force');
      }, PATIENCE_MS);
      // So that the pool wants a Pod, however full or empty it is.
      await pool.edit({ spareTickets: 100, maxScaledPods: 2 * SPEC.maxScaledPods });
      await conditionNames(pool, 'PodCreateFailed');
      await pool.edit(SPEC);
      await world.store.delete(Quotas, metadata);
    },
  },
];
