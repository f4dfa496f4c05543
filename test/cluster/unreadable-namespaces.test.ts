import { expect } from '@jest/globals';
import { Leases } from '../../src/kube/store.js';
import { startFaultProxy, type ApiRequest, type FaultProxy } from '../control-plane/fault-proxy.js';
import { deployment } from '../support/builders.js';
import { via } from '../support/crowd.js';
import { eventually } from '../support/eventually.js';
import { scenario } from '../support/scenario.js';
import type { World } from '../support/world.js';

async function serveElsewhere(world: World, spec = {}) {
  const namespace = await world.plane.createNamespace();
  await world.create({ ...deployment(), metadata: { name: 'app', namespace } });
  const pool = await world.addPool({ ticketsPerPod: 2, ...spec }, 'app', namespace);
  await pool.until({ state: 'Ready', readyPods: 1 });
  const isRead = ({ verb, ...request }: ApiRequest) =>
    request.namespace === namespace && (verb === 'list' || verb === 'watch');
  return { namespace, pool, isRead };
}

function behindProxy(name: string, body: (world: World, proxy: FaultProxy) => Promise<void>) {
  scenario(
    name,
    async (world) => {
      const proxy = await startFaultProxy(world.plane);
      try {
        await world.addReplica({ server: proxy.url });
        await world.leader();
        await world.addReplica({ server: proxy.url });
        await body(world, proxy);
      } finally {
        await proxy.close();
      }
    },
    { allNamespaces: true, replicas: 0, timeoutMs: 240_000 },
  );
}

behindProxy(
  'a namespace that cannot be read holds up neither the next leader nor a start, and is forgotten with its pool',
  async (world, proxy) => {
    const [first, second] = world.replicas;
    const good = await world.serve({ ticketsPerPod: 2 });
    const bad = await serveElsewhere(world);
    const [holder] = await bad.pool.hold(1, via(second));
    await bad.pool.until({ activeTickets: 1 });
    const heal = proxy.inject(403, { when: bad.isRead });
    proxy.expireWatches(bad.isRead);
    await bad.pool.condition('Degraded', 'True', 'NamespaceUnreadable');

    await first.stop('SIGTERM');
    await good.hold(1, via(second));
    await bad.pool.condition('Ready', 'False', 'NamespaceUnreadable');
    await bad.pool.until({ activeTickets: 1, freeTickets: 0 });
    await holder.visit();
    const [waiting] = await bad.pool.queue(1, via(second));
    await first.start();
    await good.hold(1, via(first));

    heal();
    await waiting.enter();
    await bad.pool.until({ state: 'Ready', activeTickets: 2 });

    await Promise.all([holder.leave(), waiting.leave()]);
    await eventually(async () => expect((await bad.pool.get())?.metadata.finalizers ?? []).toEqual([]));
    proxy.inject(403, { when: bad.isRead });
    proxy.expireWatches(bad.isRead);
    await bad.pool.delete();
    await eventually(async () => {
      const record = await world.store.get(Leases, {
        namespace: world.namespace,
        name: 'ticketpool-namespaces',
      });
      const namespaces = record?.metadata.annotations?.['ticketpool.dev/namespaces'].split(',');
      expect(namespaces).toContain(world.namespace);
      expect(namespaces).not.toContain(bad.namespace);
    });
  },
);
