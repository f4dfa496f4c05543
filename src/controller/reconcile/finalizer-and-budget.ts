import { FINALIZER, Label } from '../../api/names.js';
import { Budgets, hasStatus, isRefusal, TicketPools } from '../../kube/store.js';
import { oneAtATime } from '../../async/one-at-a-time.js';
import { messageOf } from '../../log/logger.js';
import { Reason } from '../../pool/status/condition-reasons.js';
import { ownedMetadata } from '../../pool/pods/pod-template.js';
import type { LeaderContext } from '../leading/leadership.js';
import type { PoolState } from '../leading/pool-state.js';

/** Spares two writes when one visitor follows another closely. */
const FINALIZER_LINGER_MS = 2000;
/** Grants wait this long for a budget that cannot be made. After that, serving unprotected beats not serving. */
const BUDGET_PATIENCE_MS = 10_000;
const BUDGET_RETRY_MS = 5000;
/** More than any pool has, so no Pod that the budget selects can be evicted, ready or not. */
const MIN_AVAILABLE = 1_000_000_000;

/** Keeps the finalizer and the PodDisruptionBudget that protect a pool's tickets. */
export class Protection {
  /** Set once a deleted pool has left nothing behind. */
  cleanedUp = false;
  private occupiedAt = 0;
  /** A write failed and may have happened, so the cached pool cannot be trusted. */
  private unsure = false;
  private budgetFailure: { readonly since: number; readonly retryAt: number } | undefined;

  constructor(
    private readonly context: LeaderContext,
    private readonly pool: PoolState,
  ) {}

  /**
   * Resolves to whether the pool has its finalizer. A grant calls it after claiming its slot; runs take turns, so a
   * removal that is under way is undone before the ticket is written.
   */
  readonly settle = oneAtATime(async (): Promise<boolean> => {
    const [budget] = await Promise.allSettled([this.keepBudget()]);
    const held = await this.keepFinalizer();
    if (budget.status === 'rejected') throw budget.reason;
    return held;
  });

  private async keepFinalizer(): Promise<boolean> {
    const { caches, store } = this.context;
    const { settings } = this.pool;
    const object = this.unsure ? await caches.pools.fetch(settings) : caches.pools.named(settings);
    this.unsure = false;
    if (object?.metadata.uid !== settings.uid) return false;
    const { finalizers = [], deletionTimestamp, resourceVersion } = object.metadata;
    const has = finalizers.includes(FINALIZER);
    const { occupied } = this.pool;
    if (occupied) this.occupiedAt = Date.now();
    const lingers = deletionTimestamp ? !this.cleanedUp : Date.now() - this.occupiedAt < FINALIZER_LINGER_MS;
    const wanted = occupied || (has && lingers);
    if (has === wanted || (wanted && deletionTimestamp)) return has;

    this.unsure = true;
    const next = wanted ? [...finalizers, FINALIZER] : finalizers.filter((name) => name !== FINALIZER);
    caches.pools.absorb(
      await store.patch(TicketPools, settings, { metadata: { resourceVersion, finalizers: next } }),
    );
    this.unsure = false;
    return wanted;
  }

  private async keepBudget(): Promise<void> {
    const { caches, store } = this.context;
    const { settings } = this.pool;
    const metadata = ownedMetadata(settings, `tickets-${settings.uid.slice(0, 5)}`);
    const existing = caches.budgets.named(metadata);
    const wanted = settings.spec.evictionProtection && !this.cleanedUp;
    const now = Date.now();
    if (wanted === (existing !== undefined) || (wanted && settings.deleting)) return this.budgetWorks();
    if (now < (this.budgetFailure?.retryAt ?? 0)) return;
    try {
      if (existing) await store.delete(Budgets, metadata, { uid: existing.metadata.uid });
      else {
        const spec = {
          minAvailable: MIN_AVAILABLE,
          selector: { matchLabels: { [Label.occupied]: settings.uid } },
        };
        caches.budgets.absorb(await store.create(Budgets, { metadata, spec }));
      }
      this.budgetWorks();
    } catch (error) {
      // An earlier try got through, and the cache has yet to show it.
      if (hasStatus(error, 409)) await caches.budgets.resync();
      const since = this.budgetFailure?.since ?? now;
      const lasting = isRefusal(error) || now - since >= BUDGET_PATIENCE_MS;
      this.budgetFailure = { since, retryAt: lasting ? now + BUDGET_RETRY_MS : 0 };
      if (!lasting) throw error;
      const message = `PodDisruptionBudget ${metadata.name} cannot be ${existing ? 'removed' : 'made, so a node drain may end sessions'}: ${messageOf(error)}`;
      this.pool.report('budget', { reason: Reason.BudgetFailed, message });
    }
  }

  private budgetWorks(): void {
    this.budgetFailure = undefined;
    this.pool.report('budget', undefined);
  }
}
