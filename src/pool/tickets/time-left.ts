/** What a holder is told of the coming end of their ticket. */
import type { DefaultedSpec } from '../../api/types.generated.js';

/** The idle timeout is not among the reasons: it runs only while no page is open that could be told. */
export interface TimeLeft {
  readonly reason: 'lifetime' | 'inactive' | 'turn-over';
  /** 0 or less: the ticket is about to end. */
  readonly inMs: number;
}

export function hasTimeLimit(limits: DefaultedSpec['session']): boolean {
  return (limits.maxLifetimeSeconds ?? limits.inactivityTimeoutSeconds ?? limits.turnSeconds) !== undefined;
}

/** The nearest end, given the milliseconds to each. A limit that is not set is infinitely far. */
export function nearestEnd(inMs: Readonly<Record<TimeLeft['reason'], number>>): TimeLeft | undefined {
  let nearest: TimeLeft | undefined;
  for (const reason of ['lifetime', 'turn-over', 'inactive'] as const) {
    if (inMs[reason] < (nearest?.inMs ?? Infinity)) nearest = { reason, inMs: inMs[reason] };
  }
  return nearest;
}

/** The answer to `GET <session address>_ticket`. */
export function timeLeftBody(left: TimeLeft | undefined): {
  endsInSeconds: number | null;
  reason: TimeLeft['reason'] | null;
} {
  if (!left) return { endsInSeconds: null, reason: null };
  return { endsInSeconds: Math.max(0, Math.ceil(left.inMs / 1000)), reason: left.reason };
}
