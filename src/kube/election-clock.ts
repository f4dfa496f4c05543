import type { Clock } from '../async/clock.js';
import { Label } from '../api/names.js';
import type { Lease } from '../api/objects.js';

/** On the leader's Lease: this clock's reading at the last write. */
const SHARED_TIME = 'ticketpool.dev/shared-time';
/** A time further ahead is taken for damage, not for a wrong clock. */
const MAX_LEAD_MS = 366 * 24 * 3_600_000;

/** When a Lease was last written, by its writer's clock; 0 if it does not say. The early 0.1 writes only `renewTime`. */
export function writtenAt({ metadata, spec }: Lease): number {
  const times = [spec?.renewTime, metadata.annotations?.[SHARED_TIME]].map((text) => Date.parse(text ?? ''));
  return Math.max(0, ...times.filter((time) => time < Date.now() + MAX_LEAD_MS));
}

/**
 * A time that the replicas share through their Leases, so that what one stamps after another comes later even where
 * their wall clocks disagree. It is our wall clock, moved forward to the latest time that we have seen any replica
 * write. Where the clocks agree it is simply the wall clock.
 */
export class ElectionClock {
  private leadMs = 0;

  constructor(private readonly clock: Clock) {}

  now(): number {
    return this.clock.now() + this.leadMs;
  }

  /** Takes note that this time has already come on some replica. */
  advanceTo(time: number): void {
    const leadMs = Math.floor(time - this.clock.now());
    if (leadMs > this.leadMs && leadMs < MAX_LEAD_MS) this.leadMs = leadMs;
  }

  observe(leases: readonly Lease[]): void {
    for (const lease of leases) if (lease.metadata.labels?.[Label.lease]) this.advanceTo(writtenAt(lease));
  }

  /** The annotations that pass this time on. */
  stamp(): Record<string, string> {
    return { [SHARED_TIME]: new Date(this.now()).toISOString() };
  }
}
