import { expect, test } from '@jest/globals';
import { systemClock } from '../../../src/async/clock.js';
import { PoolState } from '../../../src/controller/leading/pool-state.js';
import { StatusWriter } from '../../../src/controller/reconcile/status-writer.js';
import { pool } from '../pool/fixtures.js';

test("under an earlier release's CRD, which drops the new fields, a status is written only when it changes", async () => {
  let object = { status: {} };
  let writes = 0;
  const store = {
    patch(_kind, _name, { status: { provenTemplateHash, window, ...status } }) {
      writes++;
      return Promise.resolve({ status });
    },
  };
  const pools = { named: () => object, absorb: (next) => (object = next) };
  const context: any = { store, clock: systemClock, caches: { pools }, registry: { overlapsOf: () => [] } };
  const state = new PoolState(pool(), { offered() {}, left() {} });
  state.matcher.rollout.provenHash = 'v1';
  const writer = new StatusWriter(context, state, { warning() {} } as any);
  await writer.write();
  await writer.write();
  expect(writes).toBe(1);
  state.settings = pool({ paused: true });
  await writer.write();
  expect(writes).toBe(2);
});
