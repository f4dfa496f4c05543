import { expect } from '@jest/globals';
import { via } from '../support/crowd.js';
import { eventually } from '../support/eventually.js';
import { scenario } from '../support/scenario.js';
import type { VisitorOptions } from '../support/visitor.js';
import type { World } from '../support/world.js';

/** Holders and newcomers come through the leader, and those who wait through the follower. */
const onFollower = (name: string, body: (world: World, follower: VisitorOptions) => Promise<void>) =>
  scenario(name, (world) => body(world, via(world.replicas[1])), { replicas: 2 });

onFollower(
  'the queue is served in order of arrival, by socket and by poll alike',
  async (world, follower) => {
    const pool = await world.serve();
    let [holder] = await pool.seat(1);
    const line = await pool.queue(4, follower);
    expect(line.map(({ positions }) => positions)).toEqual([[1], [2], [3], [4]]);
    const last = line[3];
    const admissions = line.map((visitor, index) =>
      index % 2 ? visitor.enterByWatching() : visitor.enter(),
    );
    await pool.until({ waiting: 4, freeTickets: 0 });

    for (const [index, admission] of admissions.entries()) {
      await eventually(() => expect(last.positions.at(-1)).toBe(4 - index));
      await holder.leave();
      holder = await admission;
      expect(line.map(({ url }) => url !== undefined)).toEqual(line.map((_, other) => other <= index));
    }
    expect([...new Set(last.positions)]).toEqual([4, 3, 2, 1]);
  },
);

onFollower(
  'a slot that is offered to the head of the queue is not for a newcomer',
  async (world, follower) => {
    const pool = await world.serve();
    const [holder] = await pool.seat(1);
    const [head] = await pool.queue(1, follower);
    const watch = await head.watch();
    await holder.leave();
    await eventually(() => expect(watch.offered).toBe(true));
    await pool.queue(1, follower);
    expect(await head.ask()).toMatchObject({ status: 201 });
  },
);

onFollower('a visitor who is away is passed over, and keeps the place', async (world, follower) => {
  const pool = await world.serve();
  const [holder] = await pool.seat(1);
  const [away, present, later] = await pool.queue(3, follower);
  const admissions = [present.enterByWatching(), later.watch()];
  await eventually(() => expect(later.positions.length).toBeGreaterThan(1));
  await world.fastForward(10);
  await pool.until({ waiting: 2 });
  await holder.leave();
  await Promise.all(admissions);
  expect(await away.ask()).toMatchObject({ status: 202, json: { position: 1 } });
  await present.leave();
  await away.enter();
});

onFollower('a full queue refuses newcomers, and keeps those in it', async (world, follower) => {
  const pool = await world.serve({ queue: { maxLength: 2 } });
  await pool.seat(1);
  const [, second] = await pool.queue(2, follower);
  expect(await pool.visitor().ask()).toMatchObject({ status: 503, json: { reason: 'QueueFull' } });
  expect(await second.ask()).toMatchObject({ status: 202, json: { position: 2 } });
});
