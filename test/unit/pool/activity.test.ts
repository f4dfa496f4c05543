import { expect, test } from '@jest/globals';
import { inactiveIn } from '../../../src/pool/tickets/expiry.js';
import { LimitClocks } from '../../../src/pool/tickets/limit-clocks.js';
import { pool } from './fixtures.js';

const limits = (activity) => pool({ session: { inactivityTimeoutSeconds: 60, activity } }).spec.session;
const report = (inactiveMs, more = {}) => ({ used: true, idleMs: 0, inactiveMs, ...more });
const PAGE = report(50_000, { noInputMs: 50_000, hasReportingPage: true });
const POLLS = report(1000, { noInputMs: 900_000, hasReportingPage: false });

test.each([
  ['by default, traffic counts', 'Traffic', [PAGE, POLLS], 59_000],
  ['a page on one replica makes the traffic on another count for nothing', 'Input', [PAGE, POLLS], 10_000],
  ['input on any replica counts', 'Input', [PAGE, report(0, { noInputMs: 5000 })], 55_000],
  ['a session with no such page goes by its traffic', 'Input', [POLLS], 59_000],
  ['the traffic on a replica of 0.1 may have been input', 'Input', [PAGE, report(1000)], 59_000],
])('inactivity: %s', (_, activity, reports, leftMs) => {
  expect(inactiveIn(limits(activity), reports)).toBe(leftMs);
});

test('after an edit to activity: Input, the limit counts from the edit', () => {
  const clocks = new LimitClocks(limits('Traffic'), 0);
  clocks.edit(limits('Input'), [], 1_000_000);
  const assumed = clocks.assumedUsage({ observedMs: 900_000, maybeUsedBefore: true }, 1_002_000);
  expect(inactiveIn(clocks.limits, [PAGE, assumed])).toBe(58_000);
});

test('each edit of the lifetime counts from when it was made, whether or not anybody asked in between', () => {
  const lifetime = (maxLifetimeSeconds: number) => ({ ...limits('Traffic'), maxLifetimeSeconds });
  const ticket: any = { uid: 'a', start: 0, terms: { lifetime: 1000 } };
  const clocks = new LimitClocks(lifetime(1000), 0);
  clocks.edit(lifetime(100), [ticket], 500_000);
  clocks.edit(lifetime(200), [ticket], 550_000);
  expect(clocks.lifeOf(ticket).endsAt).toBe(600_000);
  clocks.edit(lifetime(900), [ticket], 560_000);
  expect(clocks.lifeOf(ticket).endsAt).toBe(900_000);
});
