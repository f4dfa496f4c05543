import { expect, test } from '@jest/globals';
import { formatTickets } from '../../../src/cli/ticket-list.js';

test('the table lines its columns up, and gives ages in their two largest units', () => {
  const rows = [59, 60, 3725, 90_000].map((ageSeconds, n) => ({
    namespace: 'physics',
    pool: 'app',
    ready: n > 0,
    pod: `app-${'x'.repeat(n)}`,
    uid: `u${n}`,
    user: n === 0 ? null : 'ada',
    start: '',
    ageSeconds,
  }));
  expect(formatTickets(rows, 'pool').split('\n')).toEqual([
    'POD       UID   USER     AGE    READY',
    'app-      u0    <none>   59s    false',
    'app-x     u1    ada      1m0s   true',
    'app-xx    u2    ada      1h2m   true',
    'app-xxx   u3    ada      1d1h   true',
  ]);
});
