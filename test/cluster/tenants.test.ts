import { expect } from '@jest/globals';
import { deployment } from '../support/builders.js';
import { eventually } from '../support/eventually.js';
import { freePort } from '../support/free-port.js';
import type { PoolHandle } from '../support/pool-handle.js';
import { scenario } from '../support/scenario.js';
import type { World } from '../support/world.js';

/** Its app answers with the tenant's name as its version. */
async function addTenant(world: World, tenant: string, spec: object) {
  const namespace = await world.plane.createNamespace(tenant);
  await world.create({ ...deployment({ env: { VERSION: tenant } }), metadata: { name: 'app', namespace } });
  return world.addPool({ ticketsPerPod: 20, ...spec }, 'app', namespace);
}

/** Whose app a newcomer at this pool's address reaches, through each replica. */
function reached(world: World, pool: PoolHandle) {
  return Promise.all(
    world.replicas.map(
      async ({ host }) => (await (await pool.visitor({ via: () => host }).enter()).visit()).version,
    ),
  );
}

const holds = (pool: PoolHandle, host: string) =>
  eventually(async () => expect((await pool.get())?.status?.hosts).toEqual([host]), 45_000);

scenario(
  'strict: a host stays with the namespace that served it first, on every replica and across a restart',
  async (world) => {
    const port = await freePort();
    const older = await addTenant(world, 'older', { port });
    expect(await older.condition('Ready', 'False', 'InvalidSpec')).toContain('routing.domain');
    await older.edit({ routing: { domain: 'older.localhost' } });
    const owner = await addTenant(world, 'owner', {
      port,
      routing: { domain: 'lab.localhost', basePath: '/' },
    });
    await holds(owner, 'lab.localhost');

    await older.edit({ routing: { domain: 'lab.localhost', basePath: '/older/' } });
    expect(await older.condition('Ready', 'False', 'AddressConflict')).toContain('namespace owner');
    await Promise.all(world.replicas.map((replica) => replica.stop()));
    await Promise.all(world.replicas.map((replica) => replica.start()));
    expect(await reached(world, owner)).toEqual(['owner', 'owner']);
    for (const { host } of world.replicas)
      expect((await older.visitor({ via: () => host }).ask()).status).not.toBe(201);
    await older.condition('Ready', 'False', 'AddressConflict');

    const sibling = await world.addPool(
      { port: await freePort(), routing: { domain: 'lab.localhost' } },
      'second',
      'owner',
    );
    await holds(sibling, 'lab.localhost');
    await owner.edit({ routing: { domain: 'moved.localhost' }, session: { idleTimeoutSeconds: 1 } });
    await holds(owner, 'moved.localhost');
    await older.condition('Ready', 'False', 'AddressConflict');
    await sibling.delete();
    expect(await reached(world, older)).toEqual(['older', 'older']);
  },
  { allNamespaces: true, replicas: 2, flags: ['--host-ownership', 'strict'], timeoutMs: 240_000 },
);

scenario(
  'shared: a pool that takes requests from another namespace gets no holder, and both pools get a Warning',
  async (world) => {
    const port = await freePort();
    const lab = await addTenant(world, 'lab', { port, routing: { basePath: '/lab/' } });
    const holder = await world.visitor(`http://campus.localhost:${port}/lab/`).enter();
    const taker = await addTenant(world, 'taker', {
      port,
      routing: { domain: 'campus.localhost', basePath: '/' },
    });
    for (const pool of [lab, taker]) {
      const message = expect.stringMatching(/^Pool taker\/app .* takes requests from pool lab\/app/);
      expect(await pool.event('AddressOverlap')).toMatchObject({ type: 'Warning', message });
    }
    expect(await reached(world, taker)).toEqual(['taker']);
    expect((await holder.visit()).version).toBe('lab');

    // Under strict ownership the pool without a domain admits nobody, but its holder carries on.
    await world.operator.stop();
    const strict = await world.addReplica({ flags: ['--host-ownership', 'strict'] });
    await lab.condition('Ready', 'False', 'InvalidSpec');
    holder.via = () => strict.host;
    await eventually(async () => expect((await holder.visit()).version).toBe('lab'));
  },
  { allNamespaces: true, timeoutMs: 240_000 },
);
