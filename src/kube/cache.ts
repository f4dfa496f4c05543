import { keyOf, namespaceOf, type KubeObject } from '../api/objects.js';
import type { Logger } from '../log/logger.js';
import { Informer } from './informer.js';
import type { ChangeHandler } from './object-cache.js';
import type { Retention } from './retention.js';
import type { Kind, ObjectName, ObjectStore, Scope } from './store.js';

/** One kind of object, from one informer for the whole cluster or from one for each of several namespaces. */
export class Cache<T extends KubeObject> {
  /** By namespace; undefined stands for all of them. */
  private readonly informers = new Map<string | undefined, Informer<T>>();
  private readonly listeners = new Set<ChangeHandler<T>>();

  constructor(
    private readonly store: ObjectStore,
    private readonly kind: Kind<T>,
    private readonly log: Logger,
  ) {}

  /** Adds a scope to the cache. The caller runs its informer. */
  open(scope: Scope, retention: Retention<T>): Informer<T> {
    const informer = new Informer(this.store, this.kind, scope, this.log, retention);
    informer.onChange((next, previous) => {
      if (this.informers.get(scope.namespace) !== informer) return;
      for (const listener of this.listeners) listener(next, previous);
    });
    this.informers.set(scope.namespace, informer);
    return informer;
  }

  /** Forgets a namespace. Listeners hear that its objects are gone, so that they forget them too. */
  close(namespace: string): void {
    const objects = [...(this.informers.get(namespace)?.objects.values() ?? [])];
    this.informers.delete(namespace);
    for (const object of objects) for (const listener of this.listeners) listener(undefined, object);
  }

  get(key: string): T | undefined {
    return this.informerOf(namespaceOf(key))?.objects.get(key);
  }

  named(name: ObjectName): T | undefined {
    return this.informerOf(name.namespace)?.objects.get(keyOf(name));
  }

  *values(): Iterable<T> {
    for (const informer of this.informers.values()) yield* informer.objects.values();
  }

  inNamespace(namespace: string): Iterable<T> {
    return this.informerOf(namespace)?.objects.inNamespace(namespace) ?? [];
  }

  /** Takes the answer to a write ahead of the watch. `ObjectCache.absorb` says why that is safe. */
  absorb(object: T): void {
    this.informerOf(object.metadata.namespace)?.absorb(object);
  }

  /** Reads an object from the API server, and brings the cache up to date with it. */
  async fetch({ namespace, name }: ObjectName): Promise<T | undefined> {
    const object = await this.store.get(this.kind, { namespace, name });
    if (object) this.absorb(object);
    return object;
  }

  /** Lists everything again, once. */
  async resync(): Promise<void> {
    await Promise.all([...this.informers.values()].map((informer) => informer.resync()));
  }

  /** Listeners hear of a change in the order in which they were added. */
  listen(listener: ChangeHandler<T>, until?: AbortSignal): void {
    if (until?.aborted) return;
    this.listeners.add(listener);
    until?.addEventListener('abort', () => this.listeners.delete(listener), { once: true });
  }

  private informerOf(namespace: string): Informer<T> | undefined {
    return this.informers.get(namespace) ?? this.informers.get(undefined);
  }
}
