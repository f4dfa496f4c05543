/** An operator's log with four usage records. */
const record = (digit: string, time: string, more = {}) => ({
  level: 'info',
  time,
  pool: 'physics/app',
  pod: 'app-1',
  uid: digit.repeat(16),
  reason: 'idle',
  start: time,
  waitSeconds: 0,
  durationSeconds: 1800,
  ...more,
  msg: 'Ticket ended',
});
const CRASH = { reason: 'pod-lost', exitCode: 137, exitReason: 'OOMKilled', exitMessage: 'too\nbig\u001b' };
export const RECORDS = [
  record('a', '2027-04-12T10:15:00.000Z', { user: 'ada', waitSeconds: 90, ...CRASH }),
  record('b', '2027-04-12T09:00:00.000Z', { user: 'zoë' }),
  record('c', '2027-05-01T00:10:00.000Z', { user: 'ada', start: '2027-04-30T23:40:00.000Z' }),
  // Early 0.1 logged no times.
  record('d', '2027-05-02T00:00:00.000Z', {
    pool: 'law/other-app',
    start: undefined,
    waitSeconds: undefined,
    durationSeconds: undefined,
  }),
];
export const LINES = [
  '{"level":"info","msg":"Ready"}',
  'not JSON {',
  ...RECORDS.map((one) => JSON.stringify(one)),
];
