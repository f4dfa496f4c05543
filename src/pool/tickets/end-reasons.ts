/** Why a ticket ended. Ledgers, metrics and log lines hold these words, so none may change. */
export const END_REASONS = [
  'released',
  'idle',
  'unused',
  'inactive',
  'lifetime',
  'revoked',
  'pod-lost',
  'pool-deleted',
  'turn-over',
] as const;
export type EndReason = (typeof END_REASONS)[number];

/** A reason as it is sent to other replicas, among which one of the first release may be. */
export interface CompatibleReason {
  /** A word that the first release knows. */
  readonly reason: EndReason;
  readonly exactReason?: EndReason;
}

/** For each reason that the first release does not know, the nearest that it does. */
const STAND_INS: Readonly<Partial<Record<EndReason, EndReason>>> = { 'turn-over': 'lifetime' };

export function compatibleReason(reason: EndReason): CompatibleReason {
  const standIn = STAND_INS[reason];
  return standIn ? { reason: standIn, exactReason: reason } : { reason };
}

/** A later release may send an exact reason that this one does not know. */
export function exactReasonOf({ reason, exactReason }: CompatibleReason): EndReason {
  return exactReason && END_REASONS.includes(exactReason) ? exactReason : reason;
}
