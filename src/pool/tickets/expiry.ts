import type { DefaultedSpec } from '../../api/types.generated.js';
import type { EndReason } from './end-reasons.js';
import type { Ticket } from '../ledger/format.js';

/** However long the idle timeout is, a ticket whose holder never came ends after this. */
export const UNUSED_MS = 30_000;

/** The idle timeout of a ticket in Connection mode, unless the pool's is shorter. */
const CONNECTION_IDLE_SECONDS = 5;

/** One replica's report on the use of a ticket. It holds spans and no times, so clocks need not agree. */
export interface Usage {
  readonly used: boolean;
  /** 0 while a connection is open. */
  readonly idleMs: number;
  readonly inactiveMs: number;
  /** Since a page last reported input. A replica of 0.1 leaves it out, and all its traffic then counts as input. */
  readonly noInputMs?: number;
  /** Whether a page is open whose script reports input. */
  readonly hasReportingPage?: boolean;
}

/** What a replica that gives no report must be taken to have seen. */
export const IN_USE: Usage = { used: true, idleMs: 0, inactiveMs: 0 };

export interface Expiry {
  readonly reason: EndReason;
  /** At the earliest, if nobody uses the ticket meanwhile. 0 or less: it is due. */
  readonly inMs: number;
}

/**
 * The idle time to report for a ticket that had a WebSocket dropped. It is held back so that it reaches the idle
 * timeout no sooner than `reconnectSeconds` after the drop. The leader thus needs no knowledge of drops, and one of
 * the early 0.1 honours them too.
 */
export function idleAfterDrop(limits: DefaultedSpec['session'], idleMs: number, sinceDropMs: number): number {
  if (limits.reconnectSeconds === undefined) return idleMs;
  const graceLeftMs = limits.reconnectSeconds * 1000 - sinceDropMs;
  return Math.max(0, Math.min(idleMs, limits.idleTimeoutSeconds * 1000 - graceLeftMs));
}

/**
 * The milliseconds until the inactivity limit, going by the latest activity in any report. A page's socket and its
 * requests may go through different replicas, so only all reports together tell whether traffic counts.
 */
export function inactiveIn(limits: DefaultedSpec['session'], reports: readonly Usage[]): number {
  const byInput = limits.activity === 'Input' && reports.some((usage) => usage.hasReportingPage);
  const inactiveMs = Math.min(
    ...reports.map((usage) => (byInput ? (usage.noInputMs ?? usage.inactiveMs) : usage.inactiveMs)),
  );
  return (limits.inactivityTimeoutSeconds ?? Infinity) * 1000 - inactiveMs;
}

/** Nobody comes back to a ticket of Connection mode. If it has no connection, its replica died or could not release it. */
export function limitsOf({ terms }: Ticket, limits: DefaultedSpec['session']): DefaultedSpec['session'] {
  if (terms.address.mode !== 'Connection') return limits;
  return { ...limits, idleTimeoutSeconds: Math.min(limits.idleTimeoutSeconds, CONNECTION_IDLE_SECONDS) };
}

/** Use that any one report shows counts. */
export function nextExpiry(limits: DefaultedSpec['session'], reports: readonly Usage[]): Expiry {
  const idleMs = Math.min(...reports.map((usage) => usage.idleMs));
  const idleLimit = limits.idleTimeoutSeconds * 1000;
  const neverUsed = idleLimit > UNUSED_MS && !reports.some((usage) => usage.used);
  const idle: Expiry = neverUsed
    ? { reason: 'unused', inMs: UNUSED_MS - idleMs }
    : { reason: 'idle', inMs: idleLimit - idleMs };
  const inactive: Expiry = { reason: 'inactive', inMs: inactiveIn(limits, reports) };
  return inactive.inMs < idle.inMs ? inactive : idle;
}

/** When a ticket is too old, and the limit by which that was worked out. */
export interface Life {
  readonly limitMs: number;
  readonly endsAt: number;
}

export function grantedLife({ start, terms }: Ticket): Life {
  const limitMs = (terms.lifetime ?? Infinity) * 1000;
  return { limitMs, endsAt: start + limitMs };
}

/**
 * A tighter limit counts from the edit, unless the ticket would have ended sooner anyway. A looser one counts from
 * the grant, unless the ticket already had longer.
 */
export function lifeAfterEdit({ start }: Ticket, before: Life, limitMs: number, now: number): Life {
  const endsAt =
    limitMs < before.limitMs
      ? Math.min(before.endsAt, now + limitMs)
      : Math.max(before.endsAt, start + limitMs);
  return { limitMs, endsAt };
}
