import { once } from 'node:events';
import { createServer } from 'node:net';
import { freePort } from '../../support/free-port.js';
import { Holder } from '../holder.js';
import { IDLE_MS, PATIENCE_MS, SPEC } from '../stage.js';
import { endure, gone, type Fault } from './fault.js';

export const NEIGHBOUR_FAULTS: Fault[] = [
  {
    name: 'neighbour-invalid',
    seconds: 4,
    async strike(stage) {
      const spec = { port: stage.pool.port, podReuse: 'Never', ticketsPerPod: 2 } as const;
      await endure(stage, await stage.world.addPool(spec, 'neighbour'), 'InvalidSpec');
    },
  },
  {
    name: 'neighbour-port-taken',
    seconds: 4,
    async strike(stage) {
      const port = await freePort();
      const squatters = stage.world.replicas.map(({ host }) => createServer().listen(port, host).unref());
      await Promise.all(squatters.map((squatter) => once(squatter, 'listening')));
      await endure(stage, await stage.world.addPool({ port }, 'neighbour'), 'PortUnavailable');
      for (const squatter of squatters) squatter.close();
    },
  },
  {
    name: 'neighbour-deleted',
    seconds: 16,
    async strike(stage, random) {
      const port = random.chance(0.5) ? stage.pool.port : await freePort();
      const spec = { port, maxScaledPods: 1, session: SPEC.session };
      const neighbour = await stage.world.addPool(spec, 'neighbour');
      const visitor = await neighbour.visitor({ via: stage.balancer.pick }).enter(PATIENCE_MS);
      let endsAt = Infinity;
      const session = new Holder(stage, visitor, Date.now(), random).live({
        name: "the neighbour's visitor",
        uses: random.pick(['requests', 'socket'] as const),
        leaves: 'by DELETE',
        isDone: () => Date.now() >= endsAt,
      });
      try {
        await neighbour.delete();
        await neighbour.until({ state: 'Deleting' }, PATIENCE_MS);
      } finally {
        endsAt = Date.now() + IDLE_MS / 2;
        await session;
      }
      await gone(neighbour);
    },
  },
];
