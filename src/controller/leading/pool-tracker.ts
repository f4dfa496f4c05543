import {
  controllerOf,
  keyOf,
  type Deployment,
  type KubeObject,
  type Pod,
  type ReplicaSet,
} from '../../api/objects.js';
import { concerns, findPodOwner, type PodOwnership } from '../../pool/pods/pod-ownership.js';
import type { Ticket } from '../../pool/ledger/format.js';
import type { MatcherListener } from '../../pool/queue/slot-matcher.js';
import type { Membership, PodFacts } from '../../pool/pods/pod-facts.js';
import type { AppCheck } from '../../pool/pods/app-check.js';
import { isDamaged, type PoolPod } from '../../pool/pods/pool-pod.js';
import { PoolsByPodLabel } from '../../pool/pods/pools-by-pod-label.js';
import { isPaused } from '../../pool/schedule/maintenance.js';
import { Reason, type Explanation } from '../../pool/status/condition-reasons.js';
import type { PoolSettings } from '../../pool/pool-settings.js';
import { currentTemplate } from '../../pool/pods/pod-template.js';
import { chooseSidecar } from '../../pool/pods/sidecar-container.js';
import type { WorkloadSummary } from '../state/namespace-caches.js';
import type { LeaderContext } from './leadership.js';
import { factsInPool } from './pod-facts-from-caches.js';
import { PoolState } from './pool-state.js';

export interface TrackerListener extends Omit<MatcherListener, 'checkBegan'> {
  changed(pool: PoolState): void;
  /** `facts` is undefined when the Pod has left the pool. */
  ticketsEnded(pool: PoolState, pod: string, tickets: readonly Ticket[], facts: PodFacts | undefined): void;
  podBecameReady(pool: PoolState, facts: PodFacts, tookMs: number): void;
  checkBegan(pool: PoolState, pod: PoolPod, check: AppCheck): void;
}

type Workload = Deployment | ReplicaSet | WorkloadSummary;

/** All that decides which Pods a pool wants. */
function selectionOf({ settings, deployment }: PoolState): string {
  const { deleting, invalid, spec } = settings;
  return JSON.stringify([
    deleting,
    invalid,
    spec.podSelector,
    deployment?.metadata.uid,
    deployment?.spec.selector,
  ]);
}

/**
 * Keeps each pool's state in step with the caches: its settings, its Deployment, and which Pods are its own. A change
 * to one pool touches only that pool and its Pods.
 *
 * Until a new leader has listed a namespace again, the pools there get no Pods. So they queue their visitors, and
 * neither grant nor end a ticket by a cache that may be stale.
 */
export class PoolTracker {
  readonly pools = new Map<string, PoolState>();
  private readonly byNamespace = new Map<string, PoolsByPodLabel<PoolState>>();
  /** By the Pod's key. */
  private readonly ownerships = new Map<string, PodOwnership<PoolState>>();
  /** Pools whose Pods or rules have changed, and whose free slots are yet to be offered. */
  private readonly touched = new Set<PoolState>();
  /** The pools that were paused or in maintenance when they were last configured. */
  private readonly paused = new WeakSet<PoolState>();
  private offering = false;

  constructor(
    private readonly context: LeaderContext,
    private readonly listener: TrackerListener,
  ) {}

  start(): void {
    const { caches, registry, leadership } = this.context;
    const onPool = (key: string): void => this.change(() => this.refresh(key));
    const onRouting = (): void => this.change(() => this.reconfigure());
    const onPod = (next: Pod | undefined, previous: Pod | undefined): void => {
      const pod = next ?? previous;
      if (pod) this.change(() => this.assign(pod, next !== undefined));
    };
    const onWorkload = (next: Workload | undefined, previous: Workload | undefined): void => {
      const object = next ?? previous;
      const gotTemplate = next?.spec && !previous?.spec;
      if (object && (gotTemplate || next?.metadata.generation !== previous?.metadata.generation))
        this.change(() => this.refreshPoolsOf(object));
    };
    const onRelisted = (namespace: string): void => this.change(() => this.assignAllIn(namespace));

    registry.on('pool', onPool).on('routing', onRouting);
    caches.on('relisted', onRelisted);
    leadership.ended.addEventListener('abort', () => {
      registry.off('pool', onPool).off('routing', onRouting);
      caches.off('relisted', onRelisted);
    });
    caches.pods.listen(onPod, leadership.ended);
    caches.deployments.listen(onWorkload, leadership.ended);
    caches.replicaSets.listen(onWorkload, leadership.ended);

    this.change(() => {
      for (const settings of registry.pools.values()) this.update(this.add(settings), settings);
      for (const namespace of this.byNamespace.keys()) this.assignAllIn(namespace);
    });
  }

  /** No slot is offered before the replicas have handed over their places, nor after the leader starts to leave. */
  setOffering(offering: boolean): void {
    this.offering = offering;
    this.change(() => this.pools.forEach((pool) => this.configure(pool)));
  }

  /** A maintenance starts and ends without any event. */
  followClock(pool: PoolState, now: number): void {
    if (this.paused.has(pool) !== isPaused(pool.settings.spec, now)) this.change(() => this.configure(pool));
  }

  ownerOf(pod: string): PoolState | undefined {
    return this.ownerships.get(pod)?.winner;
  }

  /** Offers are made only after the whole change, so that none rests on half of it. */
  private change(apply: () => void): void {
    apply();
    for (const pool of this.touched) {
      this.touched.delete(pool);
      pool.guard(() => pool.matcher.dispatch(this.context.clock.now()));
      this.listener.changed(pool);
    }
  }

  private assignAllIn(namespace: string): void {
    for (const pool of this.byNamespace.get(namespace)?.pools ?? []) this.touched.add(pool);
    for (const pod of this.context.caches.pods.inNamespace(namespace)) this.assign(pod, true);
  }

  private reconfigure(): void {
    for (const pool of this.pools.values())
      if (this.blockingProblemOf(pool.settings)?.message !== pool.blockingProblem?.message)
        this.configure(pool);
  }

  /** `workload` is a Deployment, or one of its ReplicaSets. */
  private refreshPoolsOf(workload: KubeObject): void {
    const { namespace } = workload.metadata;
    const name = workload.kind === 'ReplicaSet' ? controllerOf(workload)?.name : workload.metadata.name;
    for (const { settings } of [...(this.byNamespace.get(namespace)?.pools ?? [])])
      if (settings.spec.deploymentRef.name === name) this.refresh(settings.key);
  }

  private refresh(key: string): void {
    const { registry, caches } = this.context;
    const settings = registry.pools.get(key);
    const before = this.pools.get(key);
    if (before && before.settings.uid !== settings?.uid) this.remove(before);
    if (!settings) return;

    const known = this.pools.get(key);
    const selection = known && selectionOf(known);
    const pool = known ?? this.add(settings);
    this.update(pool, settings);
    if (selection === selectionOf(pool)) return this.reassignPodsOf(pool);
    for (const pod of caches.pods.inNamespace(settings.namespace)) {
      const { winner, losers } = this.ownerships.get(keyOf(pod.metadata)) ?? {};
      if (winner === pool || losers?.includes(pool) || concerns(pool, pod)) this.assign(pod, true);
    }
  }

  private add(settings: PoolSettings): PoolState {
    const pool: PoolState = new PoolState(
      settings,
      { ...this.listener, checkBegan: (pod, check) => this.listener.checkBegan(pool, pod, check) },
      this.context.clock,
      this.context.log,
    );
    const { provenTemplateHash, answeredTemplateHash } =
      this.context.caches.pools.named(settings)?.status ?? {};
    pool.matcher.rollout.provenHash = provenTemplateHash;
    if (answeredTemplateHash) pool.matcher.answeredTemplates.add(answeredTemplateHash);
    this.pools.set(settings.key, pool);
    return pool;
  }

  private remove(pool: PoolState): void {
    const { key, namespace } = pool.settings;
    const index = this.byNamespace.get(namespace);
    this.pools.delete(key);
    index?.delete(pool);
    if (index?.size === 0) this.byNamespace.delete(namespace);
    pool.settings = { ...pool.settings, deleting: true };
    this.configure(pool);
    this.reassignPodsOf(pool);
  }

  private update(pool: PoolState, settings: PoolSettings): void {
    const { caches } = this.context;
    const { namespace, spec } = settings;
    const found = caches.deployments.named({ namespace, name: spec.deploymentRef.name });
    const deployment = found?.spec && found;
    const [now, before] = [deployment?.metadata, pool.deployment?.metadata];
    if (now?.uid !== before?.uid || now?.generation !== before?.generation)
      pool.baseChangedAt = this.context.clock.now();
    pool.settings = settings;
    pool.deployment = deployment;
    pool.template = deployment && currentTemplate(deployment, this.replicaSetsIn(namespace));
    const { sidecar, problem } = chooseSidecar(settings, pool.template, this.context.sidecarImage);
    pool.sidecar = sidecar;
    pool.report('sidecar', problem);
    const index = this.byNamespace.get(namespace) ?? new PoolsByPodLabel<PoolState>();
    this.byNamespace.set(namespace, index);
    index.set(pool);
    this.configure(pool);
  }

  private *replicaSetsIn(namespace: string): Iterable<ReplicaSet> {
    for (const set of this.context.caches.replicaSets.inNamespace(namespace)) if (set.spec) yield set;
  }

  private configure(pool: PoolState): void {
    const { settings, matcher } = pool;
    const now = this.context.clock.now();
    pool.blockingProblem = this.blockingProblemOf(settings);
    if (isPaused(settings.spec, now)) this.paused.add(pool);
    else this.paused.delete(pool);
    // Other replicas may have the port that this one lacks.
    const served =
      !settings.deleting && (!pool.blockingProblem || pool.blockingProblem.reason === Reason.PortUnavailable);
    pool.admitting = served && !this.paused.has(pool);
    const open = pool.admitting && this.offering;
    pool.guard(() => {
      matcher.configure({ spec: settings.spec, open, templateHash: pool.version }, now);
      if (settings.deleting) for (const entry of [...matcher.queue.queued]) matcher.leave(entry, now);
    });
    this.touched.add(pool);
  }

  private blockingProblemOf({ key, invalid, terms: { address } }: PoolSettings): Explanation | undefined {
    const { registry } = this.context;
    if (invalid) return { reason: Reason.InvalidSpec, message: invalid };
    const conflict = registry.conflictOf(key);
    if (conflict) return conflict;
    const error = registry.portErrors.get(address.port);
    const message = `The gateway cannot listen on port ${address.port} (${error?.message}). Free it, or change spec.port.`;
    return error && { reason: Reason.PortUnavailable, message };
  }

  private reassignPodsOf({ settings: { namespace }, pods }: PoolState): void {
    for (const { facts } of pods) {
      const pod = this.context.caches.pods.named({ namespace, name: facts.name });
      if (pod) this.assign(pod, true);
    }
  }

  /** Gives a Pod to the pool that should have it, and takes it from the one that had it. */
  private assign(pod: Pod, exists: boolean): void {
    const { name, namespace } = pod.metadata;
    if (!this.context.caches.isCurrent(namespace)) return;
    const key = keyOf(pod.metadata);
    const before = this.ownerships.get(key);
    const index = exists ? this.byNamespace.get(namespace) : undefined;
    const ownership = index && findPodOwner(pod, index.candidatesFor(pod));
    if (ownership) this.ownerships.set(key, ownership);
    else this.ownerships.delete(key);

    for (const loser of before?.losers ?? []) this.noteConflict(loser, name, undefined);
    for (const loser of ownership?.losers ?? []) this.noteConflict(loser, name, ownership?.winner);
    if (before && before.winner !== ownership?.winner)
      before.winner.guard(() => this.removePod(before.winner, name));
    ownership?.winner.guard(() => this.setPod(ownership.winner, pod, ownership.role));
  }

  private removePod(pool: PoolState, name: string): void {
    this.touched.add(pool);
    if (pool.matcher.pods.get(name)?.facts.role === 'base') pool.baseChangedAt = this.context.clock.now();
    const ended = pool.matcher.removePod(name, this.context.clock.now());
    this.listener.ticketsEnded(pool, name, ended, undefined);
  }

  private setPod(pool: PoolState, pod: Pod, role: Membership['role']): void {
    this.touched.add(pool);
    const now = this.context.clock.now();
    const facts = factsInPool(this.context, pool, pod, role);
    const known = pool.matcher.pods.get(facts.name);
    const firstReady = known && !known.wasReady && facts.ready;
    // Its creation time has whole seconds only, so our first sight of a new Pod is the better start.
    const startedAt = Math.min(known?.firstSeen ?? now, facts.created + 1000);
    if (role === 'base' && facts.terminating && !known?.facts.terminating) pool.baseChangedAt = now;
    const ended = pool.matcher.setPod(facts, now);
    this.listener.ticketsEnded(pool, facts.name, ended, facts);
    if (!known && facts.used) this.catchUpOnSidecar(pool, facts.name);
    if (firstReady && !facts.used) this.listener.podBecameReady(pool, facts, now - startedAt);
  }

  /**
   * A ticket can end while no replica runs, or just before the last one dies. Its sidecar then still holds its sockets.
   * So a Pod that was used before this leader gets no offer until its sidecar has closed them, or for 5 s.
   */
  private catchUpOnSidecar(pool: PoolState, name: string): void {
    const { sidecars, sessions, leadership } = this.context;
    const { key } = pool.settings;
    const pod = pool.matcher.pods.get(name);
    if (!pod || isDamaged(pod)) return;
    const done = sidecars.catchUp(key, name, (uid) => leadership.holds() && !sessions.get(uid, key));
    if (!done) return;
    pod.restUntil = Infinity;
    void done.then(() => {
      pod.restUntil = 0;
      if (leadership.holds() && this.pools.get(key) === pool) this.change(() => this.touched.add(pool));
    });
  }

  private noteConflict(loser: PoolState, pod: string, winner: PoolState | undefined): void {
    const message = `Pod ${pod} serves pool ${winner?.settings.name}. Give each pool a Deployment and podSelector of its own.`;
    loser.report(`conflict ${pod}`, winner && { reason: Reason.PodConflict, message });
    this.touched.add(loser);
  }
}
