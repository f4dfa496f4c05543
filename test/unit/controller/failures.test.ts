/** What visitors, the log and the metrics show when the leader's own code throws, or its writes fail. */
import { afterEach, expect, jest, test } from '@jest/globals';
import { ApiError, Pods } from '../../../src/kube/store.js';
import { eventually } from '../../support/eventually.js';
import { withWorld } from '../../support/world.js';

afterEach(() => void jest.restoreAllMocks());

test('a holder who comes back gets in, although the write that would end the idle ticket keeps failing', () =>
  withWorld({}, async (world) => {
    const pool = await world.serve({ session: { idleTimeoutSeconds: 1 } });
    const [holder] = await pool.hold(1);
    const { store } = world;
    const patch = store.patch.bind(store);
    let failed = 0;
    jest.spyOn(store, 'patch').mockImplementation((kind, ...rest) => {
      if (kind.kind !== Pods.kind || rest[2] === 'status') return patch(kind, ...rest);
      failed++;
      return Promise.reject(new ApiError(500, 'failed calling webhook'));
    });
    await eventually(() => expect(failed).toBeGreaterThan(0));
    expect((await holder.get()).status).toBe(200);
  }));
