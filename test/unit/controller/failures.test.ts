/** What visitors, the log and the metrics show when the leader's own code throws, or its writes fail. */
import { afterEach, expect, jest, test } from '@jest/globals';
import { Allocator } from '../../../src/controller/allocation/allocator.js';
import { ApiError, Pods } from '../../../src/kube/store.js';
import { eventually } from '../../support/eventually.js';
import { withWorld } from '../../support/world.js';

afterEach(() => void jest.restoreAllMocks());

const errorsIn = (log: string) =>
  log
    .split('\n')
    .filter((line) => line.includes('"level":"error"'))
    .map((line) => JSON.parse(line));

test('a bug in the leader is an InternalError to visitors of every replica, and is logged once and counted', () =>
  withWorld({ replicas: 2 }, async (world) => {
    const pool = await world.serve();
    const leader = await world.leader();
    const bug = new TypeError('no such slot', { cause: new RangeError('index 7') });
    const request = jest.spyOn(Allocator.prototype, 'request').mockRejectedValue(bug);

    for (const { host } of world.replicas)
      expect(await pool.visitor({ via: () => host }).ask()).toMatchObject({
        status: 500,
        json: { reason: 'InternalError' },
      });
    const logged = world.replicas.flatMap(({ log }) => errorsIn(log));
    expect(logged).toMatchObject([{ pool: 'default/app', error: 'no such slot' }]);
    expect(logged[0].stack).toMatch(/failures\.test\.ts[^]*RangeError: index 7/);
    expect(await leader.metric('ticketpool_internal_errors_total')).toBe(2);
    expect(await pool.condition('Degraded', 'True', 'InternalError')).toContain('no such slot');

    request.mockRestore();
    await pool.hold(1);
    // This bug was meant, so the world must not take it for a fault.
    leader.log = '';
  }));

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
    await world.fastForward(1);
    await eventually(() => expect(failed).toBeGreaterThan(0));
    const answer = holder.get();
    for (let second = 0; second < 8; second++) await world.fastForward(1);
    expect((await answer).status).toBe(200);
  }));
