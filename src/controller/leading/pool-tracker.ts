import { Annotation } from '../../api/names.js';
import { controllerOf, keyOf, namespaceOf, type KubeObject, type Pod } from '../../api/objects.js';
import { addressKey } from '../../pool/routing/address.js';
import { findPodOwner, isPodOf } from '../../pool/pods/pod-ownership.js';
import type { Ticket } from '../../pool/ledger/format.js';
import type { QueueEntry } from '../../pool/queue/queue.js';
import { factsOf, type Membership, type PodFacts } from '../../pool/pods/pod-facts.js';
import { Reason, type Explanation } from '../../pool/status/condition-reasons.js';
import type { PoolSettings } from '../../pool/pool-settings.js';
import { currentTemplate, templateHash } from '../../pool/pods/pod-template.js';
import type { LeaderContext } from './leadership.js';
import { PoolState } from './pool-state.js';

export interface TrackerListener {
  changed(pool: PoolState): void;
  podSeen(pool: PoolState, pod: Pod): void;
  /** `facts` is undefined when the Pod has left the pool. */
  ticketsEnded(pool: PoolState, pod: string, tickets: readonly Ticket[], facts: PodFacts | undefined): void;
  podBecameReady(pool: PoolState, facts: PodFacts, tookMs: number): void;
  offered(pool: PoolState, entry: QueueEntry): void;
  left(pool: PoolState, entry: QueueEntry): void;
}

/** Keeps each pool's state in step with the caches: its settings, its Deployment, and which Pods are its own. */
export class PoolTracker {
  readonly pools = new Map<string, PoolState>();
  private readonly byNamespace = new Map<string, PoolState[]>();
  private readonly ownerships = new Map<
    string,
    { readonly winner: PoolState; readonly losers: readonly PoolState[] }
  >();
  private offering = false;

  constructor(
    private readonly context: LeaderContext,
    private readonly listener: TrackerListener,
  ) {}

  start(): void {
    const { caches, registry, leadership } = this.context;
    const onPool = (key: string): void => this.refresh(namespaceOf(key));
    const onRouting = (): void => this.reconfigure();
    registry.on('pool', onPool).on('routing', onRouting);
    leadership.ended.addEventListener('abort', () => registry.off('pool', onPool).off('routing', onRouting));

    caches.pods.listen((next, previous) => {
      const pod = next ?? previous;
      if (pod) this.assign(pod, next !== undefined)?.matcher.dispatch(Date.now());
    }, leadership.ended);
    const onWorkload = (next: KubeObject | undefined, previous: KubeObject | undefined): void => {
      const object = next ?? previous;
      if (!object || next?.metadata.generation === previous?.metadata.generation) return;
      const { namespace } = object.metadata;
      const name = object.kind === 'ReplicaSet' ? controllerOf(object)?.name : object.metadata.name;
      const named = this.byNamespace
        .get(namespace)
        ?.some(({ settings }) => settings.spec.deploymentRef.name === name);
      if (named) this.refresh(namespace);
    };
    caches.deployments.listen(onWorkload, leadership.ended);
    caches.replicaSets.listen(onWorkload, leadership.ended);
    for (const namespace of new Set([...registry.pools.values()].map((pool) => pool.namespace)))
      this.refresh(namespace);
  }

  /** No slot is offered before the replicas have handed over their places, nor after the leader starts to leave. */
  setOffering(offering: boolean): void {
    this.offering = offering;
    this.reconfigure();
  }

  ownerOf(pod: string): PoolState | undefined {
    return this.ownerships.get(pod)?.winner;
  }

  private reconfigure(): void {
    for (const pool of this.pools.values()) {
      this.configure(pool);
      pool.matcher.dispatch(Date.now());
    }
  }

  private refresh(namespace: string): void {
    const { registry, caches } = this.context;
    for (const pool of this.byNamespace.get(namespace) ?? []) {
      if (registry.pools.get(pool.settings.key)?.uid === pool.settings.uid) continue;
      this.pools.delete(pool.settings.key);
      pool.settings = { ...pool.settings, deleting: true };
      this.configure(pool);
    }
    const pools = [...registry.pools.values()]
      .filter((one) => one.namespace === namespace)
      .map((one) => this.stateFor(one));
    if (pools.length > 0) this.byNamespace.set(namespace, pools);
    else this.byNamespace.delete(namespace);
    for (const pod of caches.pods.inNamespace(namespace)) this.assign(pod, true);
    for (const pool of pools) pool.matcher.dispatch(Date.now());
  }

  private stateFor(settings: PoolSettings): PoolState {
    const { caches } = this.context;
    const { key, namespace, spec } = settings;
    const pool: PoolState =
      this.pools.get(key) ??
      new PoolState(settings, {
        offered: (entry) => this.listener.offered(pool, entry),
        left: (entry) => this.listener.left(pool, entry),
      });
    this.pools.set(key, pool);
    const deployment = caches.deployments.named({ namespace, name: spec.deploymentRef.name });
    const [now, before] = [deployment?.metadata, pool.deployment?.metadata];
    if (now?.uid !== before?.uid || now?.generation !== before?.generation) pool.baseChangedAt = Date.now();
    pool.settings = settings;
    pool.deployment = deployment;
    pool.template = deployment && currentTemplate(deployment, caches.replicaSets.inNamespace(namespace));
    this.configure(pool);
    return pool;
  }

  private configure(pool: PoolState): void {
    const { settings, matcher, template } = pool;
    const now = Date.now();
    pool.blockingProblem = this.blockingProblemOf(settings);
    // Other replicas may have the port that this one lacks.
    const served =
      !settings.deleting && (!pool.blockingProblem || pool.blockingProblem.reason === Reason.PortUnavailable);
    pool.admitting = served && !settings.spec.paused;
    const open = pool.admitting && this.offering;
    matcher.configure({ spec: settings.spec, open, templateHash: template && templateHash(template) }, now);
    if (settings.deleting) for (const entry of [...matcher.queue.queued]) matcher.leave(entry, now);
    this.listener.changed(pool);
  }

  private blockingProblemOf({ key, invalid, terms: { address } }: PoolSettings): Explanation | undefined {
    const { registry } = this.context;
    if (invalid) return { reason: Reason.InvalidSpec, message: invalid };
    const owner = registry.addressOwner(key);
    if (owner) {
      const message = `Pool ${owner} has the address ${addressKey(address)}. Choose another port, routing.domain or routing.basePath.`;
      return { reason: Reason.AddressConflict, message };
    }
    const error = registry.portErrors.get(address.port);
    const message = `The gateway cannot listen on port ${address.port} (${error?.message}). Free it, or change spec.port.`;
    return error && { reason: Reason.PortUnavailable, message };
  }

  /** Gives a Pod to the pool that should have it, and returns the pool whose slots have changed. */
  private assign(pod: Pod, exists: boolean): PoolState | undefined {
    const { name, namespace } = pod.metadata;
    const key = keyOf(pod.metadata);
    const before = this.ownerships.get(key);
    const ownership = exists ? findPodOwner(pod, this.byNamespace.get(namespace) ?? []) : undefined;
    if (ownership) this.ownerships.set(key, ownership);
    else this.ownerships.delete(key);

    for (const loser of before?.losers ?? []) this.noteConflict(loser, name, undefined);
    for (const loser of ownership?.losers ?? []) this.noteConflict(loser, name, ownership?.winner);
    if (before && before.winner !== ownership?.winner) {
      const pool = before.winner;
      if (pool.matcher.pods.get(name)?.facts.role === 'base') pool.baseChangedAt = Date.now();
      this.listener.ticketsEnded(pool, name, pool.matcher.removePod(name, Date.now()), undefined);
      this.listener.changed(pool);
    }
    if (ownership) this.poolPod(ownership.winner, pod, ownership.role);
    return ownership?.winner ?? before?.winner;
  }

  private poolPod(pool: PoolState, pod: Pod, role: Membership['role']): void {
    const now = Date.now();
    const facts = factsOf(pod, pool.settings.terms.backend, {
      role,
      version: this.versionOf(pool, pod, role),
    });
    const known = pool.matcher.pods.get(facts.name);
    const firstReady = known && !known.wasReady && facts.ready;
    // Its creation time has whole seconds only, so our first sight of a new Pod is the better start.
    const startedAt = Math.min(known?.firstSeen ?? now, facts.created + 1000);
    if (role === 'base' && facts.terminating && !known?.facts.terminating) pool.baseChangedAt = now;
    this.listener.ticketsEnded(pool, facts.name, pool.matcher.setPod(facts, now), facts);
    if (firstReady && !facts.used) this.listener.podBecameReady(pool, facts, now - startedAt);
    this.listener.podSeen(pool, pod);
    this.listener.changed(pool);
  }

  private versionOf(
    { deployment, template }: PoolState,
    pod: Pod,
    role: Membership['role'],
  ): Membership['version'] {
    if (!deployment || !template) return 'unknown';
    let hash = role === 'scaled' ? pod.metadata.annotations?.[Annotation.templateHash] : undefined;
    if (role === 'base' && isPodOf(deployment, pod)) {
      const name = controllerOf(pod)?.name ?? '';
      const set = this.context.caches.replicaSets.named({ namespace: pod.metadata.namespace, name });
      hash = set && templateHash(set.spec.template);
    }
    return hash === undefined ? 'unknown' : hash === templateHash(template) ? 'current' : 'outdated';
  }

  private noteConflict(loser: PoolState, pod: string, winner: PoolState | undefined): void {
    const message = `Pod ${pod} serves pool ${winner?.settings.name}. Give each pool a Deployment and podSelector of its own.`;
    loser.report(`conflict ${pod}`, winner && { reason: Reason.PodConflict, message });
    this.listener.changed(loser);
  }
}
