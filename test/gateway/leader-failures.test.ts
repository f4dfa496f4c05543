/** What visitors, the log and the metrics show when the leader's own code throws, or its writes fail. */
import { afterEach, expect, jest, test } from '@jest/globals';
import { Allocator } from '../../src/controller/allocation/allocator.js';
import { LinkServer } from '../../src/gateway/resume/link-server.js';
import { ApiError, Leases, Pods } from '../../src/kube/store.js';
import { RESUME_SUBPROTOCOL } from '../../src/pool/script-protocol/resume.js';
import { CurrentLeader } from '../../src/replicas/current-leader.js';
import { eventually } from '../support/eventually.js';
import { withWorld } from '../support/world.js';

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

test('a bug in opening a resumable socket is logged as ours, and not blamed on the Pod', () =>
  withWorld({}, async (world) => {
    const pool = await world.serve({ session: { reconnectSeconds: 30 } });
    const [holder] = await pool.hold(1);
    jest.spyOn(LinkServer.prototype, 'accept').mockImplementation(() => {
      throw new TypeError('no such link');
    });
    const socket = holder.open(new URL(`${holder.url}ws`), [RESUME_SUBPROTOCOL]);
    await eventually(() => expect(socket.readyState).toBe(socket.CLOSED), 5000);
    expect(errorsIn(world.operator.log)).toMatchObject([{ pool: 'default/app', error: 'no such link' }]);
    expect(await world.operator.metric('ticketpool_upstream_errors_total')).toBe(0);
    world.operator.log = '';
  }));

test('a visitor who asks a follower while the leader frees the Lease is served by the next leader', () =>
  withWorld({ replicas: 2 }, async (world) => {
    const pool = await world.serve();
    const leader = await world.leader();
    const follower = world.replicas.find((replica) => replica !== leader)!;
    const { store } = world;
    const patch = store.patch.bind(store);
    let answer;
    const request = jest.spyOn(CurrentLeader.prototype, 'askOrFail');
    jest.spyOn(store, 'patch').mockImplementation(async (kind, name, change: any, ...rest) => {
      if (kind.kind === Leases.kind && change.spec?.holderIdentity === '') {
        request.mockClear();
        answer = pool.visitor({ via: () => follower.host }).ask();
        await eventually(() => expect(request).toHaveBeenCalled());
      }
      return patch(kind, name, change, ...rest);
    });
    await leader.stop('SIGTERM');
    const { status, json } = await answer;
    expect([status, json.reason]).toEqual([201, undefined]);
  }));

test('a call that is under way when the leader drops its links goes to the next leader', () =>
  withWorld({ replicas: 2 }, async (world) => {
    const pool = await world.serve();
    const [leader, follower] = world.replicas;
    const request = jest.spyOn(Allocator.prototype, 'request').mockReturnValueOnce(new Promise(() => {}));
    const answer = pool.visitor({ via: () => follower.host }).ask();
    await eventually(() => expect(request).toHaveBeenCalled());
    await leader.stop('SIGTERM');
    const { status, json } = await answer;
    expect([status, json.reason]).toEqual([201, undefined]);
  }));
