import { expect } from '@jest/globals';
import { Annotation } from '../../src/api/names.js';
import { Pods } from '../../src/kube/store.js';
import { podDraft } from '../control-plane/drafts.js';
import { startFaultProxy } from '../control-plane/fault-proxy.js';
import { deployment } from '../support/builders.js';
import { eventually } from '../support/eventually.js';
import { scenario } from '../support/scenario.js';
import type { World } from '../support/world.js';

async function addPoolElsewhere(world: World) {
  const namespace = await world.plane.createNamespace();
  await world.create({
    ...deployment({ replicas: 0, env: { VERSION: 'elsewhere' } }),
    metadata: { name: 'app', namespace },
  });
  return world.addPool({ maxScaledPods: 1 }, 'app', namespace);
}

scenario('an operator for one namespace leaves the others alone', async (world) => {
  const elsewhere = await addPoolElsewhere(world);
  const pool = await world.serve();
  expect(await (await world.operator.admin('/pools')).json()).toMatchObject([{ namespace: world.namespace }]);
  // This status is the CRD's default.
  expect((await elsewhere.get())?.status).toEqual({ observedGeneration: -1 });
  await Promise.all([pool.delete(), elsewhere.delete()]);
});

scenario(
  'an operator for all namespaces keeps pools of one name apart',
  async (world) => {
    const pools = [await world.serve({}, { env: { VERSION: 'here' } }), await addPoolElsewhere(world)];
    const visits = await Promise.all(pools.map(async (pool) => (await pool.visitor().enter()).visit()));
    expect(visits.map(({ version }) => version)).toEqual(['here', 'elsewhere']);
    await pools[0].until({ activeTickets: 1, scaledPods: 0 });
    await pools[1].until({ activeTickets: 1, scaledPods: 1 });
  },
  { allNamespaces: true },
);

scenario(
  'Pods are read only where a pool is or was, and what a deleted pool left is cleaned up after a restart',
  async (world) => {
    const unrelated = await world.plane.createNamespace();
    await world.store.create(Pods, podDraft(unrelated, 'unrelated'));
    const proxy = await startFaultProxy(world.plane);
    const ledgers = async () =>
      (await world.pods()).flatMap((pod) => pod.metadata.annotations?.[Annotation.tickets] ?? []);
    const watched = () =>
      proxy.openWatches.filter(({ resource }) => resource === 'pods').map(({ namespace }) => namespace);
    try {
      await world.addReplica({ server: proxy.url });
      const pool = await world.serve();
      await (await pool.visitor().enter()).leave();
      await eventually(() => expect(watched()).toContain(world.namespace));
      await eventually(async () => expect((await pool.get())?.metadata.finalizers ?? []).toEqual([]));
      await world.operator.stop();
      await pool.delete();
      expect(await ledgers()).toHaveLength(1);

      await world.operator.start();
      await eventually(async () => expect(await ledgers()).toEqual([]));
      await eventually(() => expect(watched()).not.toContain(world.namespace));
      const wide = proxy.requests.filter(
        ({ namespace = unrelated, selector }) => namespace === unrelated && !selector,
      );
      expect(wide.filter(({ resource = '' }) => /pods|deployments|replicasets/.test(resource))).toEqual([]);
    } finally {
      await proxy.close();
    }
  },
  { allNamespaces: true, replicas: 0 },
);

scenario(
  'a namespace that cannot be listed stops only its own pool, which says why and adds no Pod',
  async (world) => {
    const proxy = await startFaultProxy(world.plane);
    try {
      await world.addReplica({ server: proxy.url });
      await world.leader();
      const namespace = await world.plane.createNamespace();
      const heal = proxy.inject(500, {
        when: (request) =>
          request.verb === 'list' && request.resource === 'pods' && request.namespace === namespace,
      });
      await world.create({ ...deployment(), metadata: { name: 'app', namespace } });
      const pool = await world.addPool({ spareTickets: 1, maxScaledPods: 1 }, 'app', namespace);
      expect(await pool.condition('Ready', 'False', 'NamespaceUnreadable')).toContain('from the fault proxy');
      await (await (await world.serve()).visitor().enter()).visit();
      expect((await world.store.list(Pods, { namespace })).items).toHaveLength(1);
      heal();
      await (await pool.visitor().enter()).visit();
      await pool.condition('Degraded', 'False', 'AsExpected');
    } finally {
      await proxy.close();
    }
  },
  { allNamespaces: true, replicas: 0 },
);
