/** What a holder is told of the coming end of their ticket. */
import type { DefaultedSpec } from '../../api/types.generated.js';
import type { MaintenanceNotice } from '../schedule/maintenance.js';

/** The ends that the leader knows of. Each replica adds maintenance itself, so 0.1 is never sent that reason. */
type Limit = 'lifetime' | 'inactive' | 'turn-over';

/** The idle timeout is not among the reasons: it runs only while no page is open that could be told. */
export interface TimeLeft {
  readonly reason: Limit | 'maintenance';
  /** 0 or less: the ticket is about to end. */
  readonly inMs: number;
  /** Beside `inactive`, which the visitor can put off: the nearest end that they cannot. */
  readonly next?: TimeLeft;
  /** Set while one is announced, also if another end is nearer. */
  readonly maintenance?: MaintenanceNotice;
}

export function hasTimeLimit(limits: DefaultedSpec['session']): boolean {
  return (limits.maxLifetimeSeconds ?? limits.inactivityTimeoutSeconds ?? limits.turnSeconds) !== undefined;
}

/** The nearest end, given the milliseconds to each. A limit that is not set is infinitely far. */
export function nearestEnd(inMs: Readonly<Record<Limit, number>>): TimeLeft | undefined {
  let nearest: TimeLeft | undefined;
  for (const reason of ['lifetime', 'turn-over', 'inactive'] as const) {
    if (inMs[reason] < (nearest?.inMs ?? Infinity)) nearest = { reason, inMs: inMs[reason] };
  }
  const next = nearest?.reason === 'inactive' && nearestEnd({ ...inMs, inactive: Infinity });
  return nearest && next ? { ...nearest, next } : nearest;
}

/** The nearer of `left` and a maintenance that starts in `inMs`. */
export function withMaintenance(left: TimeLeft | undefined, inMs: number): TimeLeft {
  if (!left || inMs <= left.inMs) return { reason: 'maintenance', inMs };
  return left.reason === 'inactive' ? { ...left, next: withMaintenance(left.next, inMs) } : left;
}

/**
 * How long before that end a page counts down. A warning takes at most half of its limit, or a short limit would be
 * counted down from its first second. The end of a turn is known only once its warning has begun.
 */
export function warningMs(limits: DefaultedSpec['session'], reason: TimeLeft['reason']): number {
  if (reason === 'turn-over') return Infinity;
  if (reason === 'maintenance') return limits.warningSeconds * 1000;
  const limit = reason === 'inactive' ? limits.inactivityTimeoutSeconds : limits.maxLifetimeSeconds;
  return Math.min(limits.warningSeconds, (limit ?? Infinity) / 2) * 1000;
}

/** The answer to `GET <session address>_ticket`. */
export function timeLeftBody(left: TimeLeft | undefined): {
  endsInSeconds: number | null;
  reason: TimeLeft['reason'] | null;
} {
  if (!left) return { endsInSeconds: null, reason: null };
  return { endsInSeconds: Math.max(0, Math.ceil(left.inMs / 1000)), reason: left.reason };
}
