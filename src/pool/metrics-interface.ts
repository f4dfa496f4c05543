import type { TicketPoolStatus } from '../api/types.generated.js';
import type { EndReason } from './tickets/end-reasons.js';
import type { Refused } from './queue/answer-types.js';
import type { PoolSettings } from './pool-settings.js';

export const POD_USES = ['occupied', 'empty'] as const;
export type PodUse = (typeof POD_USES)[number];

/** Why a visitor got no ticket. */
export type RefusalReason = Refused['reason'] | 'WaitedTooLong';

/** Hears what happens to pools, for metrics. Only the leader calls it. */
export interface PoolMetrics {
  granted(pool: PoolSettings, waitedMs: number): void;
  ended(pool: PoolSettings, reason: EndReason, lastedMs: number): void;
  refused(pool: PoolSettings, reason: RefusalReason): void;
  podStarted(pool: PoolSettings, tookMs: number): void;
  podsRan(pool: PoolSettings, seconds: Readonly<Record<PodUse, number>>): void;
  reconcileFailed(pool: PoolSettings): void;
}

export interface PoolReport {
  readonly namespace: string;
  readonly name: string;
  readonly status: TicketPoolStatus;
}
