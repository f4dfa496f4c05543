/**
 * `npm run bench:recovery -- [row…]`: how long admission pauses when the leader goes, how soon kubectl shows a change,
 * and what many or large objects cost.
 */
import assert from 'node:assert/strict';
import { setTimeout as sleep } from 'node:timers/promises';
import { parseArgs } from 'node:util';
import { installBinaries } from '../control-plane/binaries.js';
import { startControlPlane } from '../control-plane/control-plane.js';
import { via } from '../support/crowd.js';
import { eventually } from '../support/eventually.js';
import { withWorld, type World, type WorldOptions } from '../support/world.js';
import { largeReplicaSets, manyNamespaces, manyWindows } from './tenant-rows.js';

const ROUNDS = 3;

async function timed(work: () => Promise<unknown>): Promise<number> {
  const start = performance.now();
  await work();
  return (performance.now() - start) / 1000;
}

function print(what: string, seconds: number[]): void {
  console.log(`${what}: ${seconds.map((one) => one.toFixed(2)).join(', ')} s`);
}

async function failOver(world: World): Promise<void> {
  const pool = await world.serve({ ticketsPerPod: 100 });
  const shown: number[] = [];
  for (let free = 99; free >= 90; free--) {
    await pool.seat(1);
    const table = () => world.plane.kubectl(['get', 'ticketpools', '--no-headers', '-n', world.namespace]);
    shown.push(
      await timed(() => eventually(async () => assert.equal((await table()).split(/ +/)[2], `${free}`))),
    );
  }
  print('From a grant to the right FREE in kubectl', shown);

  for (const signal of ['SIGTERM', 'SIGKILL'] as const) {
    const pauses: number[] = [];
    for (let round = 0; round < ROUNDS; round++) {
      // So that the rounds meet different moments of the Lease's 2 s period.
      await sleep(1000 + (2000 * round) / ROUNDS);
      const leader = await world.leader();
      const visitor = pool.visitor(via(world.replicas.find((replica) => replica !== leader)!));
      pauses.push(await timed(() => leader.stop(signal).then(() => visitor.enter())));
      await leader.start();
    }
    print(`From ${signal} of the leader to the next grant`, pauses);
  }
}

const TENANTS = { allNamespaces: true, replicas: 0 };
const ROWS: Record<string, [WorldOptions, (world: World) => Promise<void>]> = {
  failover: [{ replicas: 3 }, failOver],
  namespaces: [TENANTS, manyNamespaces],
  replicasets: [TENANTS, largeReplicaSets],
  windows: [TENANTS, (world) => manyWindows(world, 0)],
  'windows-except': [TENANTS, (world) => manyWindows(world, 366)],
};

// With --command, another build's dist/src/cli/main.js is measured.
const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: { command: { type: 'string' } },
});
const names = positionals.length > 0 ? positionals : Object.keys(ROWS);
for (const name of names)
  assert.ok(name in ROWS, `No row "${name}". Choose from: ${Object.keys(ROWS).join(', ')}`);
installBinaries();
for (const [options, measure] of names.map((name) => ROWS[name])) {
  const plane = await startControlPlane();
  await withWorld({ plane, ...options, ...values }, measure).finally(() => plane.stop());
}
