import { expect, test } from '@jest/globals';
import { availabilityOf } from '../../../src/pool/queue/free-slots-for-directory.js';
import { pool } from './fixtures.js';

const FULL = { freeTickets: 0, waiting: 3, scaledPods: 2 };
const NOT_READY = [{ type: 'Ready', status: 'False' }];

test.each([
  ['a free slot means no wait', {}, { freeTickets: 2 }, { freeTickets: 2, estimatedWaitSeconds: 0 }],
  ['a full pool has a wait', {}, FULL, { waiting: 3, canAddPods: false, estimatedWaitSeconds: 30 }],
  ['a pool at zero can grow', {}, { scaledPods: 0 }, { state: 'open', canAddPods: true }],
  [
    'a pool whose first Pod starts is open',
    {},
    { state: 'Progressing', conditions: NOT_READY },
    { state: 'open' },
  ],
  [
    'a broken pool is unavailable',
    {},
    { state: 'Degraded', conditions: NOT_READY },
    { state: 'unavailable' },
  ],
  ['a paused pool offers nothing', { paused: true }, { freeTickets: 2 }, { state: 'paused', freeTickets: 0 }],
])('%s', (_, spec, status: any, expected) => {
  expect(availabilityOf(pool({ maxScaledPods: 2, ...spec }), status, 30)).toMatchObject(expected);
});
