/** What a visitor would find at a pool, for the directory. */
import type { TicketPoolStatus } from '../../api/types.generated.js';
import type { PoolSettings } from '../pool-settings.js';

export interface Availability {
  readonly state: 'open' | 'paused' | 'unavailable';
  readonly freeTickets: number;
  readonly waiting: number;
  /** There is room under `maxScaledPods`, so a Pod starts for a visitor who finds no free slot. */
  readonly canAddPods: boolean;
  /** For a visitor who came now. 0 with a free slot; null where there is nothing to go by. */
  readonly estimatedWaitSeconds: number | null;
}

export function availabilityOf(
  settings: PoolSettings | undefined,
  status: TicketPoolStatus = {},
  estimatedWaitSeconds: number | null = null,
): Availability {
  const { freeTickets = 0, waiting = 0, scaledPods = 0, conditions = [] } = status;
  const closed = { freeTickets: 0, waiting, canAddPods: false, estimatedWaitSeconds: null };
  if (!settings || settings.deleting || settings.invalid) return { state: 'unavailable', ...closed };
  if (settings.spec.paused) return { state: 'paused', ...closed };
  const notReady = conditions.some((condition) => condition.type === 'Ready' && condition.status === 'False');
  if (notReady && status.state === 'Degraded') return { state: 'unavailable', ...closed };
  return {
    state: 'open',
    freeTickets,
    waiting,
    canAddPods: scaledPods < settings.spec.maxScaledPods,
    estimatedWaitSeconds: freeTickets > 0 ? 0 : estimatedWaitSeconds,
  };
}
