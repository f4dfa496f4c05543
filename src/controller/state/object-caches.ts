import { EventEmitter } from 'node:events';
import { keptOfObject, keptOfPool } from '../../kube/kept-fields.js';
import { Annotation, KIND, Label } from '../../api/names.js';
import {
  controllerOf,
  type Deployment,
  type KubeObject,
  type Pod,
  type ReplicaSet,
  type TicketPoolObject,
} from '../../api/objects.js';
import { aborted } from '../../async/aborted.js';
import { Condition } from '../../async/condition.js';
import { pause } from '../../async/pause.js';
import { within } from '../../async/within.js';
import { Cache } from '../../kube/cache.js';
import { InformerGroup } from '../../kube/informer-group.js';
import {
  Budgets,
  Deployments,
  isRefusal,
  Pods,
  ReplicaSets,
  TicketPools,
  type ObjectStore,
} from '../../kube/store.js';
import type { Logger } from '../../log/logger.js';
import { deploymentNameOf, MAX_MIB, NamespaceCaches, type WorkloadSummary } from './namespace-caches.js';
import { NamespaceRelister } from './namespace-relister.js';

/** A namespace is dropped when two looks in a row, this far apart, find nothing of ours in it. */
const LOOK_MS = 1000;
/** A failure that has lasted this long is no hiccup: a replica starts without that namespace, and its pools say so. */
const UNREADABLE_SECONDS = 3;
/** A namespace that has no pool and stays unreadable is taken to be deleted. We have no right to look it up. */
const FORGET_SECONDS = 10;
/** A few namespaces are listed in this time, and a new leader then starts with all of them. */
const RELIST_HEAD_START_MS = 200;

interface CacheEvents {
  /** The caches have all that the pools of this namespace need. */
  synced: [namespace: string];
  /** The namespace has been listed again since `resync`. */
  relisted: [namespace: string];
}

function hasOurMarks(pod: Pod): boolean {
  const { annotations, labels } = pod.metadata;
  return (
    annotations?.[Annotation.tickets] !== undefined ||
    labels?.[Label.occupied] !== undefined ||
    controllerOf(pod)?.kind === KIND
  );
}

/**
 * All that a replica watches. Followers watch as much as the leader, so that they can take over at once.
 *
 * Pools and their budgets are watched everywhere. Pods, Deployments and ReplicaSets are watched only in a namespace
 * that has a pool, or Pods that a deleted pool has marked or made, so the size of the cluster costs nothing.
 */
export class ObjectCaches extends EventEmitter<CacheEvents> {
  readonly pools: Cache<TicketPoolObject>;
  readonly pods: Cache<Pod>;
  readonly deployments: Cache<Deployment | WorkloadSummary>;
  readonly replicaSets: Cache<ReplicaSet | WorkloadSummary>;
  readonly budgets: Cache<KubeObject>;
  private readonly everywhere: InformerGroup;
  private readonly byNamespace = new Map<string, NamespaceCaches>();
  private readonly changes = new Condition();
  private relister: NamespaceRelister | undefined;
  private running = false;

  constructor(
    store: ObjectStore,
    /** The one namespace that is served, and always watched. Unset: all are served. */
    readonly onlyNamespace: string | undefined,
    private readonly log: Logger,
    readonly maxMiB = MAX_MIB,
  ) {
    super();
    this.pools = new Cache(store, TicketPools, log);
    this.pods = new Cache(store, Pods, log);
    this.deployments = new Cache<Deployment | WorkloadSummary>(store, Deployments, log);
    this.replicaSets = new Cache<ReplicaSet | WorkloadSummary>(store, ReplicaSets, log);
    this.budgets = new Cache(store, Budgets, log);
    const scope = { namespace: onlyNamespace };
    const pools = this.pools.open(scope, { keep: keptOfPool });
    const budgets = this.budgets.open({ ...scope, hasLabel: Label.pool }, { keep: keptOfObject });
    this.everywhere = new InformerGroup([pools, budgets], log);
    if (onlyNamespace !== undefined) this.watch(onlyNamespace);
    this.pools.listen((next, previous) => {
      const pool = next ?? previous;
      if (!pool || (next && previous && deploymentNameOf(next) === deploymentNameOf(previous))) return;
      this.watch(pool.metadata.namespace);
      this.byNamespace.get(pool.metadata.namespace)?.poolChanged(next);
    });
  }

  get watchedNamespaces(): string[] {
    return [...this.byNamespace.keys()];
  }

  /** Why changes in this namespace do not reach the caches, while they do not. */
  failureIn(namespace: string): Error | undefined {
    return this.everywhere.failure ?? this.byNamespace.get(namespace)?.group.failure;
  }

  /** The same, once it has lasted some seconds and is not an outage of the whole API server. */
  lastingFailureIn(namespace: string): Error | undefined {
    const watched = this.byNamespace.get(namespace);
    return watched && watched.unreadableSeconds >= UNREADABLE_SECONDS ? watched.group.failure : undefined;
  }

  /** Until it has, a Pod that is not in the cache may still exist. */
  hasSynced(namespace: string): boolean {
    return this.byNamespace.get(namespace)?.group.hasSynced ?? false;
  }

  /** Whether the pool's namespace has synced, with the templates of the Deployment that the pool names. */
  hasAllFor(key: string): boolean {
    const pool = this.pools.get(key);
    const watched = pool && this.byNamespace.get(pool.metadata.namespace);
    return !!watched && watched.group.hasSynced && watched.hasTemplatesOf(pool);
  }

  /** Whether the leader may go by the caches for this namespace, or with none given, for every namespace. */
  isCurrent(namespace: string | undefined): boolean {
    if (this.relister?.isStale(namespace)) return false;
    return namespace === undefined || (this.byNamespace.get(namespace)?.group.hasSynced ?? true);
  }

  /** Has a new leader list this namespace before the others, and waits a moment for that. */
  async whenCurrent(namespace: string): Promise<void> {
    await this.relister?.relist(namespace);
  }

  /** Watches a namespace until it turns out to hold nothing of ours. */
  watch(namespace: string): void {
    if (this.byNamespace.has(namespace)) return;
    const watched = new NamespaceCaches(namespace, this, this.log, () => {
      this.emit('synced', namespace);
      this.changes.notify();
    });
    this.byNamespace.set(namespace, watched);
    if (this.running) watched.group.start();
  }

  async run(signal: AbortSignal): Promise<void> {
    this.everywhere.start();
    // The pools come first, since they say which templates to keep.
    await Promise.race([this.everywhere.synced, aborted(signal)]);
    this.running = !signal.aborted;
    if (this.running) for (const { group } of this.byNamespace.values()) group.start();
    for (let unused = new Set<NamespaceCaches>(); !signal.aborted; await pause(LOOK_MS, signal)) {
      const before = unused;
      const all = [...this.byNamespace.values()];
      for (const one of all)
        one.unreadableSeconds = one.group.failure && !this.everywhere.failure ? one.unreadableSeconds + 1 : 0;
      unused = new Set(all.filter((one) => this.isUnused(one)));
      for (const one of unused) if (before.has(one)) this.drop(one);
      this.changes.notify();
    }
    this.running = false;
    await Promise.all(
      [this.everywhere, ...[...this.byNamespace.values()].map(({ group }) => group)].map((group) =>
        group.stop(),
      ),
    );
  }

  /** Resolves when the pools are listed, and their namespaces. Of several, those that are unreadable are left out. */
  async synced(): Promise<void> {
    await this.everywhere.synced;
    const isSettled = ({ namespace, isComplete }: NamespaceCaches): boolean =>
      isComplete || (this.onlyNamespace === undefined && this.lastingFailureIn(namespace) !== undefined);
    await this.changes.wait(() => [...this.byNamespace.values()].every(isSettled));
  }

  /**
   * For a new leader: lists everything again, until that succeeds or `signal` fires. It resolves once the pools are
   * listed. Each namespace follows by itself, and is not current until then.
   */
  async resync(signal: AbortSignal): Promise<void> {
    this.relister = new NamespaceRelister(
      this.byNamespace.keys(),
      async (namespace) => this.byNamespace.get(namespace)?.group.resync(signal),
      (namespace) => this.emit('relisted', namespace),
      signal,
    );
    await Promise.all([this.everywhere.resync(signal), within(RELIST_HEAD_START_MS, this.relister.run())]);
  }

  private isUnused({ namespace, group, unreadableSeconds }: NamespaceCaches): boolean {
    const [pool] = this.pools.inNamespace(namespace);
    if (pool || namespace === this.onlyNamespace) return false;
    if (isRefusal(group.failure) || unreadableSeconds >= FORGET_SECONDS) return true;
    return group.hasSynced && ![...this.pods.inNamespace(namespace)].some(hasOurMarks);
  }

  private drop({ namespace, group }: NamespaceCaches): void {
    void group.stop();
    this.byNamespace.delete(namespace);
    for (const cache of [this.pods, this.deployments, this.replicaSets]) cache.close(namespace);
  }
}
