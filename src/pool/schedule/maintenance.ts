/** What `spec.maintenance` means at a given time. Nothing of it is stored, so a restart misses nothing. */
import type { DefaultedSpec } from '../../api/types.generated.js';

export type Maintenance = NonNullable<DefaultedSpec['maintenance']>;

/** The maintenance that is to come or under way. */
export function announcedMaintenance(
  { maintenance }: Pick<DefaultedSpec, 'maintenance'>,
  now: number,
): Maintenance | undefined {
  return maintenance?.end !== undefined && now >= Date.parse(maintenance.end) ? undefined : maintenance;
}

export function isInMaintenance(spec: DefaultedSpec, now: number): boolean {
  const maintenance = announcedMaintenance(spec, now);
  return maintenance !== undefined && now >= Date.parse(maintenance.start);
}

export function isPaused(spec: DefaultedSpec, now: number): boolean {
  return spec.paused || isInMaintenance(spec, now);
}

/**
 * When maintenance ends a ticket that was granted at `grantedAt`, or Infinity. A ticket from before the start ends even
 * if no operator ran until after the end.
 */
export function maintenanceEndsTicketAt(spec: DefaultedSpec, grantedAt: number, now: number): number {
  if (!spec.maintenance) return Infinity;
  const start = Date.parse(spec.maintenance.start);
  return grantedAt < start || announcedMaintenance(spec, now) ? start : Infinity;
}

/** What holders and waiting visitors are told. */
export interface MaintenanceNotice extends Maintenance {
  /** 0 once it has begun. Pages go by this, since a visitor's clock may be wrong. */
  readonly startsInSeconds: number;
}

export function maintenanceNotice(spec: DefaultedSpec, now: number): MaintenanceNotice | undefined {
  const maintenance = announcedMaintenance(spec, now);
  if (!maintenance) return undefined;
  return {
    ...maintenance,
    startsInSeconds: Math.max(0, Math.ceil((Date.parse(maintenance.start) - now) / 1000)),
  };
}
