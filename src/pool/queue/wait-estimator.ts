const SAMPLES = 50;
const MIN_DEPARTURES = 3;
const DEPARTURES_KEPT_MS = 3_600_000;

/** How long the visitor at a position will wait, in seconds; null where there is nothing to go by. */
export type Forecast = (position: number) => number | null;

/** Longer waits are rounded more coarsely, so that an estimate does not look exact and seldom needs an update. */
function rounded(ms: number): number {
  const seconds = Math.max(1, ms / 1000);
  const step = seconds <= 10 ? 1 : seconds <= 60 ? 5 : seconds <= 600 ? 30 : 300;
  return Math.ceil(seconds / step) * step;
}

export interface Prospects {
  /** Pods that are about to be created. */
  readonly plannedPods?: number;
  /** `Turns.forecast`. */
  readonly byTurns?: (nth: number) => number;
}

/** Estimates waits from the departures and Pod starts that it has measured, and from the turns that are due. */
export class WaitEstimator {
  private departures: number[] = [];
  private starts: number[] = [];

  departed(now: number): void {
    this.departures = [...this.departures.slice(1 - SAMPLES), now];
  }

  podStarted(tookMs: number): void {
    this.starts = [...this.starts.slice(1 - SAMPLES), tookMs];
  }

  /** `startingForMs` has an age for each Pod that is starting. */
  forecast(
    startingForMs: readonly number[],
    ticketsPerPod: number,
    now: number,
    { plannedPods = 0, byTurns = () => Infinity }: Prospects = {},
  ): Forecast {
    const ages = startingForMs.toSorted((a, b) => b - a);
    const usualStart = this.starts.toSorted((a, b) => a - b)[this.starts.length >> 1];
    const recent = this.departures.filter((at) => now - at < DEPARTURES_KEPT_MS);
    // Measured up to now, not up to the last departure, so that the estimate grows when nobody leaves.
    const gap = recent.length >= MIN_DEPARTURES ? (now - (recent[0] ?? now)) / (recent.length - 1) : Infinity;
    return (position) => {
      const nth = position - (ages.length + plannedPods) * ticketsPerPod;
      if (nth > 0) {
        const ms = Math.min(nth * gap, byTurns(nth));
        return ms < Infinity ? rounded(ms) : null;
      }
      const age = ages[Math.floor((position - 1) / ticketsPerPod)] ?? 0;
      const overdue = usualStart === undefined || age > 2 * usualStart + 2000;
      return overdue ? null : rounded(usualStart - age);
    };
  }
}
