import { integer, text, type Schema } from './schema-builders.js';

/** In the order of ISO 8601, which numbers Monday 1. */
export const WEEKDAYS = ['Mon', 'Tue', 'Wed', 'Thu', 'Fri', 'Sat', 'Sun'] as const;
export const MAX_LEAD_SECONDS = 24 * 3600;

const time = (description: string): Schema =>
  text(description, 5, '^([01]?[0-9]|2[0-3]):[0-5][0-9]$', 'a time from 0:00 to 23:59, such as "09:00"');

const LONG_MONTH = '(0[13578]|1[02])-(0[1-9]|[12][0-9]|3[01])';
const SHORT_MONTH = '(0[469]|11)-(0[1-9]|[12][0-9]|30)';
const FEBRUARY = '02-(0[1-9]|1[0-9]|2[0-8])';
/** From 2000 to 2099, every fourth year is a leap year. */
const LEAP_DAY = '([02468][048]|[13579][26])-02-29';
const DAY = `20([0-9]{2}-(${LONG_MONTH}|${SHORT_MONTH}|${FEBRUARY})|${LEAP_DAY})`;
/** Kustomize rewrites a date without quotes as a timestamp, with this ending. */
const MIDNIGHT = '(T00:00:00Z)?';

/** The pattern knows the calendar, so the API server refuses 30 February as it refuses a slip of the pen. */
const date = (description: string): Schema =>
  text(
    description,
    20,
    `^${DAY}${MIDNIGHT}$`,
    'a day of the calendar from 2000 to 2099, as year-month-day, such as "2027-04-12"',
  );

const HOUR_AND_MINUTE = '([01][0-9]|2[0-3]):[0-5][0-9]';

const instant = (description: string): Schema =>
  text(
    description,
    35,
    `^${DAY}T${HOUR_AND_MINUTE}:[0-5][0-9]([.][0-9]{1,9})?(Z|[-+]${HOUR_AND_MINUTE})$`,
    'an RFC 3339 time with seconds and an offset, such as "2027-04-12T18:00:00+02:00" or "2027-04-12T16:00:00Z"',
  );

export const maintenanceSchema: Schema = {
  type: 'object',
  description:
    'Announces a time at which every ticket ends. From then until end, the pool acts as if paused. Unset: none.',
  required: ['start'],
  properties: {
    start: instant('When every ticket ends, as an RFC 3339 time.'),
    end: instant('When the pool serves again. Unset: when maintenance is removed.'),
    message: { type: 'string', description: 'What visitors are told, as plain text.', maxLength: 2000 },
  },
};

export const scheduleSchema: Schema = {
  type: 'array',
  description:
    'Windows of time in which the pool keeps more slots ready, as for a class. Of windows that overlap, the largest counts. maxScaledPods still applies.',
  maxItems: 100,
  items: {
    type: 'object',
    required: ['name', 'tickets', 'timeZone', 'start', 'end'],
    properties: {
      name: text('What the status and Events call the window.', 253, '^[^\\x00-\\x1f]+$', 'one line of text'),
      tickets: integer('How many slots the pool wants, held and free together.', 0, 1_000_000),
      timeZone: text(
        "The IANA time zone of the window's times and dates.",
        64,
        '^[A-Za-z][-+A-Za-z0-9_/]*$',
        'an IANA time zone, such as "Europe/Berlin"',
      ),
      start: time('When the window starts, such as 09:00.'),
      end: time('When it ends. A time at or before start is on the next day.'),
      days: {
        type: 'array',
        description: 'The days of the week on which it starts. Unset: every day.',
        minItems: 1,
        maxItems: 7,
        items: { type: 'string', enum: WEEKDAYS },
      },
      from: date('The first day on which it may start, such as 2027-04-12. Unset: no first day.'),
      until: date(
        'The last day on which it may start. The same as from: a single event. Unset: no last day.',
      ),
      except: {
        type: 'array',
        description: 'Days on which it does not start.',
        default: [],
        maxItems: 366,
        items: date('A day.'),
      },
      leadSeconds: integer(
        "How long before start the Pods are asked for. It must cover a Pod's start, and a node's if one is added.",
        0,
        MAX_LEAD_SECONDS,
        600,
      ),
    },
  },
};
