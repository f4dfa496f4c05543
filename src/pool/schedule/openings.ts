/** When the windows of `spec.schedule` are open. That depends on the spec and the time alone, so a restart misses none. */
import { WEEKDAYS } from '../../api/schedule-schema.js';
import type { DefaultedSpec } from '../../api/types.generated.js';
import { clockAt, DAY_MS, instantOf, MINUTE_MS } from './local-time.js';

export type Schedule = NonNullable<DefaultedSpec['schedule']>;
export type Window = Schedule[number];

/** One occurrence of a window. The times are milliseconds since 1970. */
export interface Opening {
  readonly window: Window;
  /** `leadSeconds` before `start`: the slots are wanted from here until `end`. */
  readonly opensAt: number;
  readonly start: number;
  readonly end: number;
}

/** Days are counted from 1 January 1970, which was a Thursday. */
const dayOf = (date: string): number => Date.parse(date) / DAY_MS;
const weekdayOf = (day: number): string | undefined => WEEKDAYS[(day + 3) % 7];

/** Each list of dates is parsed once. Two bytes hold any day until 2099, the last that the schema allows. */
const exceptions = new WeakMap<Window['except'], Uint16Array>();

function exceptionsOf({ except }: Window): Uint16Array {
  let days = exceptions.get(except);
  if (!days) exceptions.set(except, (days = new Uint16Array(except.map(dayOf))));
  return days;
}

function sinceMidnight(time: string): number {
  const [hours = 0, minutes = 0] = time.split(':').map(Number);
  return (hours * 60 + minutes) * MINUTE_MS;
}

function openingOn(day: number, window: Window): Opening {
  const [from, to] = [sinceMidnight(window.start), sinceMidnight(window.end)];
  const start = instantOf(day * DAY_MS + from, window.timeZone, 'first');
  const end = instantOf((to > from ? day : day + 1) * DAY_MS + to, window.timeZone, 'last');
  return { window, opensAt: start - window.leadSeconds * 1000, start, end };
}

/** The window's first opening that has not ended at `now`. */
export function nextOpening(window: Window, now: number): Opening | undefined {
  const yesterday = Math.floor(clockAt(now, window.timeZone) / DAY_MS) - 1;
  const first = Math.max(yesterday, window.from ? dayOf(window.from) : 0);
  const last = window.until ? dayOf(window.until) : Infinity;
  // The schema wants at least one weekday and bounds the exceptions, so this ends without a last day too.
  for (let day = first; day <= last; day++) {
    if (window.days?.every((name) => name !== weekdayOf(day)) || exceptionsOf(window).includes(day)) continue;
    const opening = openingOn(day, window);
    if (now < opening.end) return opening;
  }
  return undefined;
}

export interface ScheduleState {
  /** Slots wanted now, held and free together. 0 while no window is open. */
  readonly tickets: number;
  /** Largest first. */
  readonly open: readonly Opening[];
  /** For each window that is not over for good, its open or next opening, earliest first. */
  readonly upcoming: readonly Opening[];
}

const NO_WINDOWS: ScheduleState = { tickets: 0, open: [], upcoming: [] };

/** A state holds from when it was worked out until a window opens or ends. */
const states = new WeakMap<
  Schedule,
  { readonly from: number; readonly until: number; readonly state: ScheduleState }
>();

/** Returns the same object until a window opens or ends. */
export function scheduleAt(schedule: Schedule | undefined, now: number): ScheduleState {
  if (!schedule) return NO_WINDOWS;
  const known = states.get(schedule);
  if (known && known.from <= now && now < known.until) return known.state;
  const upcoming = schedule
    .flatMap((window) => nextOpening(window, now) ?? [])
    .sort((a, b) => a.opensAt - b.opensAt || b.window.tickets - a.window.tickets);
  const open = upcoming
    .filter(({ opensAt }) => opensAt <= now)
    .sort((a, b) => b.window.tickets - a.window.tickets);
  const state = { tickets: open[0]?.window.tickets ?? 0, open, upcoming };
  const until = Math.min(...upcoming.map(({ opensAt, end }) => (now < opensAt ? opensAt : end)));
  states.set(schedule, { from: now, until, state });
  return state;
}

/** The first `count` openings of all windows that have not ended at `now`, by their start. */
export function nextOpenings(schedule: Schedule, now: number, count: number): Opening[] {
  const openingsOf = (window: Window): Opening[] => {
    const openings: Opening[] = [];
    for (
      let next = nextOpening(window, now);
      next && openings.length < count;
      next = nextOpening(window, next.end)
    )
      openings.push(next);
    return openings;
  };
  return schedule
    .flatMap(openingsOf)
    .sort((a, b) => a.start - b.start)
    .slice(0, count);
}
