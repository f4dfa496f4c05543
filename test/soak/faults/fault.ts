import assert from 'node:assert/strict';
import type { Pod } from '../../../src/api/objects.js';
import type { Kind } from '../../../src/kube/store.js';
import { ledgerOf } from '../../../src/pool/ledger/format.js';
import { eventually } from '../../support/eventually.js';
import type { PoolHandle } from '../../support/pool-handle.js';
import type { Random } from '../random.js';
import { PATIENCE_MS, type Stage } from '../stage.js';

const Quotas: Kind = { apiVersion: 'v1', kind: 'ResourceQuota' };

export interface Fault {
  readonly name: string;
  /** About how long it takes. It is dealt only while that much time is left. */
  readonly seconds: number;
  /** Brings the fault about and ends it. May resolve with a remark; rejects if the operator does not cope. */
  strike(stage: Stage, random: Random): Promise<string | void>;
}

export async function nextGrant({ tally }: Stage): Promise<void> {
  const before = tally.granted;
  await eventually(() => assert.ok(tally.granted > before, 'Nobody is admitted any more'), PATIENCE_MS);
}

export async function conditionNames(pool: PoolHandle, reason: string): Promise<void> {
  await eventually(async () => {
    const reasons = (await pool.get())?.status?.conditions?.map((condition) => condition.reason);
    assert.ok(reasons?.includes(reason), `No condition says ${reason}, only: ${reasons?.join(', ')}`);
  }, PATIENCE_MS);
}

/** The pool under test must go on admitting while another pool has this problem. That one is then deleted. */
export async function endure(stage: Stage, other: PoolHandle, reason: string): Promise<void> {
  await conditionNames(other, reason);
  await nextGrant(stage);
  await other.delete();
  await gone(other);
}

export const gone = (pool: PoolHandle) =>
  eventually(async () => assert.ok(!(await pool.get()), 'The deleted pool stays'), PATIENCE_MS);

export const uidsOn = (pod?: Pod) => (pod && ledgerOf(pod)?.tickets.map(({ uid }) => uid)) ?? [];

export function occupiedPod({ world }: Stage, random: Random): Promise<Pod> {
  return eventually(async () => {
    const occupied = (await world.pods()).filter((pod) => uidsOn(pod).length > 0);
    assert.ok(occupied.length > 0, 'No Pod is occupied');
    return random.pick(occupied);
  }, PATIENCE_MS);
}

/** Runs `body` under a quota that refuses every new Pod. If `body` fails, the quota stays. */
export async function withNoRoomForPods({ world }: Stage, namespace: string, body: () => Promise<void>) {
  const metadata = { namespace, name: 'no-more-pods' };
  await world.store.create(Quotas, { metadata, spec: { hard: { pods: '0' } } });
  await eventually(async () => {
    const quota: any = await world.store.get(Quotas, metadata);
    assert.ok(quota.status?.used, 'The quota is not in force');
  }, PATIENCE_MS);
  await body();
  await world.store.delete(Quotas, metadata);
}
