/** What ends a session on a Pod, and what must not. */
import { expect } from '@jest/globals';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { Annotation } from '../../src/api/names.js';
import { Pods } from '../../src/kube/store.js';
import { DEAD_NODE_ANNOTATION } from '../../src/local/pod-fields.js';
import { deployment, pod } from '../support/builders.js';
import { assertUndisturbed, holdersVia } from '../support/crowd.js';
import { loseNode } from '../support/dead-node.js';
import { eventually } from '../support/eventually.js';
import { freePort } from '../support/free-port.js';
import { scenario } from '../support/scenario.js';

scenario(
  "a dead node's Pod loses its tickets at its deletion deadline, and then counts for nothing",
  async (world) => {
    const pool = await world.serve({ maxScaledPods: 1 }, { replicas: 0 });
    const [{ visitor, socket, pod: name }] = await holdersVia(pool, [world.operator]);
    const closed = once(socket, 'close');
    await loseNode(world, name);
    expect(await pool.condition('Ready', 'False', 'PodNotReady')).toMatch(/node .* has stopped reporting/);

    const [next] = await pool.queue(1);
    await world.deletePod(name, 1);
    expect(await (await next.enter()).pod()).not.toBe(name);
    await closed;
    expect((await visitor.get()).status).toBe(403);
    expect(await world.operator.metric('ticketpool_tickets_ended_total', { reason: 'pod-lost' })).toBe(1);
    await pool.until({ activeTickets: 1, scaledPods: 1, readyPods: 1 });
    expect(await world.list(Pods)).toHaveLength(2);
  },
);

scenario(
  "a mesh's container gets no traffic, and only the app's replacement ends a session",
  async (world) => {
    const port = await freePort();
    const app = createServer((_, response) => response.end('the app')).listen(port, '127.0.0.1');
    try {
      const container = { ports: [{ containerPort: port }] };
      await world.create(deployment({ replicas: 0, container }));
      const pool = await world.addPool();
      // The Pod runner leaves this Pod alone, so that the test can be its kubelet.
      const meshed: any = pod({ annotations: { [DEAD_NODE_ANNOTATION]: '' }, container });
      meshed.spec.containers.unshift({
        name: 'mesh',
        image: 'mesh',
        ports: [{ containerPort: await freePort() }],
      });
      const { metadata } = await world.create(meshed);
      const report = (ids: Record<string, string>, restartCount: number) => {
        const containerStatuses = Object.entries(ids).map(([name, id]) => ({
          ...{ name, image: name, imageID: '', containerID: `test://${id}`, ready: true, restartCount },
          state: { running: {} },
        }));
        const status = {
          phase: 'Running',
          podIP: '127.0.0.1',
          conditions: [{ type: 'Ready', status: 'True' }],
        };
        return world.store.patch(Pods, metadata, { status: { ...status, containerStatuses } }, 'status');
      };
      await report({ mesh: 'a', app: 'b' }, 2);
      const [visitor] = await pool.seat(1);
      expect((await visitor.get()).text).toBe('the app');

      await report({ mesh: 'c', app: 'b' }, 3);
      await pool.edit({ ticketsPerPod: 2 });
      await pool.until({ activeTickets: 1, freeTickets: 1 });
      expect((await visitor.get()).text).toBe('the app');

      await report({ mesh: 'c', app: 'd' }, 0);
      await eventually(async () => expect((await visitor.get()).status).toBe(403));
    } finally {
      app.close().closeAllConnections();
    }
  },
);

scenario(
  "a copy of an occupied Pod's ledger counts for nothing, also in the early 0.1's form",
  async (world) => {
    const pool = await world.serve();
    const holders = await holdersVia(pool, [world.operator]);
    const { labels, annotations } = (await world.pods())[0].metadata;
    const ledger = annotations![Annotation.tickets];
    const unbound = JSON.stringify(
      JSON.parse(ledger, (key, value) => (key === 'podUid' ? undefined : value)),
    );
    for (const [name, text] of Object.entries({ copy: ledger, 'old-copy': unbound })) {
      // The checker would take the copy for a second grant.
      world.checker.granted.clear();
      const { metadata } = await world.create(
        pod({
          name,
          labels: { app: 'app', 'ticketpool.dev/occupied': labels!['ticketpool.dev/occupied'] },
          annotations: { ...annotations, [Annotation.tickets]: text, [DEAD_NODE_ANNOTATION]: '' },
        }),
      );
      await eventually(async () => {
        const copy = (await world.store.get(Pods, metadata))!.metadata;
        expect(Object.keys({ ...copy.labels, ...copy.annotations }).join()).not.toMatch(
          /tickets|occupied|evict/,
        );
      });
      await pool.until({ activeTickets: 1 });
      await world.deletePod(name);
    }
    await pool.edit({ ticketsPerPod: 2 });
    await assertUndisturbed(holders);
  },
);
