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
] as const;
export type EndReason = (typeof END_REASONS)[number];
