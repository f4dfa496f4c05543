import { Label } from '../../api/names.js';
import {
  keyOf,
  type Deployment,
  type KubeObject,
  type Pod,
  type ReplicaSet,
  type TicketPoolObject,
} from '../../api/objects.js';
import { delayAfter } from '../../kube/back-off.js';
import { pause } from '../../async/pause.js';
import { Informer } from '../../kube/informer.js';
import {
  Budgets,
  Deployments,
  Pods,
  ReplicaSets,
  TicketPools,
  type Kind,
  type ObjectName,
  type ObjectStore,
} from '../../kube/store.js';
import { messageOf, type Logger } from '../../log/logger.js';

const BACK_OFF = { firstMs: 200, maxMs: 5000 };

export type Handler<T> = (next: T | undefined, previous: T | undefined) => void;

/** An informer whose listeners can come and go. They hear of a change in the order in which they came. */
export class Cache<T extends KubeObject> extends Informer<T> {
  private readonly listeners = new Set<Handler<T>>();
  /** Reads an object past the cache, and brings the cache up to date with it. */
  readonly fetch: (name: ObjectName) => Promise<T | undefined>;

  constructor(
    store: ObjectStore,
    kind: Kind<T>,
    scope: { namespace?: string; hasLabel?: string },
    log: Logger,
  ) {
    super(store, kind, scope, log);
    this.onChange((next, previous) => {
      for (const listener of this.listeners) listener(next, previous);
    });
    this.fetch = async ({ namespace, name }) => {
      const object = await store.get(kind, { namespace, name });
      if (object) this.absorb(object);
      return object;
    };
  }

  named(name: ObjectName): T | undefined {
    return this.get(keyOf(name));
  }

  listen(listener: Handler<T>, until?: AbortSignal): void {
    if (until?.aborted) return;
    this.listeners.add(listener);
    until?.addEventListener('abort', () => this.listeners.delete(listener), { once: true });
  }
}

/** All that a replica watches. Followers watch as much as the leader, so that they can take over at once. */
export class Caches {
  readonly pools: Cache<TicketPoolObject>;
  readonly pods: Cache<Pod>;
  readonly deployments: Cache<Deployment>;
  readonly replicaSets: Cache<ReplicaSet>;
  readonly budgets: Cache<KubeObject>;
  private readonly all: readonly Pick<Cache<KubeObject>, 'run' | 'synced' | 'resync' | 'failure'>[];

  constructor(
    store: ObjectStore,
    namespace: string | undefined,
    private readonly log: Logger,
  ) {
    this.pools = new Cache(store, TicketPools, { namespace }, log);
    this.pods = new Cache(store, Pods, { namespace }, log);
    this.deployments = new Cache(store, Deployments, { namespace }, log);
    this.replicaSets = new Cache(store, ReplicaSets, { namespace }, log);
    this.budgets = new Cache(store, Budgets, { namespace, hasLabel: Label.pool }, log);
    this.all = [this.pools, this.pods, this.deployments, this.replicaSets, this.budgets];
  }

  get outOfTouch(): boolean {
    return this.all.some((cache) => cache.failure);
  }

  async run(signal: AbortSignal): Promise<void> {
    await Promise.all(this.all.map((cache) => cache.run(signal)));
  }

  async synced(): Promise<void> {
    await Promise.all(this.all.map((cache) => cache.synced));
  }

  /** Lists every kind again, each until it succeeds or `signal` fires. */
  async resync(signal: AbortSignal): Promise<void> {
    const relist = async (cache: (typeof this.all)[number]): Promise<void> => {
      for (let failures = 1; !signal.aborted; failures++) {
        try {
          return await cache.resync();
        } catch (error) {
          this.log.warn({ error: messageOf(error) }, 'Cannot list what a leader must know; trying again');
          await pause(delayAfter(failures, BACK_OFF, error), signal);
        }
      }
    };
    await Promise.all(this.all.map(relist));
  }
}
