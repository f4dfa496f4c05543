/** What the owner of another namespace can do. The pool under test must not notice. */
import { Deployments, Pods } from '../../../src/kube/store.js';
import { deployment } from '../../support/builders.js';
import { PATIENCE_MS, SPEC } from '../stage.js';
import { endure, nextGrant, occupiedPod, withNoRoomForPods, type Fault } from './fault.js';

export const TENANT_FAULTS: Fault[] = [
  {
    name: 'tenant-claims-host',
    seconds: 4,
    async strike(stage, random) {
      // It asks for the very path at which the sessions of an occupied Pod lie.
      const { metadata } = await occupiedPod(stage, random);
      const routing = { domain: SPEC.routing.domain, basePath: `/app/${metadata.name}/` };
      const spec = { port: stage.pool.port, routing };
      const thief = await stage.world.addPool(spec, 'thief', stage.tenant.metadata.namespace);
      await endure(stage, thief, 'AddressConflict');
    },
  },
  {
    name: 'tenant-copies-pod',
    seconds: 5,
    async strike(stage, random) {
      const { world, tenant } = stage;
      const { metadata, spec } = await occupiedPod(stage, random);
      const copy = { namespace: tenant.metadata.namespace, name: metadata.name };
      const { labels, annotations } = metadata;
      await world.store.create(Pods, { metadata: { ...copy, labels, annotations }, spec });
      await nextGrant(stage);
      await world.store.delete(Pods, copy);
      return metadata.name;
    },
  },
  {
    name: 'tenant-wants-billions',
    seconds: 10,
    async strike(stage) {
      const { world, tenant, balancer } = stage;
      const metadata = { namespace: tenant.metadata.namespace, name: 'greedy' };
      await withNoRoomForPods(stage, metadata.namespace, async () => {
        await world.store.create(Deployments, {
          ...deployment({ name: 'greedy', replicas: 2 ** 31 - 1 }),
          metadata,
        });
        const spec = { port: tenant.port, routing: { domain: 'greedy.test' }, maxScaledPods: 1 };
        const greedy = await world.addPool(spec, 'greedy', metadata.namespace);
        await greedy.until({}, PATIENCE_MS);
        await greedy.visitor({ via: balancer.pick }).ask();
        await endure(stage, greedy, 'PodCreateFailed');
        // In the foreground, so that the quota outlasts the ReplicaSet.
        await world.plane.kubectl([
          'delete',
          'deployment/greedy',
          '--cascade=foreground',
          '-n',
          metadata.namespace,
        ]);
      });
    },
  },
];
