import { expect, test } from '@jest/globals';
import { systemClock } from '../../../src/async/clock.js';
import { ReplicaTicketService } from '../../../src/replicas/replica-ticket-service.js';

const GRANTED: any = { state: 'granted', uid: 'u', secret: 's' };

test('a secret that nobody has collected is handed over until a leader confirms it, and then no more', async () => {
  const context: any = { sessions: { all: () => [], clock: systemClock }, clock: systemClock };
  const service = new ReplicaTicketService(context, Date);
  service.secrets.keep('place', GRANTED);
  const link = async (answer: () => Promise<void>) => {
    let handed;
    service.setLeader({ handOver: (what) => ((handed = what.uncollected), answer()) } as any);
    await new Promise(setImmediate);
    return handed;
  };
  expect(await link(() => Promise.reject(new Error('the link has closed')))).toEqual([['place', GRANTED]]);
  expect(await link(() => Promise.resolve())).toEqual([['place', GRANTED]]);
  expect(await link(() => Promise.resolve())).toEqual([]);
});
