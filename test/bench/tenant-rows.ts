/** The rows of `bench:recovery` in which many or large objects stand beside the pool that is measured. */
import assert from 'node:assert/strict';
import { setTimeout as sleep } from 'node:timers/promises';
import { Events, ReplicaSets, TicketPools, type Kind } from '../../src/kube/store.js';
import { deployment, ticketPool } from '../support/builders.js';
import { via } from '../support/crowd.js';
import { eventually } from '../support/eventually.js';
import { freePort } from '../support/free-port.js';
import type { Replica } from '../support/replica.js';
import type { World } from '../support/world.js';
import { peakResidentBytes, residentBytes, stopwatch } from './machine.js';
import { ENVIRONMENT } from './manifest.js';

const Namespaces: Kind = { apiVersion: 'v1', kind: 'Namespace' };
const PATIENCE_MS = 300_000;
/** As long as the time between two looks at a pool that is at rest. */
const IDLE_MS = 30_000;
const mib = (bytes: number) => `${(bytes / 2 ** 20).toFixed(0)} MiB`;

/** With the manifest's memory settings, and the stall probe. */
async function addReplica(world: World): Promise<Replica> {
  const before = process.env;
  process.env = { ...before, ...Object.fromEntries(ENVIRONMENT.map((pair) => pair.split(/=(.*)/))) };
  process.env.NODE_OPTIONS += ` --import ${new URL('stall-probe.mjs', import.meta.url).href}`;
  return world.addReplica().finally(() => (process.env = before));
}

async function inBatches(count: number, create: (index: number) => Promise<unknown>): Promise<void> {
  for (let from = 0; from < count; from += 10)
    await Promise.all(Array.from({ length: Math.min(10, count - from) }, (_, index) => create(from + index)));
}

/** A pool that has scaled to zero. */
async function addIdlePool(world: World, namespace: string, name: string, spec: object): Promise<void> {
  const metadata = { namespace, name };
  await world.create({ ...deployment({ name, replicas: 0 }), metadata });
  await world.create({ ...ticketPool(name, { maxScaledPods: 1, ...spec }), metadata });
}

/** Waits until every pool's stored status fits, and no more Events come. */
async function untilEveryPool(world: World, fits: (status: any) => boolean): Promise<void> {
  let events = -1;
  await eventually(async () => {
    await sleep(3000);
    const before = events;
    events = (await world.store.list(Events, {})).items.length;
    assert.equal(events, before);
    const { items } = await world.store.list(TicketPools, {}, (pool) => ({ ...pool, spec: undefined }));
    assert.ok(
      items.every(({ status }) => fits(status)),
      'Some statuses are not written yet',
    );
  }, PATIENCE_MS);
}

async function printIdleCpu(leader: Replica): Promise<void> {
  // By then V8 has collected the garbage of the start.
  await sleep(15_000);
  const read = stopwatch({ leader: leader.run!.pid! });
  await sleep(IDLE_MS);
  const { seconds, cpu } = read();
  const share = ((100 * cpu.leader) / seconds).toFixed(1);
  console.log(`  The idle leader: ${share}% of a core, ${mib(residentBytes(leader.run!.pid!))}`);
}

export async function manyNamespaces(world: World): Promise<void> {
  console.log('300 namespaces with a pool each');
  const port = await freePort();
  await inBatches(299, async (index) => {
    const name = `idle-${index}`;
    await world.store.create(Namespaces, { metadata: { name } });
    await addIdlePool(world, name, name, { port });
  });
  const leader = await addReplica(world);
  await untilEveryPool(world, ({ state }) => state === 'Ready');
  // Its namespace is the last that a new leader would come to.
  const pool = await world.serve({ ticketsPerPod: 100 });
  const follower = await addReplica(world);
  await printIdleCpu(leader);
  const start = performance.now();
  const stopped = leader.stop('SIGTERM');
  await eventually(() => assert.match(leader.log, /Handing over/));
  await pool.visitor(via(follower)).enter();
  console.log(
    `  From SIGTERM of the leader to the next grant: ${((performance.now() - start) / 1000).toFixed(2)} s`,
  );
  await stopped;
}

export async function manyWindows(world: World, exceptions: number): Promise<void> {
  console.log(
    `200 pools with 100 windows each, which have ${exceptions} exceptions and end in the same minute`,
  );
  const port = await freePort();
  const day = (offset: number) => new Date(Date.now() + offset * 86_400_000).toISOString().slice(0, 10);
  const except = Array.from({ length: exceptions }, (_, index) => day(index + 3));
  const endsAt = Math.ceil((Date.now() + 90_000 + exceptions * 500) / 60_000) * 60_000;
  const timeZone = 'Europe/Berlin';
  const clock = (time: number) => new Date(time).toLocaleTimeString('en-GB', { timeZone }).slice(0, 5);
  const schedule = Array.from({ length: 100 }, (_, index) => ({
    ...{ name: `window ${index}`, tickets: 0, timeZone, except },
    ...{ start: clock(endsAt - (20 + index) * 60_000), end: clock(endsAt) },
  }));
  await inBatches(200, (index) => addIdlePool(world, world.namespace, `class-${index}`, { port, schedule }));
  const leader = await addReplica(world);
  await untilEveryPool(world, ({ window }) => window?.open);
  await printIdleCpu(leader);
  assert.ok(
    Date.now() < endsAt - 1000,
    'Setting up took until the windows had ended. Use a quieter machine.',
  );
  await sleep(endsAt - 1000 - Date.now());
  leader.run!.signal('SIGUSR2');
  await untilEveryPool(world, ({ window }) => window?.open === false);
  leader.run!.signal('SIGUSR2');
  console.log(`  While they end, the ${await eventually(() => /longest turn.*/.exec(leader.log)![0])}`);
}

export async function largeReplicaSets(world: World): Promise<void> {
  console.log('100 ReplicaSets of 1 MB, of no pool, in a namespace that has one');
  await addIdlePool(world, world.namespace, 'app', { port: await freePort() });
  await inBatches(100, (index) => {
    const name = `large-${index}`;
    const { spec } = deployment({ name, replicas: 0, env: { LARGE: name.padEnd(1e6, 'x') } });
    return world.create({ ...ReplicaSets, metadata: { name }, spec });
  });
  const started = addReplica(world).then(() => untilEveryPool(world, ({ state }) => state === 'Ready'));
  const pid = await eventually(() => world.operator.run!.pid!);
  console.log(
    `  The most memory, from the start until it leads: ${mib(await peakResidentBytes(pid, () => started))}`,
  );
}
