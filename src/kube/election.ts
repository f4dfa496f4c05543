import { setMaxListeners } from 'node:events';
import { systemClock, type Clock } from '../async/clock.js';
import { Label } from '../api/names.js';
import type { Lease } from '../api/objects.js';
import { messageOf, type Logger } from '../log/logger.js';
import { ElectionClock, writtenAt } from './election-clock.js';
import { leaseTime, Members, addressPart } from './members.js';
import { ApiError, hasStatus, Leases, type ObjectStore } from './store.js';
import { oneAtATime } from '../async/one-at-a-time.js';
import { within } from '../async/within.js';

const LEASE_NAME = 'ticketpool';
const DURATION_MS = 15_000;
const RENEW_DEADLINE_MS = 10_000;
const RETRY_MS = 2000;
const RETRY_FAILED_MS = 500;
const CALL_MS = 3000;

/** One stretch of time with one holder of the Lease, or none. */
export interface LeasePeriod {
  readonly holder: string | undefined;
  /** We took the Lease from a holder that never gave it up. */
  readonly seized: boolean;
  /** On the shared clock, how long a holder that never gave the Lease up may have gone on leading. Otherwise 0. */
  readonly predecessorUntil: number;
  readonly ended: AbortSignal;
}

async function inTime<T extends object>(call: Promise<T>): Promise<T> {
  const result = await within(CALL_MS, call);
  if (!result) throw new ApiError(0, 'the API server does not answer');
  return result;
}

/** Leader election on a Lease. Expiry is judged by our own monotonic clock, never by the record's timestamps. */
export class Election {
  readonly members: Members;
  readonly sharedClock: ElectionClock;
  period: LeasePeriod;
  private ending = new AbortController();
  private lease: Lease | undefined;
  private changedAt = 0;
  private leadsUntil = 0;
  private deadline: NodeJS.Timeout | undefined;
  private candidate = true;
  private firstLook = true;
  private failing = false;

  constructor(
    private readonly store: ObjectStore,
    private readonly namespace: string,
    readonly identity: string,
    private readonly log: Logger,
    isFrozen: (identity: string) => Promise<boolean>,
    private readonly clock: Clock = systemClock,
  ) {
    this.sharedClock = new ElectionClock(clock);
    this.members = new Members(store, namespace, identity, isFrozen, clock);
    this.period = { holder: undefined, seized: false, predecessorUntil: 0, ended: this.ending.signal };
  }

  /** Reads the clock and relies on no timer, so that a process which was frozen knows at once that it no longer leads. */
  leading(): boolean {
    return this.period.holder === this.identity && this.clock.monotonic() < this.leadsUntil;
  }

  /** Reads the Leases and renews or takes ours. True if this process then leads; never rejects. */
  readonly refresh: () => Promise<boolean> = oneAtATime(async () => {
    try {
      const { items } = await inTime(this.store.list(Leases, { namespace: this.namespace }));
      this.sharedClock.observe(items);
      this.members.observe(items, this.clock.monotonic());
      await this.contend(items.find((lease) => lease.metadata.name === LEASE_NAME));
      this.failing = false;
      return this.leading();
    } catch (error) {
      // A conflict only says that another replica was quicker. Visitors wait until we know which.
      const beaten = hasStatus(error, 409);
      if (beaten && !this.failing) void this.refresh();
      const level = this.failing || beaten ? 'debug' : 'warn';
      this.log[level]({ error: messageOf(error) }, 'Cannot read or renew the Lease; trying again');
      this.failing = true;
      return false;
    }
  });

  async run(signal: AbortSignal): Promise<void> {
    const keepMembership = async (): Promise<void> => {
      while (!signal.aborted) {
        try {
          await this.members.renew(this.clock.monotonic());
          if (this.leading()) await this.members.removeDead();
        } catch (error) {
          // While the leader's Lease fails too, `refresh` has warned of the same cause.
          this.log[this.failing ? 'debug' : 'warn'](
            { error: messageOf(error) },
            "Cannot update a replica's Lease",
          );
        }
        await this.clock.pause(RETRY_MS, signal);
      }
    };
    const membership = keepMembership();
    while (!signal.aborted) {
      await this.refresh();
      const untilExpiry = this.changedAt + DURATION_MS - this.clock.monotonic();
      const wait = this.failing ? RETRY_FAILED_MS : RETRY_MS;
      await this.clock.pause(untilExpiry > 0 ? Math.min(wait, untilExpiry + 5) : wait, signal);
    }
    await membership;
    this.begin(undefined);
  }

  /** Stops leading for good, and frees the Lease so that another replica need not wait for it to run out. */
  async resign(): Promise<void> {
    this.candidate = false;
    if (this.period.holder === this.identity) this.begin(undefined);
    await this.refresh();
  }

  private async contend(lease: Lease | undefined): Promise<void> {
    const now = this.clock.monotonic();
    if (lease?.metadata.resourceVersion !== this.lease?.metadata.resourceVersion) this.changedAt = now;
    this.lease = lease;
    const holder = lease?.spec?.holderIdentity || undefined;
    const ours = holder === this.identity;
    // We have bound the port that the holder had, so it is dead: this is a restart.
    const inherited =
      this.firstLook && holder !== undefined && addressPart(holder) === addressPart(this.identity);
    const free = !holder || inherited || now - this.changedAt >= DURATION_MS;

    if (!this.candidate && ours) {
      await this.write(lease, { holderIdentity: '' });
    } else if (this.candidate && (ours || free)) {
      const renewTime = leaseTime(this.clock.now());
      const taking = { acquireTime: renewTime, leaseTransitions: (lease?.spec?.leaseTransitions ?? -1) + 1 };
      const spec = { holderIdentity: this.identity, leaseDurationSeconds: DURATION_MS / 1000, renewTime };
      await this.write(lease, ours ? spec : { ...spec, ...taking });
      if (this.candidate)
        this.renewed(now, { fresh: !ours, seizedFrom: holder === undefined ? undefined : lease });
    } else if (holder !== this.period.holder) {
      this.begin(holder);
    }
    this.firstLook = false;
  }

  private async write(lease: Lease | undefined, spec: object): Promise<void> {
    const name = { namespace: this.namespace, name: LEASE_NAME };
    const annotations = this.sharedClock.stamp();
    this.lease = await inTime(
      lease
        ? this.store.patch(Leases, name, {
            metadata: { resourceVersion: lease.metadata.resourceVersion, annotations },
            spec,
          })
        : this.store.create(Leases, {
            metadata: { ...name, annotations, labels: { [Label.lease]: 'leader' } },
            spec,
          }),
    );
    this.changedAt = this.clock.monotonic();
  }

  private renewed(askedAt: number, { fresh, seizedFrom }: { fresh: boolean; seizedFrom?: Lease }): void {
    const continues = !fresh && this.leading();
    this.leadsUntil = askedAt + RENEW_DEADLINE_MS;
    if (!continues) this.begin(this.identity, seizedFrom);
    clearTimeout(this.deadline);
    this.deadline = setTimeout(() => this.begin(undefined), this.leadsUntil - this.clock.monotonic());
  }

  private begin(holder: string | undefined, seizedFrom?: Lease): void {
    clearTimeout(this.deadline);
    const previous = this.ending;
    this.ending = new AbortController();
    setMaxListeners(0, this.ending.signal);
    const predecessorUntil = seizedFrom ? writtenAt(seizedFrom) + RENEW_DEADLINE_MS : 0;
    this.period = { holder, seized: seizedFrom !== undefined, predecessorUntil, ended: this.ending.signal };
    previous.abort();
  }
}
