import { expect } from '@jest/globals';
import { Annotation } from '../../src/api/names.js';
import { Pods } from '../../src/kube/store.js';
import { eventually } from '../support/eventually.js';
import type { PoolHandle } from '../support/pool-handle.js';
import { backend, scenario } from '../support/scenario.js';
import { echo, type Visitor, type VisitorOptions } from '../support/visitor.js';

const replicas = 2;

/** Asks until a leader answers. */
function positionOf(visitor: Visitor): Promise<number> {
  return eventually(async () => {
    const { status, json } = await visitor.ask();
    expect([status, json.reason]).toEqual([202, undefined]);
    return json.position;
  }, 45_000);
}

function showing(pool: PoolHandle, place: string, options?: VisitorOptions): Visitor {
  return Object.assign(pool.visitor(options), { place });
}

scenario(
  "a place that is forged, spent or another pool's only gets its bearer to the end of the queue",
  async (world) => {
    const [pool, other] = await Promise.all([world.serve(), world.serve({}, { name: 'other' })]);
    const via = () => world.replicas.at(-1)!.host;
    await other.seat(1);
    const [{ place: foreign }] = await other.queue(1);
    const [first] = await pool.seat(1);
    const [second, third, honest] = await pool.queue(3, { via });
    const [ended, live] = [second.place!, third.place!];
    await first.leave();
    await second.enter();
    await second.leave();
    await third.enter();

    const [version, id, , ...rest] = honest.place!.split('.');
    const forged = [[version, id, 1, ...rest].join('.'), [version, 'f'.repeat(16), 1, ...rest].join('.')];
    for (const place of [...forged, foreign!, 'first, please'])
      await expect(showing(pool, place, { via }).watch()).rejects.toThrow('403');

    const line = [honest];
    const expectLast = async (places: string[]) => {
      for (const place of places) {
        line.push(showing(pool, place, { via }));
        expect(await positionOf(line.at(-1)!)).toBe(line.length);
      }
      expect(await positionOf(honest)).toBe(1);
    };
    await expectLast([...forged, foreign!, 'first, please', ended, live]);

    await world.operator.restart('SIGKILL');
    for (const visitor of line) await positionOf(visitor);
    await expectLast([ended, live]);

    // Nor does any of them open a slot that is on offer, and one place makes one ticket however many show it.
    await Promise.all([honest.watch(), line[1].watch()]);
    await third.leave();
    for (const place of [...forged, foreign!, ended, live])
      expect(await showing(pool, place).ask()).toMatchObject({ status: 202 });
    await pool.edit({ ticketsPerPod: 2 });
    const twins = [honest, showing(pool, honest.place!)];
    await Promise.all(twins.map((twin) => twin.ask()));
    expect(new Set(twins.flatMap(({ url }) => url ?? [])).size).toBe(1);
  },
  { replicas },
);

scenario(
  'a Pod with a damaged annotation keeps its holders, gets no new one, and is never removed',
  async (world) => {
    const spec = { ticketsPerPod: 2, maxScaledPods: 2, cooldownSeconds: 0 };
    const pool = await world.serve(spec, { replicas: 0 });
    const via = () => world.replicas.at(-1)!.host;
    const [holder] = await pool.seat(1, { via });
    const name = await holder.pod();
    const socket = await holder.connect();
    const intact = (await world.pods())[0].metadata.annotations![Annotation.tickets];
    const annotate = (text: string) =>
      world.patch(Pods, name, { metadata: { annotations: { [Annotation.tickets]: text } } });
    const expectPassedOver = async () => {
      const [newcomer] = await pool.seat(1, { via });
      expect(await newcomer.pod()).not.toBe(name);
      await newcomer.leave();
      // The other Pod goes for being empty, so the pool has looked for such Pods.
      await eventually(async () => {
        expect((await world.pods()).map(({ metadata }) => metadata.name)).toEqual([name]);
      }, 45_000);
    };

    await annotate(intact.slice(0, -10));
    expect(await pool.event('TicketsDamaged')).toMatchObject({
      type: 'Warning',
      message: expect.stringContaining(name),
    });
    await pool.condition('Degraded', 'True', 'TicketsDamaged');
    await expectPassedOver();
    expect(await echo(socket, 'still here')).toBe('still here');
    for (const { host } of world.replicas) {
      holder.via = () => host;
      expect(await holder.pod()).toBe(name);
    }

    // A new process has never seen the tickets, and knows them only once the annotation is fixed.
    await world.operator.restart('SIGKILL');
    await expectPassedOver();
    holder.via = () => world.operator.host;
    // The checker would take the ticket's return for a second grant.
    world.checker.granted.clear();
    await annotate(intact);
    await pool.condition('Degraded', 'False', 'AsExpected');
    expect(await eventually(() => holder.pod())).toBe(name);
  },
  { replicas },
);

if (backend === 'memory') {
  scenario(
    'a spent place stays spent after a restart, although its single-use Pod is gone',
    async (world) => {
      const pool = await world.serve({ podReuse: 'Never', maxScaledPods: 1 }, { replicas: 0 });
      const [first, second, honest] = await pool.queue(3);
      const spent = first.place!;
      await (await first.enter()).leave();
      await second.enter();

      await world.operator.restart();
      expect(await positionOf(honest)).toBe(1);
      expect(await positionOf(showing(pool, spent))).toBe(2);
    },
  );
}
