/** What a visitor would find at a pool, for the directory. */
import type { TicketPoolStatus } from '../../api/types.generated.js';
import type { PoolSettings } from '../pool-settings.js';

/** The open or next window of a pool's schedule. */
export type WindowReadiness = NonNullable<TicketPoolStatus['window']> & {
  readonly timeZone: string;
  /** How many of its `tickets` the pool has now, held and free together. */
  readonly ready: number;
};

export interface Availability {
  readonly state: 'open' | 'paused' | 'unavailable';
  readonly freeTickets: number;
  readonly waiting: number;
  /** There is room under `maxScaledPods`, so a Pod starts for a visitor who finds no free slot. */
  readonly canAddPods: boolean;
  /** For a visitor who came now. 0 with a free slot; null where there is nothing to go by. */
  readonly estimatedWaitSeconds: number | null;
  /** A leader of 0.1 sends none. */
  readonly window?: WindowReadiness | undefined;
}

function windowOf(settings: PoolSettings | undefined, status: TicketPoolStatus): WindowReadiness | undefined {
  const { window, freeTickets = 0, activeTickets = 0 } = status;
  const timeZone = settings?.spec.schedule?.find(({ name }) => name === window?.name)?.timeZone;
  if (!window || !timeZone) return undefined;
  return { ...window, timeZone, ready: Math.min(freeTickets + activeTickets, window.tickets) };
}

export function availabilityOf(
  settings: PoolSettings | undefined,
  status: TicketPoolStatus = {},
  estimatedWaitSeconds: number | null = null,
): Availability {
  const { freeTickets = 0, waiting = 0, scaledPods = 0, conditions = [] } = status;
  const window = windowOf(settings, status);
  const closed = { window, freeTickets: 0, waiting, canAddPods: false, estimatedWaitSeconds: null };
  if (!settings || settings.deleting || settings.invalid) return { state: 'unavailable', ...closed };
  if (settings.spec.paused || (settings.spec.maintenance && status.state === 'Paused'))
    return { state: 'paused', ...closed };
  const notReady = conditions.some((condition) => condition.type === 'Ready' && condition.status === 'False');
  if (notReady && status.state === 'Degraded') return { state: 'unavailable', ...closed };
  return {
    state: 'open',
    window,
    freeTickets,
    waiting,
    canAddPods: scaledPods < settings.spec.maxScaledPods,
    estimatedWaitSeconds: freeTickets > 0 ? 0 : estimatedWaitSeconds,
  };
}
