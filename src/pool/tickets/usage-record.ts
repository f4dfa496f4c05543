import type { Ticket } from '../ledger/format.js';

/** What the log says of an ended ticket's times. It names no user and no address. */
export interface UsageRecord {
  /** ISO 8601, in UTC. */
  readonly start: string;
  /** Unknown for a ticket that the first release granted, or whose ledger had no room for it. */
  readonly waitSeconds: number | undefined;
  readonly durationSeconds: number;
}

/** Seconds, with one decimal. */
export function tenths(ms: number): number {
  return Math.round(ms / 100) / 10;
}

export function usageRecordOf({ start, wait }: Ticket, now: number): UsageRecord {
  return {
    start: new Date(start).toISOString(),
    waitSeconds: wait,
    durationSeconds: tenths(Math.max(0, now - start)),
  };
}
