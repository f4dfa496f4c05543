import type { DefaultedSpec } from '../../api/types.generated.js';
import type { EndReason } from './end-reasons.js';
import type { Ticket } from '../ledger/format.js';

/** However long the idle timeout is, a ticket whose holder never came ends after this. */
export const UNUSED_MS = 30_000;

/** One replica's account of a ticket. It holds spans and no times, so clocks need not agree. */
export interface Usage {
  readonly used: boolean;
  /** 0 while a connection is open. */
  readonly idleMs: number;
  readonly inactiveMs: number;
}

export interface Expiry {
  readonly reason: EndReason;
  /** At the earliest, if nobody uses the ticket meanwhile. 0 or less: it is due. */
  readonly inMs: number;
}

/** A ticket is as much in use as any account says. */
export function nextExpiry(limits: DefaultedSpec['session'], accounts: readonly Usage[]): Expiry {
  const idleMs = Math.min(...accounts.map((usage) => usage.idleMs));
  const inactiveMs = Math.min(...accounts.map((usage) => usage.inactiveMs));
  const idleLimit = limits.idleTimeoutSeconds * 1000;
  const neverUsed = idleLimit > UNUSED_MS && !accounts.some((usage) => usage.used);
  const idle: Expiry = neverUsed
    ? { reason: 'unused', inMs: UNUSED_MS - idleMs }
    : { reason: 'idle', inMs: idleLimit - idleMs };
  const inactiveIn = (limits.inactivityTimeoutSeconds ?? Infinity) * 1000 - inactiveMs;
  return inactiveIn < idle.inMs ? { reason: 'inactive', inMs: inactiveIn } : idle;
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

/** A tighter limit counts from now and never adds time; a looser one counts from the grant and never takes any. */
export function lifeAfterEdit({ start }: Ticket, before: Life, limitMs: number, now: number): Life {
  const endsAt =
    limitMs < before.limitMs
      ? Math.min(before.endsAt, now + limitMs)
      : Math.max(before.endsAt, start + limitMs);
  return { limitMs, endsAt };
}
