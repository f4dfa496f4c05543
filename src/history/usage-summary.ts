import type { EndedSession } from './read-log.js';

export interface MonthOfPool {
  readonly pool: string;
  /** Like 2027-04: the month in which the sessions started, in UTC. */
  readonly month: string;
  readonly sessions: number;
  readonly hours: number;
  /** Null where no record names a user, or has a wait. */
  readonly users: number | null;
  readonly meanWaitSeconds: number | null;
  readonly maxWaitSeconds: number | null;
}

class Totals {
  sessions = 0;
  seconds = 0;
  readonly users = new Set<string>();
  readonly waits = { count: 0, sum: 0, max: 0 };

  constructor(
    readonly pool: string,
    readonly month: string,
  ) {}
}

/** Adds sessions up by pool and month. */
export async function usageSummary(sessions: AsyncIterable<EndedSession>): Promise<MonthOfPool[]> {
  const groups = new Map<string, Totals>();
  for await (const { pool, time, start, durationSeconds, user, waitSeconds } of sessions) {
    const month = new Date(start ?? time).toISOString().slice(0, 7);
    const totals = groups.get(`${pool} ${month}`) ?? new Totals(pool, month);
    groups.set(`${pool} ${month}`, totals);
    totals.sessions++;
    totals.seconds += durationSeconds ?? 0;
    if (user) totals.users.add(user);
    if (typeof waitSeconds !== 'number') continue;
    totals.waits.count++;
    totals.waits.sum += waitSeconds;
    totals.waits.max = Math.max(totals.waits.max, waitSeconds);
  }
  return [...groups]
    .sort(([a], [b]) => (a < b ? -1 : 1))
    .map(([, { pool, month, sessions, seconds, users, waits }]) => ({
      pool,
      month,
      sessions,
      hours: seconds / 3600,
      users: users.size || null,
      meanWaitSeconds: waits.count > 0 ? waits.sum / waits.count : null,
      maxWaitSeconds: waits.count > 0 ? waits.max : null,
    }));
}
