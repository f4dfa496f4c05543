import { expect } from '@jest/globals';
import { once } from 'node:events';
import { Budgets, Deployments, Pods } from '../../src/kube/store.js';
import { deployment } from '../support/builders.js';
import { assertUndisturbed, holdersVia, queueVia } from '../support/crowd.js';
import { eventually } from '../support/eventually.js';
import { limitPods } from '../support/quota.js';
import { scenario } from '../support/scenario.js';

const SAFE = 'cluster-autoscaler.kubernetes.io/safe-to-evict';
const KARPENTER = 'karpenter.sh/do-not-disrupt';
const PAGE = { accept: 'text/html', 'sec-fetch-mode': 'navigate', 'sec-fetch-dest': 'document' };

const getPod = (world, name) => world.store.get(Pods, { namespace: world.namespace, name });

/** As `kubectl drain` asks for each Pod of a node. */
function evict(world, name) {
  const input = JSON.stringify({ apiVersion: 'policy/v1', kind: 'Eviction', metadata: { name } });
  return world.plane.kubectl(
    ['create', '--raw', `/api/v1/namespaces/${world.namespace}/pods/${name}/eviction`, '-f', '-'],
    { input },
  );
}

scenario(
  'the Eviction API refuses an occupied Pod and allows an empty one, until protection is turned off',
  async (world) => {
    const pool = await world.serve(
      { spareTickets: 3, maxScaledPods: 2 },
      { annotations: { [KARPENTER]: 'false' } },
    );
    const holders = await holdersVia(pool, [world.operator, world.operator]);
    const [budget]: any[] = await world.list(Budgets);
    // The API server tells a client to retry for as long as the budget has no status.
    await eventually(async () =>
      expect(await world.list(Budgets)).toMatchObject([{ status: { currentHealthy: 2 } }]),
    );
    expect(budget.metadata.ownerReferences).toMatchObject([{ uid: pool.metadata.uid }]);

    await holders[1].visitor.get('do/unready');
    await pool.until({ readyPods: 2 });
    for (const { pod } of holders) {
      await expect(evict(world, pod)).rejects.toThrow(/disruption budget/);
      expect((await getPod(world, pod)).metadata.annotations).toMatchObject({
        [SAFE]: 'false',
        [KARPENTER]: 'false',
      });
    }
    const empty = (await world.pods()).find(
      ({ metadata }) => !holders.some(({ pod }) => pod === metadata.name),
    )!;
    await evict(world, empty.metadata.name);
    await eventually(async () => expect(await getPod(world, empty.metadata.name)).toBeUndefined());
    await assertUndisturbed(holders);

    await pool.edit({ evictionProtection: false });
    await eventually(async () => {
      expect(await world.list(Budgets)).toEqual([]);
      expect((await getPod(world, holders[0].pod)).metadata.annotations[SAFE]).toBeUndefined();
    });
    await evict(world, holders[0].pod);
    await pool.until({ activeTickets: 1 });
  },
);

scenario(
  'the holders of a Pod that crashes or is deleted are told, and the cause is named',
  async (world) => {
    const pool = await world.serve({ spareTickets: 3, maxScaledPods: 3 }, { replicas: 0 });
    const [crashed, deleted, bystander] = await holdersVia(pool, [
      world.operator,
      world.operator,
      world.operator,
    ]);
    const queue = await queueVia(pool, [world.operator]);

    const closed = [once(crashed.socket, 'close'), once(deleted.socket, 'close')];
    await crashed.visitor.get('do/crash');
    expect(await pool.condition('Degraded', 'True', 'PodLost')).toMatch(`Pod ${crashed.pod} crashed`);
    expect(await pool.event('PodLost')).toMatchObject({ type: 'Warning' });
    await world.deletePod(deleted.pod);
    await Promise.all(closed);
    await pool.until({ activeTickets: 2, freeTickets: 1, scaledPods: 3 });

    for (const { visitor } of [crashed, deleted]) {
      expect(await visitor.get('', PAGE)).toMatchObject({
        status: 403,
        text: expect.stringContaining('The app crashed, or was stopped'),
      });
    }
    expect(queue.admitted).toHaveLength(1);
    expect(await (await deleted.visitor.enter()).pod()).not.toBe(deleted.pod);
    await assertUndisturbed([bystander]);
  },
);

scenario('a Pod that never gets ready is replaced, each time later', async (world) => {
  const app: any = deployment({ replicas: 0, env: { START_GATE: 'never' } });
  app.spec.progressDeadlineSeconds = 1;
  await world.create(app);
  const pool = await world.addPool({ spareTickets: 1, maxScaledPods: 1 });
  const times = (message) =>
    world.operator.log
      .split('\n')
      .flatMap((line) => (line.includes(`"${message}"`) ? [Date.parse(JSON.parse(line).time)] : []));
  await eventually(() => expect(times('Pod added').length).toBeGreaterThanOrEqual(4), 60_000);

  const [added, removed] = [times('Pod added'), times('Pod removed')];
  expect(added[2] - removed[1]).toBeGreaterThanOrEqual(1000);
  expect(added[3] - removed[2]).toBeGreaterThanOrEqual(2000);
  expect(await pool.condition('Degraded', 'True', 'PodNotReady')).toMatch(/did not become ready/);
  expect((await pool.event('PodNotReady')).type).toBe('Warning');
});

scenario('a quota that refuses a Pod is named, and the pool grows once it is lifted', async (world) => {
  const pool = await world.serve({ maxScaledPods: 2 });
  const holders = await holdersVia(pool, [world.operator]);
  const lift = await limitPods(world, 1);

  const queue = await queueVia(pool, [world.operator, world.operator]);
  expect(await pool.condition('Degraded', 'True', 'PodCreateFailed')).toMatch('exceeded quota: few-pods');
  await pool.condition('ScalingLimited', 'True', 'PodCreateFailed');
  expect((await pool.event('PodCreateFailed')).message).toMatch('exceeded quota');

  await lift();
  await pool.until({ state: 'Ready', activeTickets: 3 });
  await eventually(() => expect(queue.admitted).toHaveLength(2));
  await assertUndisturbed(holders);
  expect((await world.list(Deployments))[0].metadata.generation).toBe(1);
});

scenario('an idle pool has no budget, and its scaled Pod pins no node', async (world) => {
  const pool = await world.serve({ spareTickets: 1, maxScaledPods: 1 }, { replicas: 0 });
  const state = async () => [
    (await world.pods())[0].metadata.annotations![SAFE],
    (await world.list(Budgets)).length,
  ];
  expect(await state()).toEqual(['true', 0]);
  for (let round = 0; round < 2; round++) {
    const [visitor] = await pool.seat(1);
    // Both are in place before the visitor has the ticket.
    expect(await state()).toEqual(['false', 1]);
    await visitor.leave();
    await eventually(async () => expect(await state()).toEqual(['true', 0]));
  }
});
