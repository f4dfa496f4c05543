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
