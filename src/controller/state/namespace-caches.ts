import { isMapping } from '../../api/mapping.js';
import {
  controllerOf,
  type Deployment,
  type KubeObject,
  type Pod,
  type ReplicaSet,
  type TicketPoolObject,
} from '../../api/objects.js';
import { aborted } from '../../async/aborted.js';
import { systemClock } from '../../async/clock.js';
import { oneAtATime } from '../../async/one-at-a-time.js';
import type { Cache } from '../../kube/cache.js';
import { InformerGroup } from '../../kube/informer-group.js';
import type { Informer } from '../../kube/informer.js';
import { keptOfDeployment, keptOfObject, keptOfPod, keptOfReplicaSet } from '../../kube/kept-fields.js';
import type { Logger } from '../../log/logger.js';
import { containerNames } from '../../pool/pods/app-port-and-path.js';

/** The most that one of several namespaces may take of a replica's memory. */
export const MAX_MIB = { pods: 128, workloads: 32 };

/** Pools that keep naming other Deployments can have a large namespace listed for only a fifth of the time. */
const REST_AFTER_LIST = 4;
const MAX_REST_MS = 20_000;

/** All that is kept of a Deployment that no pool names, and of its ReplicaSets. */
export interface WorkloadSummary extends KubeObject {
  readonly spec?: undefined;
  /** Of a ReplicaSet, since a `podSelector` may select its Pods: the template's containers. */
  readonly containers?: readonly string[];
}

export interface SharedCaches {
  readonly pools: Cache<TicketPoolObject>;
  readonly pods: Cache<Pod>;
  readonly deployments: Cache<Deployment | WorkloadSummary>;
  readonly replicaSets: Cache<ReplicaSet | WorkloadSummary>;
  /** The one namespace that is served, and always watched. Unset: all are served. */
  readonly onlyNamespace: string | undefined;
  readonly maxMiB: typeof MAX_MIB;
}

type Workload = Deployment | ReplicaSet | WorkloadSummary;

/** The Deployment that a pool names. The spec has not been checked yet. */
export function deploymentNameOf({ spec }: TicketPoolObject): unknown {
  return isMapping(spec) && isMapping(spec.deploymentRef) ? spec.deploymentRef.name : undefined;
}

const deploymentOf = (workload: Workload): string | undefined =>
  workload.kind === 'ReplicaSet' ? controllerOf(workload)?.name : workload.metadata.name;

/**
 * Watches the Pods, Deployments and ReplicaSets of one namespace. A template can have a megabyte, so only those of the
 * Deployments that pools name are kept. When a pool names another, the namespace's workloads are listed again.
 */
export class NamespaceCaches {
  readonly group: InformerGroup;
  /** For how many seconds the namespace has been unreadable while the pools were not. `ObjectCaches` counts them. */
  unreadableSeconds = 0;
  /** Whether `onComplete` has been called. */
  isComplete = false;
  private readonly deployments: Informer<Deployment | WorkloadSummary>;
  private readonly replicaSets: Informer<ReplicaSet | WorkloadSummary>;
  /** The names of the Deployments whose templates are kept. */
  private needed = new Set<unknown>();
  /** The names of the Deployments of which something is only summarized. Unset after a change. */
  private summarized: Set<unknown> | undefined;
  private nextListAt = 0;

  constructor(
    readonly namespace: string,
    private readonly caches: SharedCaches,
    log: Logger,
    /** Called whenever the caches have all that the namespace's pools need. */
    private readonly onComplete: () => void,
  ) {
    const limits = caches.onlyNamespace === undefined ? caches.maxMiB : undefined;
    const retention = { isIncomplete: this.isIncomplete, maxMiB: limits?.workloads };
    this.deployments = caches.deployments.open({ namespace }, { ...retention, keep: this.keepDeployment });
    this.replicaSets = caches.replicaSets.open({ namespace }, { ...retention, keep: this.keepReplicaSet });
    const pods = caches.pods.open({ namespace }, { keep: keptOfPod, maxMiB: limits?.pods });
    this.group = new InformerGroup([pods, this.deployments, this.replicaSets], log);
    for (const informer of [this.deployments, this.replicaSets]) {
      informer.onChange((next: Workload | undefined) => {
        this.summarized = undefined;
        // A list that was under way when a pool came can bring a summary in afterwards.
        if (next && this.isIncomplete(next)) void this.complete();
      });
    }
    void this.complete();
  }

  /** Call it when a pool comes, goes or names another Deployment. */
  poolChanged(pool: TicketPoolObject | undefined): void {
    if (pool) this.needed.add(deploymentNameOf(pool));
    void this.complete();
  }

  hasTemplatesOf(pool: TicketPoolObject): boolean {
    this.summarized ??= new Set(
      this.workloads().flatMap((workload) => (workload.spec ? [] : (deploymentOf(workload) ?? []))),
    );
    return !this.summarized.has(deploymentNameOf(pool));
  }

  private readonly complete = oneAtATime(async (): Promise<void> => {
    const { group } = this;
    if (!group.hasSynced) await Promise.race([group.synced, aborted(group.stopped)]);
    while (!group.stopped.aborted && this.workloads().some(this.isIncomplete)) await this.listWorkloads();
    if (group.stopped.aborted) return;
    this.isComplete = true;
    this.onComplete();
    // Only now, since a pool that names another Deployment is served from the old one until here.
    this.needed = new Set([...this.caches.pools.inNamespace(this.namespace)].map(deploymentNameOf));
    for (const informer of [this.deployments, this.replicaSets])
      informer.reduce((workload: Workload) => !!workload.spec && !this.isNeeded(workload));
  });

  private async listWorkloads(): Promise<void> {
    const { group } = this;
    await systemClock.pause(Math.max(0, this.nextListAt - systemClock.monotonic()), group.stopped);
    const startedAt = systemClock.monotonic();
    await group.resync(group.stopped, [this.deployments, this.replicaSets]);
    const now = systemClock.monotonic();
    this.nextListAt = now + Math.min(REST_AFTER_LIST * (now - startedAt), MAX_REST_MS);
  }

  private workloads(): Workload[] {
    return [...this.deployments.objects.values(), ...this.replicaSets.objects.values()];
  }

  private isNeeded(workload: Workload): boolean {
    const name = deploymentOf(workload);
    return name !== undefined && this.needed.has(name);
  }

  private readonly isIncomplete = (workload: Workload): boolean => !workload.spec && this.isNeeded(workload);

  private readonly keepDeployment = (
    deployment: Deployment | WorkloadSummary,
  ): Deployment | WorkloadSummary =>
    deployment.spec && this.isNeeded(deployment) ? keptOfDeployment(deployment) : keptOfObject(deployment);

  private readonly keepReplicaSet = (set: ReplicaSet | WorkloadSummary): ReplicaSet | WorkloadSummary => {
    if (!set.spec) return set;
    if (this.isNeeded(set)) return keptOfReplicaSet(set);
    return { ...keptOfObject(set), containers: containerNames(set.spec.template.spec) };
  };
}
