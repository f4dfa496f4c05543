import { afterEach, expect, jest, test } from '@jest/globals';
import fc from 'fast-check';
import { DateTime, IANAZone } from 'luxon';
import { instantOf } from '../../../src/pool/schedule/local-time.js';
import { nextOpenings, scheduleAt } from '../../../src/pool/schedule/openings.js';
import { pool } from './fixtures.js';

const CLASS = { name: 'class', tickets: 60, timeZone: 'Europe/Berlin', start: '9:00', end: '10:30' };
function scheduleOf(...windows) {
  const { spec, invalid } = pool({ schedule: windows.map((window) => ({ ...CLASS, ...window })) });
  expect(invalid).toBeUndefined();
  return spec.schedule!;
}
const utc = (time) => Date.parse(`${time}Z`);
const shown = (instant) => new Date(instant).toISOString().slice(5, 16);

// Berlin's clocks jump from 02:00 to 03:00 on 28 March 2027, and go back from 03:00 to 02:00 on 31 October.
test.each([
  [
    'a class stays at 9:00 when the clocks go forward',
    {},
    '2027-03-27T00:00',
    ['03-27T08:00 03-27T09:30', '03-28T07:00 03-28T08:30'],
  ],
  ['and when they go back', {}, '2027-10-30T00:00', ['10-30T07:00 10-30T08:30', '10-31T08:00 10-31T09:30']],
  [
    'a skipped start is the first instant after',
    { start: '2:30', end: '4:00' },
    '2027-03-28T00:00',
    ['03-28T01:00 03-28T02:00'],
  ],
  ['so is a skipped end', { start: '1:00', end: '2:30' }, '2027-03-28T00:00', ['03-28T00:00 03-28T01:00']],
  [
    'a repeated time is its first for start, and its second for end',
    { start: '2:15', end: '2:45' },
    '2027-10-31T00:00',
    ['10-31T00:15 10-31T01:45'],
  ],
  [
    'the same holds west of Greenwich',
    { timeZone: 'America/New_York', start: '1:15', end: '1:45' },
    '2027-11-07T00:00',
    ['11-07T05:15 11-07T06:45'],
  ],
  [
    'and for a jump of half an hour',
    { timeZone: 'Australia/Lord_Howe', start: '2:10', end: '3:00' },
    '2027-10-02T12:00',
    ['10-02T15:30 10-02T16:00'],
  ],
  [
    'and for a skipped midnight',
    { timeZone: 'America/Havana', start: '0:00', end: '2:00' },
    '2027-03-14T00:00',
    ['03-14T05:00 03-14T06:00'],
  ],
  [
    'a window across midnight goes by the day of its start',
    { start: '22:00', end: '2:00', days: ['Fri'] },
    '2027-01-09T00:30',
    ['01-08T21:00 01-09T01:00', '01-15T21:00 01-16T01:00'],
  ],
  [
    'an end at the start is a whole day later',
    { end: '09:00' },
    '2027-01-04T08:00',
    ['01-04T08:00 01-05T08:00', '01-05T08:00 01-06T08:00'],
  ],
  [
    "the day is the zone's, not UTC's",
    { timeZone: 'Pacific/Kiritimati', days: ['Mon'] },
    '2027-01-01T00:00',
    ['01-03T19:00 01-03T20:30'],
  ],
  [
    'exceptions are left out',
    { days: ['Mon', 'Thu'], except: ['2027-01-07'] },
    '2027-01-04T00:00',
    ['01-04T08:00 01-04T09:30', '01-11T08:00 01-11T09:30'],
  ],
  [
    'from may lie years ahead',
    { from: '2099-06-01T00:00:00Z' },
    '2027-01-01T00:00',
    ['06-01T07:00 06-01T08:30'],
  ],
])('%s', (_, window, now, expected) => {
  const openings = nextOpenings(scheduleOf(window), utc(now), expected.length);
  expect(openings.map(({ start, end }) => `${shown(start)} ${shown(end)}`)).toEqual(expected);
});

test('from and until are both included, so the same day makes a single event', () => {
  const count = (window) => nextOpenings(scheduleOf(window), utc('2027-01-01T00:00'), 10).length;
  expect(count({ from: '2027-04-12', until: '2027-04-14' })).toBe(3);
  expect(count({ from: '2027-04-12', until: '2027-04-12' })).toBe(1);
  expect(count({ from: '2027-04-12', until: '2027-04-12', days: ['Tue'] })).toBe(0);
});

const AFTER_MIDNIGHT = { start: '0:05', end: '1:00', days: ['Mon'], from: '2027-01-04' };
const EXAM = { name: 'exam', tickets: 200, start: '10:00', end: '10:15', leadSeconds: 0 };
test.each([
  ['before the lead', [{}], '2027-01-04T07:49:59.999', 0],
  ['from the lead on', [{}], '2027-01-04T07:50', 60],
  ['until the end', [{}], '2027-01-04T09:29:59.999', 60],
  ['at the end', [{}], '2027-01-04T09:30', 0],
  ['in a lead across midnight, on the Sunday before the first day', [AFTER_MIDNIGHT], '2027-01-03T22:55', 60],
  [
    'in the lead of a day that is excepted',
    [{ ...AFTER_MIDNIGHT, except: ['2027-01-04'] }],
    '2027-01-03T22:55',
    0,
  ],
  [
    "in the lead of tomorrow's opening, with a lead of a day",
    [{ leadSeconds: 86_400 }],
    '2027-01-04T09:30',
    60,
  ],
  ['before a larger window with no lead', [{}, EXAM], '2027-01-04T08:59', 60],
  ['where two overlap', [{}, EXAM], '2027-01-04T09:00', 200],
  ['after the larger one', [{}, EXAM], '2027-01-04T09:15', 60],
])('the tickets wanted %s', (_, windows, now, tickets) => {
  expect(scheduleAt(scheduleOf(...windows), utc(now)).tickets).toBe(tickets);
});

test('a process that has just started answers as one that has run all along, whatever its clock did', () => {
  const windows = [{}, EXAM, { start: '23:00', end: '2:30', days: ['Sat'] }];
  const running = scheduleOf(...windows);
  const minute = fc.integer({ min: 0, max: 5 * 24 * 60 }).map((n) => utc('2027-03-26T00:00') + n * 60_000);
  fc.assert(
    fc.property(
      minute,
      (now) => void expect(scheduleAt(running, now)).toEqual(scheduleAt(scheduleOf(...windows), now)),
    ),
    { seed: 1, numRuns: 100 },
  );
});

afterEach(() => void jest.restoreAllMocks());

test('between two changes of a window, the answer is not worked out again', () => {
  const schedule = scheduleOf({}, { start: '10:00', end: '11:00', leadSeconds: 0 });
  const at = (time) => scheduleAt(schedule, utc(`2027-01-04T${time}`));
  const first = at('07:50');
  expect(at('08:59')).toBe(first);
  expect([first, at('09:00'), at('09:30'), at('10:00')].map(({ open }) => open.length)).toEqual([1, 2, 1, 0]);
});

test('1,000 windows of one zone ask the time zone database a few times, also when they all end', () => {
  const offsets = jest.spyOn(IANAZone.prototype, 'offset');
  const formats = jest.spyOn(Intl, 'DateTimeFormat');
  const windows = Array.from({ length: 100 }, (_, n) => ({
    timeZone: 'Europe/Vienna',
    start: `8:${10 + (n % 50)}`,
  }));
  // The clocks change in the night after this day.
  for (const schedule of Array.from({ length: 10 }, () => scheduleOf(...windows)))
    for (const now of ['09:29', '09:30']) scheduleAt(schedule, utc(`2027-03-27T${now}`));
  expect(offsets.mock.calls.length).toBeLessThan(50);
  expect(formats.mock.calls.length).toBeLessThan(5);
});

test.each([
  ['America/Santiago', '2027-04-04'],
  ['America/Santiago', '2027-09-05'],
  ['Australia/Lord_Howe', '2027-04-04'],
  ['Pacific/Auckland', '2027-09-26'],
  ['Pacific/Apia', '2011-12-30'],
])('in %s around %s, each time that the clocks show has the instants that Luxon finds', (zone, day) => {
  for (let hours = -26; hours <= 26; hours += 0.75) {
    const clock = Date.parse(day) + hours * 3_600_000;
    const local = DateTime.fromMillis(clock, { zone: 'utc' }).setZone(zone, { keepLocalTime: true });
    if (local.toMillis() + local.offset * 60_000 !== clock) continue;
    const instants = local.getPossibleOffsets().map((time) => time.toMillis());
    expect(instantOf(clock, zone, 'first')).toBe(Math.min(...instants));
    expect(instantOf(clock, zone, 'last')).toBe(Math.max(...instants));
  }
});
