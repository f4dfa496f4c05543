import { Annotation, KIND, Label } from '../../api/names.js';
import { controllerOf, keyOf, type KubeObject, type Pod } from '../../api/objects.js';
import { Budgets, hasStatus, isRefusal, Pods, type Kind } from '../../kube/store.js';
import { allOrFirstError } from '../../async/all-or-first-error.js';
import { WorkQueue } from '../../kube/work-queue.js';
import { messageOf } from '../../log/logger.js';
import { makerOf } from '../../pool/pods/pod-ownership.js';
import { ledgerOf, readLedger } from '../../pool/ledger/format.js';
import { ledgerPatch } from '../../pool/ledger/occupied-pod-marks.js';
import type { PoolSettings } from '../../pool/pool-settings.js';
import type { LeaderContext } from '../leading/leadership.js';

/**
 * Removes what deleted pools leave: their marks on base Pods, their Pods and their budget. An idle pool has no
 * finalizer, so this mostly runs after the pool is gone. It also takes a copied ledger and its marks off the copy.
 */
export class OrphanCollector {
  private readonly queue: WorkQueue;

  constructor(private readonly context: LeaderContext) {
    const onError = (namespace: string, error: unknown): void =>
      context.log.warn(
        { namespace, error: messageOf(error) },
        'Cannot clean up after a deleted pool; trying again',
      );
    this.queue = new WorkQueue((namespace) => this.sweep(namespace), onError, context.leadership.ended);
  }

  start(): void {
    const { caches, leadership } = this.context;
    const onPod = (pod: Pod | undefined): void => {
      if (pod && (this.hasStrayMarks(pod) || this.isStray(pod))) this.queue.add(pod.metadata.namespace);
    };
    const onBudget = (budget: KubeObject | undefined): void => {
      if (budget && this.isStray(budget)) this.queue.add(budget.metadata.namespace);
    };
    caches.pods.listen(onPod, leadership.ended);
    caches.budgets.listen(onBudget, leadership.ended);
    caches.pools.listen((next, previous) => {
      if (!next && previous) this.queue.add(previous.metadata.namespace);
    }, leadership.ended);
    for (const pod of caches.pods.values()) onPod(pod);
    for (const budget of caches.budgets.values()) onBudget(budget);
  }

  /** Takes a drained pool's marks off its base Pods. A refusal is only logged, or the finalizer would never go. */
  async unmarkAll({ namespace, uid }: PoolSettings): Promise<void> {
    for (const pod of [...this.context.caches.pods.inNamespace(namespace)]) {
      const ledger = ledgerOf(pod);
      if (ledger?.poolUid !== uid || ledger.tickets.length > 0 || makerOf(pod)) continue;
      await this.unmark(pod).catch((error: unknown) => {
        if (!isRefusal(error)) throw error;
        const fields = { namespace, pod: pod.metadata.name, error: messageOf(error) };
        this.context.log.warn(fields, "Cannot take a deleted pool's marks off a Pod");
      });
    }
  }

  private isCached(namespace: string, name: string, uid: string): boolean {
    return this.context.caches.pools.get(keyOf({ namespace, name }))?.metadata.uid === uid;
  }

  private hasStrayMarks(pod: Pod): boolean {
    const reading = readLedger(pod);
    const { labels = {}, annotations = {} } = pod.metadata;
    if (reading.state === 'none') return Label.occupied in labels || Annotation.tickets in annotations;
    return (
      reading.state === 'read' &&
      !this.isCached(pod.metadata.namespace, reading.ledger.pool, reading.ledger.poolUid)
    );
  }

  private isStray(object: KubeObject): boolean {
    const { namespace, deletionTimestamp, labels } = object.metadata;
    const owner = controllerOf(object);
    const ours = owner?.kind === KIND && labels?.[Label.pool] === owner.uid;
    return ours && !deletionTimestamp && !this.isCached(namespace, owner.name, owner.uid);
  }

  private async sweep(namespace: string): Promise<void> {
    const { caches, store, leadership } = this.context;
    const pods = [...caches.pods.inNamespace(namespace)].filter(
      (pod) => this.hasStrayMarks(pod) || this.isStray(pod),
    );
    const budgets = [...caches.budgets.inNamespace(namespace)].filter((budget) => this.isStray(budget));
    // A pool may be missing only because the cache lags. Fetching it puts it into the cache if it exists.
    const names = [
      ...pods.map((pod) => ledgerOf(pod)?.pool),
      ...[...pods, ...budgets].map((one) => (this.isStray(one) ? controllerOf(one)?.name : undefined)),
    ];
    for (const name of new Set(names)) if (name) await caches.pools.fetch({ namespace, name });

    const clear = async (found: Pod): Promise<void> => {
      const pod = this.hasStrayMarks(found) ? await this.unmark(found) : found;
      if (!pod || !this.isStray(pod) || readLedger(pod).state === 'damaged' || ledgerOf(pod)?.tickets.length)
        return;
      await remove(Pods, pod);
    };
    const remove = (kind: Kind, { metadata }: KubeObject): Promise<void> =>
      store.delete(kind, metadata, { uid: metadata.uid, resourceVersion: metadata.resourceVersion });
    if (!leadership.holds()) return;
    await allOrFirstError([
      ...pods.map(clear),
      ...budgets.filter((budget) => this.isStray(budget)).map((budget) => remove(Budgets, budget)),
    ]);
  }

  /** Undefined if the Pod is gone. */
  private async unmark(pod: Pod): Promise<Pod | undefined> {
    const { caches, store } = this.context;
    try {
      const patched = await store.patch(Pods, pod.metadata, ledgerPatch(pod, undefined, false));
      caches.pods.absorb(patched);
      return patched;
    } catch (error) {
      if (hasStatus(error, 404)) return undefined;
      if (hasStatus(error, 409)) await caches.pods.fetch(pod.metadata);
      throw error;
    }
  }
}
