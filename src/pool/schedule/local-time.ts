/** From a time on a zone's clocks to an instant, also on the two days a year on which the clocks change. */
import { DateTime, IANAZone } from 'luxon';

export const MINUTE_MS = 60_000;
export const DAY_MS = 24 * 60 * MINUTE_MS;

/** What the zone's clocks show at an instant, as milliseconds since they showed 1970. */
export function clockAt(instant: number, timeZone: string): number {
  return instant + IANAZone.create(timeZone).offset(instant) * MINUTE_MS;
}

/**
 * When the zone's clocks show `clock`. A time that they show twice has a first and a last instant. A time that they
 * skip means the instant of the jump: Luxon would read 02:30 as 03:30, and we want 03:00.
 */
export function instantOf(clock: number, timeZone: string, which: 'first' | 'last'): number {
  const local = DateTime.fromMillis(clock, { zone: 'utc' }).setZone(timeZone, { keepLocalTime: true });
  let instant = local.toMillis();
  if (clockAt(instant, timeZone) !== clock) {
    while (clockAt(instant - MINUTE_MS, timeZone) > clock) instant -= MINUTE_MS;
    return instant;
  }
  const instants = local.getPossibleOffsets().map((time) => time.toMillis());
  return which === 'first' ? Math.min(...instants) : Math.max(...instants);
}
