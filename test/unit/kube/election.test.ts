import { expect, test } from '@jest/globals';
import { Election } from '../../../src/kube/election.js';
import { MemoryStore } from '../../../src/local/memory-store.js';
import { createLogger } from '../../../src/log/logger.js';
import { eventually } from '../../support/eventually.js';

test('who loses the race for a freed Lease learns the winner without waiting for its next look', async () => {
  const store = new MemoryStore();
  const [leader, ...followers] = [1, 2, 3].map(
    (n) =>
      new Election(store, 'default', `r@127.0.0.${n}:1#0`, createLogger('silent'), () =>
        Promise.resolve(false),
      ),
  );
  for (const election of [leader, ...followers]) await election.refresh();
  await leader.resign();

  const won = await Promise.all(followers.map((election) => election.refresh()));
  expect(won.toSorted()).toEqual([false, true]);
  const winner = followers[won.indexOf(true)];
  const holders = () => followers.map(({ period }) => period.holder);
  await eventually(() => expect(holders()).toEqual([winner.identity, winner.identity]), 3000).finally(() =>
    winner.resign(),
  );
});

test('the shared time does not go back when a leader whose clock was ahead crashes, nor under later leaders', async () => {
  const store = new MemoryStore();
  const join = (identity) =>
    new Election(store, 'default', identity, createLogger('silent'), () => Promise.resolve(false));
  const [crashed, restarted, next] = ['r@127.0.0.1:1#0', 'r@127.0.0.1:1#1', 'r@127.0.0.2:1#0'].map(join);
  try {
    crashed.sharedClock.advanceTo(Date.now() + 30_000);
    await crashed.refresh();
    const lastStamp = crashed.sharedClock.now();
    await restarted.refresh();
    // The old leader may have stamped places for up to 10 s after its last write.
    expect(restarted.period.predecessorUntil).toBeGreaterThan(lastStamp + 5000);
    await restarted.resign();
    await next.refresh();
    expect(next.period.predecessorUntil).toBe(0);
    expect(next.sharedClock.now()).toBeGreaterThan(Date.now() + 25_000);
  } finally {
    for (const election of [crashed, restarted, next]) await election.resign();
  }
});
