import { hash } from 'node:crypto';
import { systemClock, type Clock } from '../async/clock.js';
import { Condition } from '../async/condition.js';
import { Label } from '../api/names.js';
import type { Lease } from '../api/objects.js';
import { hasStatus, Leases, type ObjectName, type ObjectStore } from './store.js';

const RENEW_MS = 3500;
const DEAD_AFTER_MS = 20_000;
/**
 * A frozen process renews nothing but still holds its visitors' connections, so it gets longer. Not for ever: no
 * ticket ends as idle meanwhile, and a dead replica's address may have passed to something that merely stays silent.
 */
const FROZEN_DEAD_AFTER_MS = 90_000;
/** If we could not read the Leases for longer, the others may have been unable to renew them, so counting starts again. */
const LONGEST_GAP_MS = 6000;

/** A Lease's times have microseconds. */
export function leaseTime(time = Date.now()): string {
  return new Date(time).toISOString().replace('Z', '000Z');
}

/** An identity is `<address>#<nonce>`. The address stays after a restart in place, and no two live processes share one. */
export function addressPart(identity: string): string {
  return identity.slice(0, identity.lastIndexOf('#'));
}

/**
 * Who is running. Each process renews a Lease of its own, so that it counts as alive even where the others cannot
 * reach it.
 */
export class Members {
  /** The other live processes, as of the last look. */
  others: readonly string[] = [];
  /** Notified after each look at the Leases. */
  readonly changes = new Condition();
  private readonly own: ObjectName;
  private seen = new Map<string, { readonly version: string; readonly at: number }>();
  private dead: readonly Lease[] = [];
  private lookedAt = -Infinity;
  private renewedAt = -Infinity;
  /** The versions of stale Leases whose process was found not to be frozen. */
  private readonly gone = new Set<string>();

  constructor(
    private readonly store: ObjectStore,
    namespace: string,
    private readonly identity: string,
    private readonly isFrozen: (identity: string) => Promise<boolean>,
    private readonly clock: Clock = systemClock,
  ) {
    this.own = {
      namespace,
      name: `ticketpool-replica-${hash('sha256', addressPart(identity), 'hex').slice(0, 12)}`,
    };
  }

  observe(leases: readonly Lease[], now: number): void {
    const known = now - this.lookedAt > LONGEST_GAP_MS ? undefined : this.seen;
    const members = leases.filter(
      ({ metadata }) => metadata.labels?.[Label.lease] === 'replica' && metadata.name !== this.own.name,
    );
    this.lookedAt = now;
    this.seen = new Map(
      members.map(({ metadata: { name, resourceVersion: version } }) => {
        const last = known?.get(name);
        return [name, last?.version === version ? last : { version, at: now }];
      }),
    );
    const silentMs = ({ metadata }: Lease): number => now - (this.seen.get(metadata.name)?.at ?? now);
    const stale = members.filter((lease) => silentMs(lease) > DEAD_AFTER_MS);
    if (stale.length === 0) this.gone.clear();
    this.dead = stale.filter(
      (lease) => this.gone.has(lease.metadata.resourceVersion) || silentMs(lease) > FROZEN_DEAD_AFTER_MS,
    );
    const isDead = (lease: Lease): boolean => this.dead.includes(lease);
    for (const { metadata, spec } of stale.filter((lease) => !isDead(lease))) {
      void this.isFrozen(spec?.holderIdentity ?? '').then((frozen) => {
        if (!frozen) this.gone.add(metadata.resourceVersion);
      });
    }
    this.others = members
      .filter((lease) => !isDead(lease))
      .flatMap((lease) => lease.spec?.holderIdentity ?? []);
    this.changes.notify();
  }

  async renew(now: number): Promise<void> {
    if (now - this.renewedAt < RENEW_MS) return;
    const spec = {
      holderIdentity: this.identity,
      leaseDurationSeconds: DEAD_AFTER_MS / 1000,
      renewTime: leaseTime(this.clock.now()),
    };
    await this.store.patch(Leases, this.own, { spec }).catch(async (error: unknown) => {
      if (!hasStatus(error, 404)) throw error;
      await this.store.create(Leases, {
        metadata: { ...this.own, labels: { [Label.lease]: 'replica' } },
        spec,
      });
    });
    this.renewedAt = now;
  }

  async removeDead(): Promise<void> {
    for (const { metadata } of this.dead) {
      await this.store.delete(Leases, metadata, { resourceVersion: metadata.resourceVersion });
    }
  }

  leave(): Promise<void> {
    return this.store.delete(Leases, this.own);
  }
}
