/** Changes of the app's Deployment, good and bad. */
import assert from 'node:assert/strict';
import { Deployments } from '../../../src/kube/store.js';
import { template } from '../../support/builders.js';
import { eventually } from '../../support/eventually.js';
import { isReady, variableOf } from '../pod-readings.js';
import { PATIENCE_MS, type Stage } from '../stage.js';
import { conditionNames, nextGrant, type Fault } from './fault.js';

const setDeployment = ({ world }: Stage, spec: object) => world.patch(Deployments, 'app', { spec });

const setTemplate = (stage: Stage, env: Record<string, string> = {}) =>
  setDeployment(stage, { template: template({ env: { VERSION: `${stage.version}`, ...env } }) });

/** A lull may have to pass before the Pod is needed. */
async function nextGrantOn({ tally }: Stage, isWanted: (pod: string) => boolean): Promise<void> {
  const { length } = tally.tickets;
  const isGranted = () => tally.tickets.slice(length).some(({ pod }) => isWanted(pod));
  await eventually(() => assert.ok(isGranted(), 'Nobody is seated on the outdated Pods'), 2 * PATIENCE_MS);
}

/** Visitors must go on being seated while the template has this variable, which breaks the app. */
async function whileBroken(stage: Stage, variable: string, meanwhile: () => Promise<void>): Promise<void> {
  await setTemplate(stage, { [variable]: '1000' });
  await conditionNames(stage.pool, 'PodNotReady');
  await meanwhile();
  await setTemplate(stage);
  await eventually(() => {
    const broken = [...stage.pods.values()].filter((pod) => variableOf(pod, variable));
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
    // Its Pods get visitors while the others are full, who lose their sessions. The others must go on serving.
    name: 'template-flaps',
    seconds: 20,
    strike: (stage) =>
      stage.unsettling(async () => {
        await setDeployment(stage, { minReadySeconds: 10 });
        await whileBroken(stage, 'CRASH_AFTER_MS', () => nextGrantOn(stage, () => true));
        await setDeployment(stage, { minReadySeconds: 0 });
      }),
  },
  {
    name: 'base-pod-outdated',
    seconds: 30,
    strike: (stage) =>
      stage.unsettling(async () => {
        await setDeployment(stage, { replicas: 1 });
        const name = await eventually(async () => {
          const [pod] = (await stage.world.pods('base')).filter(isReady);
          assert.ok(pod, 'No base Pod is ready');
          return pod.metadata.name;
        }, PATIENCE_MS);
        await whileBroken(stage, 'CRASH_AT_START', () => nextGrantOn(stage, (pod) => pod === name));
        // A Deployment removes its Pods whoever is on them.
        await stage.dooming(name, async () => {
          await setDeployment(stage, { replicas: 0 });
          await eventually(() => assert.ok(!stage.pods.has(name), `${name} stays`), PATIENCE_MS);
        });
      }),
  },
];
