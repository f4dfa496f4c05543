import assert from 'node:assert/strict';
import { eventually } from './eventually.js';
import type { World } from './world.js';

const Quotas = { apiVersion: 'v1', kind: 'ResourceQuota' };

/** Gives a cluster world a quota that its present Pods use up. Returns the function that lifts it. */
export async function limitPods(world: World, count: number): Promise<() => Promise<void>> {
  const quota = await world.create({
    ...Quotas,
    metadata: { name: 'few-pods' },
    spec: { hard: { pods: `${count}` } },
  });
  await eventually(async () =>
    assert.equal((await world.store.get(Quotas, quota.metadata))?.['status']?.used?.pods, `${count}`),
  );
  return () => world.store.delete(Quotas, quota.metadata);
}
