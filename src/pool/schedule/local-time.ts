/** From a time on a zone's clocks to an instant, also on the two days a year on which the clocks change. */
import { IANAZone } from 'luxon';

export const MINUTE_MS = 60_000;
export const DAY_MS = 24 * 60 * MINUTE_MS;

/** A zone's offsets from UTC during one day of UTC, in milliseconds. No zone changes its clocks twice in a day. */
interface DayOffsets {
  readonly before: number;
  readonly changesAt: number;
  readonly after: number;
}

function lookUpOffsets(day: number, timeZone: string): DayOffsets {
  const ask = (instant: number): number => IANAZone.create(timeZone).offset(instant) * MINUTE_MS;
  let [unchangedAt, changesAt] = [day * DAY_MS, (day + 1) * DAY_MS];
  const [before, after] = [ask(unchangedAt), ask(changesAt)];
  // A binary search for the minute of the change.
  while (before !== after && changesAt - unchangedAt > MINUTE_MS) {
    const middle = Math.floor((unchangedAt + changesAt) / 2 / MINUTE_MS) * MINUTE_MS;
    if (ask(middle) === before) unchangedAt = middle;
    else changesAt = middle;
  }
  return { before, changesAt, after };
}

/** The time zone database is slow, and thousands of windows ask about the same few days. */
const MAX_REMEMBERED_DAYS = 20_000;
const remembered = new Map<string, DayOffsets>();

function offsetAt(instant: number, timeZone: string): number {
  const day = Math.floor(instant / DAY_MS);
  const key = `${timeZone} ${day}`;
  let offsets = remembered.get(key);
  if (!offsets) {
    if (remembered.size >= MAX_REMEMBERED_DAYS) remembered.clear();
    remembered.set(key, (offsets = lookUpOffsets(day, timeZone)));
  }
  return instant < offsets.changesAt ? offsets.before : offsets.after;
}

/** What the zone's clocks show at an instant, as milliseconds since they showed 1970. */
export function clockAt(instant: number, timeZone: string): number {
  return instant + offsetAt(instant, timeZone);
}

/**
 * When the zone's clocks show `clock`. A time that they show twice has a first and a last instant. A time that they
 * skip means the instant of the jump: where 02:00 becomes 03:00, 02:30 means 03:00.
 */
export function instantOf(clock: number, timeZone: string, which: 'first' | 'last'): number {
  // No zone is a whole day from UTC, so these are the offsets before and after any change near that time.
  const byOldOffset = clock - offsetAt(clock - DAY_MS, timeZone);
  const byNewOffset = clock - offsetAt(clock + DAY_MS, timeZone);
  if (byOldOffset === byNewOffset) return byOldOffset;
  const instants = [byOldOffset, byNewOffset].filter((instant) => clockAt(instant, timeZone) === clock);
  if (instants.length > 0) return which === 'first' ? Math.min(...instants) : Math.max(...instants);
  let jump = byOldOffset;
  while (clockAt(jump - MINUTE_MS, timeZone) > clock) jump -= MINUTE_MS;
  return jump;
}
