/** Changes of the app's Deployment, good and bad. */
import assert from 'node:assert/strict';
import { Deployments } from '../../../src/kube/store.js';
import { template } from '../../support/builders.js';
import { eventually } from '../../support/eventually.js';
import { isReady } from '../pod-readings.js';
import { PATIENCE_MS, type Stage } from '../stage.js';
import { conditionNames, nextGrant, type Fault } from './fault.js';

const setDeployment = ({ world }: Stage, spec: object) => world.patch(Deployments, 'app', { spec });

const setTemplate = (stage: Stage, env: Record<string, string> = {}) =>
  setDeployment(stage, { template: template({ env: { VERSION: `${stage.version}`, ...env } }) });

/** Visitors must go on being seated while the template has this variable, which breaks the app. */
async function whileBroken(stage: Stage, variable: string, meanwhile: () => Promise<void>): Promise<void> {
  await setTemplate(stage, { [variable]: '1000' });
  await conditionNames(stage.pool, 'PodNotReady');
  await meanwhile();
  await setTemplate(stage);
  await eventually(() => {
    const broken = [...stage.pods.values()].filter(({ spec }) => JSON.stringify(spec).includes(variable));
    assert.equal(broken.length, 0, 'A Pod of the broken template stays');
  }, PATIENCE_MS);
}

export const ROLLOUT_FAULTS: Fault[] = [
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
    strike: (stage) => stage.unsettling(() => whileBroken(stage, 'CRASH_AT_START', () => nextGrant(stage))),
  },
  {
    // Whoever is seated on one of its Pods loses the session, and so fails the run.
    name: 'template-flaps',
    seconds: 20,
    strike: (stage) =>
      stage.unsettling(async () => {
        await setDeployment(stage, { minReadySeconds: 10 });
        await whileBroken(stage, 'CRASH_AFTER_MS', () => nextGrant(stage));
        await setDeployment(stage, { minReadySeconds: 0 });
      }),
  },
  {
    name: 'base-pod-outdated',
    seconds: 30,
    strike: (stage) =>
      stage.unsettling(async () => {
        const { world, tally } = stage;
        await setDeployment(stage, { replicas: 1 });
        const name = await eventually(async () => {
          const [pod] = (await world.pods('base')).filter(isReady);
          assert.ok(pod, 'No base Pod is ready');
          return pod.metadata.name;
        }, PATIENCE_MS);
        const granted = () => tally.tickets.filter(({ pod }) => pod === name).length;
        await whileBroken(stage, 'CRASH_AT_START', async () => {
          const before = granted();
          await eventually(
            () => assert.ok(granted() > before, `Nobody is seated on ${name}`),
            2 * PATIENCE_MS,
          );
        });
        // A Deployment removes its Pods whoever is on them.
        await stage.dooming(name, async () => {
          await setDeployment(stage, { replicas: 0 });
          await eventually(() => assert.ok(!stage.pods.has(name), `${name} stays`), PATIENCE_MS);
        });
      }),
  },
];
