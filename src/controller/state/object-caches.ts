import { EventEmitter } from 'node:events';
import { keptOfDeployment, keptOfObject, keptOfPod, keptOfReplicaSet } from '../../kube/kept-fields.js';
import { Annotation, KIND, Label } from '../../api/names.js';
import {
  controllerOf,
  type Deployment,
  type KubeObject,
  type Pod,
  type ReplicaSet,
  type TicketPoolObject,
} from '../../api/objects.js';
import { pause } from '../../async/pause.js';
import { Cache } from '../../kube/cache.js';
import { InformerGroup } from '../../kube/informer-group.js';
import { Budgets, Deployments, Pods, ReplicaSets, TicketPools, type ObjectStore } from '../../kube/store.js';
import type { Logger } from '../../log/logger.js';

/** A namespace is dropped when two looks in a row, this far apart, find nothing of ours in it. */
const LOOK_MS = 1000;

interface CacheEvents {
  /** The first lists of this namespace are in the caches. */
  synced: [namespace: string];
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
  readonly deployments: Cache<Deployment>;
  readonly replicaSets: Cache<ReplicaSet>;
  readonly budgets: Cache<KubeObject>;
  private readonly everywhere: InformerGroup;
  private readonly byNamespace = new Map<string, InformerGroup>();
  private running = false;

  constructor(
    store: ObjectStore,
    /** The one namespace that is served, and always watched. Unset: all are served. */
    readonly onlyNamespace: string | undefined,
    private readonly log: Logger,
  ) {
    super();
    this.pools = new Cache(store, TicketPools, log);
    this.pods = new Cache(store, Pods, log, keptOfPod);
    this.deployments = new Cache(store, Deployments, log, keptOfDeployment);
    this.replicaSets = new Cache(store, ReplicaSets, log, keptOfReplicaSet);
    this.budgets = new Cache(store, Budgets, log, keptOfObject);
    const scope = { namespace: onlyNamespace };
    this.everywhere = new InformerGroup(
      [this.pools.open(scope), this.budgets.open({ ...scope, hasLabel: Label.pool })],
      log,
    );
    if (onlyNamespace !== undefined) this.watch(onlyNamespace);
    this.pools.listen((pool) => pool && this.watch(pool.metadata.namespace));
  }

  get watchedNamespaces(): string[] {
    return [...this.byNamespace.keys()];
  }

  /** Why changes in this namespace do not reach the caches, while they do not. */
  failureIn(namespace: string): Error | undefined {
    return this.everywhere.failure ?? this.byNamespace.get(namespace)?.failure;
  }

  /** Until it has, a Pod that is not in the cache may still exist. */
  hasSynced(namespace: string): boolean {
    return this.byNamespace.get(namespace)?.hasSynced ?? false;
  }

  /** Watches a namespace until it has synced and turns out to hold nothing of ours. */
  watch(namespace: string): void {
    if (this.byNamespace.has(namespace)) return;
    const group = new InformerGroup(
      this.namespaced.map((cache) => cache.open({ namespace })),
      this.log,
    );
    this.byNamespace.set(namespace, group);
    void group.synced.then(() => this.emit('synced', namespace));
    if (this.running) group.start();
  }

  async run(signal: AbortSignal): Promise<void> {
    this.running = true;
    for (const group of this.groups) group.start();
    for (let unused: string[] = []; !signal.aborted; await pause(LOOK_MS, signal)) {
      const before = unused;
      unused = this.watchedNamespaces.filter((namespace) => this.isUnused(namespace));
      for (const namespace of unused) if (before.includes(namespace)) this.drop(namespace);
    }
    this.running = false;
    await Promise.all(this.groups.map((group) => group.stop()));
  }

  /** Resolves when the pools are listed, and every namespace that has one by then. */
  async synced(): Promise<void> {
    await this.everywhere.synced;
    await Promise.all(this.groups.map((group) => group.synced));
  }

  /** Lists everything again, until that succeeds or `signal` fires. It may find pools in further namespaces. */
  async resync(signal: AbortSignal): Promise<void> {
    await Promise.all(this.groups.map((group) => group.resync(signal)));
    await this.synced();
  }

  private get groups(): InformerGroup[] {
    return [this.everywhere, ...this.byNamespace.values()];
  }

  private get namespaced(): readonly (Cache<Pod> | Cache<Deployment> | Cache<ReplicaSet>)[] {
    return [this.pods, this.deployments, this.replicaSets];
  }

  private isUnused(namespace: string): boolean {
    if (namespace === this.onlyNamespace || !this.hasSynced(namespace)) return false;
    const [pool] = this.pools.inNamespace(namespace);
    return !pool && ![...this.pods.inNamespace(namespace)].some(hasOurMarks);
  }

  private drop(namespace: string): void {
    void this.byNamespace.get(namespace)?.stop();
    this.byNamespace.delete(namespace);
    for (const cache of this.namespaced) cache.close(namespace);
  }
}
