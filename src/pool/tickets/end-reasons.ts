/** The reasons that every 0.1 replica knows. It takes a ledger with any other `reason` for damaged. */
type KnownTo01 =
  'released' | 'idle' | 'unused' | 'inactive' | 'lifetime' | 'revoked' | 'pod-lost' | 'pool-deleted';

/** Why a ticket ended, and what 0.1 is told instead. Ledgers, metrics and logs hold these words, so none may change. */
const STAND_INS = {
  released: 'released',
  idle: 'idle',
  unused: 'unused',
  inactive: 'inactive',
  lifetime: 'lifetime',
  revoked: 'revoked',
  'pod-lost': 'pod-lost',
  'pool-deleted': 'pool-deleted',
  'turn-over': 'lifetime',
  maintenance: 'revoked',
} as const satisfies Record<string, KnownTo01>;

export type EndReason = keyof typeof STAND_INS;
export const END_REASONS = Object.keys(STAND_INS) as readonly EndReason[];

/** A reason as it is stored, or sent to other replicas. */
export interface CompatibleReason {
  /** A word that 0.1 knows. */
  readonly reason: EndReason;
  readonly exactReason?: EndReason;
}

export function compatibleReason(reason: EndReason): CompatibleReason {
  return STAND_INS[reason] === reason ? { reason } : { reason: STAND_INS[reason], exactReason: reason };
}

/** A later release may send an exact reason that this one does not know. */
export function exactReasonOf({ reason, exactReason }: CompatibleReason): EndReason {
  return exactReason && END_REASONS.includes(exactReason) ? exactReason : reason;
}
