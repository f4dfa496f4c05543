import { FINALIZER, Label } from '../../api/names.js';
import { Budgets, hasStatus, TicketPools } from '../../kube/store.js';
import { allOrFirstError } from '../../async/all-or-first-error.js';
import { oneAtATime } from '../../async/one-at-a-time.js';
import { messageOf } from '../../log/logger.js';
import { Reason } from '../../pool/status/condition-reasons.js';
import { ownedMetadata } from '../../pool/pods/pod-template.js';
import type { LeaderContext } from '../leading/leadership.js';
import type { PoolState } from '../leading/pool-state.js';
import { FailureStreak } from './failure-streak.js';

/** Spares four writes when one visitor follows another closely. */
const LINGER_MS = 2000;
const RETRY_MS = 5000;
/**
 * More than any pool has, so no Pod that the budget selects can be evicted, ready or not. The true count would not
 * do: when a Pod empties, the disruption controller may still count it, and would allow one eviction.
 */
const MIN_AVAILABLE = 1_000_000_000;

type Safeguard = typeof Reason.FinalizerFailed | typeof Reason.BudgetFailed;

/**
 * Keeps the finalizer and the PodDisruptionBudget that protect a pool's tickets. An idle pool has neither: it can be
 * deleted without an operator, and trips no alert about a budget that is not met.
 */
export class FinalizerAndBudget {
  /** Set once a deleted pool has left nothing behind. */
  cleanedUp = false;
  private occupiedAt = 0;
  /** A write failed and may have happened, so the cached pool cannot be trusted. */
  private unsure = false;
  /** The uid of the budget that we last tried to delete. The cache may still show it. */
  private deletedBudget: string | undefined;
  private readonly failures = new Map<Safeguard, { readonly streak: FailureStreak; retryAt: number }>();

  constructor(
    private readonly context: LeaderContext,
    private readonly pool: PoolState,
  ) {}

  /**
   * Resolves to whether the pool can take a ticket. A grant calls it after claiming its slot. Runs do not overlap, so
   * a removal that is under way is undone before the ticket is written.
   */
  readonly settle = oneAtATime(async (): Promise<boolean> => {
    const { occupied, settings } = this.pool;
    if (occupied) this.occupiedAt = this.context.clock.now();
    const lingers = settings.deleting
      ? !this.cleanedUp
      : this.context.clock.now() - this.occupiedAt < LINGER_MS;
    await allOrFirstError([this.keepBudget(occupied, lingers), this.keepFinalizer(occupied, lingers)]);
    const metadata = this.context.caches.pools.named(settings)?.metadata;
    return metadata?.uid === settings.uid && !metadata.deletionTimestamp;
  });

  private async keepFinalizer(occupied: boolean, lingers: boolean): Promise<void> {
    const { caches, store } = this.context;
    const { settings } = this.pool;
    const object = this.unsure ? await caches.pools.fetch(settings) : caches.pools.named(settings);
    this.unsure = false;
    if (object?.metadata.uid !== settings.uid) return;
    const { finalizers = [], deletionTimestamp, resourceVersion } = object.metadata;
    const has = finalizers.includes(FINALIZER);
    const wanted = occupied || (has && (deletionTimestamp ? !this.cleanedUp : lingers));
    if (has === wanted || (wanted && deletionTimestamp)) return this.succeeded(Reason.FinalizerFailed);

    const next = wanted ? [...finalizers, FINALIZER] : finalizers.filter((name) => name !== FINALIZER);
    const what = `The finalizer ${FINALIZER} cannot be ${wanted ? 'added, so deleting the pool would end its sessions' : 'removed'}`;
    await this.attempt(Reason.FinalizerFailed, what, async () => {
      this.unsure = true;
      const patch = { metadata: { resourceVersion, finalizers: next } };
      caches.pools.absorb(await store.patch(TicketPools, settings, patch));
      this.unsure = false;
    });
  }

  private async keepBudget(occupied: boolean, lingers: boolean): Promise<void> {
    const { caches, store } = this.context;
    const { settings } = this.pool;
    const metadata = ownedMetadata(settings, `tickets-${settings.uid.slice(0, 5)}`);
    const uid = caches.budgets.named(metadata)?.metadata.uid;
    const has = uid !== undefined && uid !== this.deletedBudget;
    const wanted = settings.spec.evictionProtection && (occupied || (has && lingers));
    if (wanted ? has || settings.deleting : uid === undefined) return this.succeeded(Reason.BudgetFailed);

    const what = `PodDisruptionBudget ${metadata.name} cannot be ${wanted ? 'made, so a node drain may end sessions' : 'removed'}`;
    await this.attempt(Reason.BudgetFailed, what, async () => {
      if (!wanted) {
        this.deletedBudget = uid;
        return store.delete(Budgets, metadata, { uid });
      }
      const selector = { matchLabels: { [Label.occupied]: settings.uid } };
      try {
        const spec = { minAvailable: MIN_AVAILABLE, selector };
        caches.budgets.absorb(await store.create(Budgets, { metadata, spec }));
      } catch (error) {
        if (!hasStatus(error, 409)) throw error;
        // An earlier create got through, or the delete did not.
        await caches.budgets.resync();
        this.deletedBudget = undefined;
        throw error;
      }
    });
  }

  /** Throws while a retry may help, so that grants wait. After that, serving unprotected is better than not serving. */
  private async attempt(reason: Safeguard, what: string, write: () => Promise<void>): Promise<void> {
    const startedAt = this.context.clock.now();
    const failure = this.failures.get(reason) ?? { streak: new FailureStreak(), retryAt: 0 };
    if (startedAt < failure.retryAt) return;
    try {
      await write();
      this.succeeded(reason);
    } catch (error) {
      this.failures.set(reason, failure);
      if (!failure.streak.failed(error, startedAt, this.context.clock.now())) throw error;
      failure.retryAt = this.context.clock.now() + RETRY_MS;
      this.context.metrics.reconcileFailed(this.pool.settings);
      this.pool.report(reason, { reason, message: `${what}: ${messageOf(error)}` });
    }
  }

  private succeeded(reason: Safeguard): void {
    this.failures.delete(reason);
    this.pool.report(reason, undefined);
  }
}
