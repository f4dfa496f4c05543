import { expect, test } from '@jest/globals';
import { kubeTime } from '../../../src/api/objects.js';
import { TicketUpdates } from '../../../src/gateway/endpoints/ticket-updates.js';
import { isPaused, maintenanceEndsTicketAt } from '../../../src/pool/schedule/maintenance.js';
import { statusOf } from '../../../src/pool/status/pool-status.js';
import { withMaintenance } from '../../../src/pool/tickets/time-left.js';
import { eventually } from '../../support/eventually.js';
import { pool, T0 } from './fixtures.js';
import { Simulation } from './simulation.js';

const HOUR = 3_600_000;
const { spec } = pool({ maintenance: { start: kubeTime(T0), end: kubeTime(T0 + HOUR) } });

test.each([
  ['before the start', -HOUR, -1, false, false],
  ['at the start', -HOUR, 0, true, true],
  ['granted late by a leader of 0.1', 5, 10, true, true],
  ['missed by every leader', -1, 2 * HOUR, false, true],
  ['granted at the end', HOUR, HOUR, false, false],
])('a ticket and its pool, %s', (_, granted, now, paused, ended) => {
  const endsAt = maintenanceEndsTicketAt(spec, T0 + granted, T0 + now);
  expect([isPaused(spec, T0 + now), T0 + now >= endsAt]).toEqual([paused, ended]);
});

test('a stored maintenance that ends before it starts ends no ticket', () => {
  const { invalid, spec } = pool({ maintenance: { start: kubeTime(T0), end: kubeTime(T0 - HOUR) } });
  expect([invalid, spec.maintenance]).toEqual([expect.stringContaining('maintenance.end'), undefined]);
});

test('the countdown comes behind an inactivity limit too, under a reason that the script of 0.1 knows', async () => {
  const limits = { ...spec.session, inactivityTimeoutSeconds: 20 };
  const left = withMaintenance({ reason: 'inactive', inMs: 19_000 }, 30_000);
  const options: any = { service: { timeLeft: () => Promise.resolve(left) }, limitsOf: () => limits };
  const sent: any[] = [];
  const updates = new TicketUpdates(options, { onDeadlineChange: () => () => {} } as any, (one) =>
    sent.push(one),
  );
  await eventually(() =>
    expect(sent.at(-1).warning).toEqual({ reason: 'lifetime', exactReason: 'maintenance', endsInMs: 30_000 }),
  );
  updates.stop();
});

test('the status shows no free ticket from the start on, even before the leader has looked at the clock', () => {
  const world = new Simulation({}, 1);
  world.podEvent(0, 'ready');
  world.answerChecks();
  const snapshot = { ...world.pool.snapshot(world.now), settings: pool({ maintenance: spec.maintenance }) };
  const statusAt = (now: number) => statusOf({ ...snapshot, now }, undefined);
  expect(statusAt(T0 - 1)).toMatchObject({ freeTickets: 1 });
  expect(statusAt(T0)).toMatchObject({ state: 'Paused', freeTickets: 0 });
});
