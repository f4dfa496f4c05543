import { keyOf, type KubeObject } from '../api/objects.js';
import type { WatchEvent } from './store.js';

export type ChangeHandler<T> = (next: T | undefined, previous: T | undefined) => void;

const versionOf = (object: KubeObject): bigint => BigInt(object.metadata.resourceVersion);

export function sameVersion({ metadata: a }: KubeObject, { metadata: b }: KubeObject): boolean {
  return a.uid === b.uid && a.resourceVersion === b.resourceVersion;
}

function withoutManagedFields<T extends KubeObject>(object: T): T {
  if (!('managedFields' in object.metadata)) return object;
  const { managedFields, ...metadata } = object.metadata;
  return { ...object, metadata };
}

/** Merges lists, watch events and the answers to writes, which arrive in any order, into one view. */
export class ObjectCache<T extends KubeObject> {
  private readonly objects = new Map<string, T>();
  private readonly namespaces = new Map<string, Map<string, T>>();
  private lastPosition = -1n;

  constructor(private readonly onChange: ChangeHandler<T>) {}

  /** The resourceVersion up to which every change is in the cache, deletions too. Only lists and watches move it. */
  get position(): bigint {
    return this.lastPosition;
  }

  get(key: string): T | undefined {
    return this.objects.get(key);
  }

  values(): Iterable<T> {
    return this.objects.values();
  }

  inNamespace(namespace: string): Iterable<T> {
    return this.namespaces.get(namespace)?.values() ?? [];
  }

  /**
   * Takes the answer to one of our own writes or reads, so that the next decision sees it without waiting for the
   * watch. Otherwise the leader would, for one, create a Pod again because the first is not in its cache yet.
   *
   * The answer and the watch come over different connections, so either can be first. Say that we patch a Pod to
   * version 10, and somebody deletes it at version 11. If the answer is first, the Pod is cached at 10; the watch's
   * event 10 is then no newer and changes nothing, and event 11 removes it. If the watch is first, the Pod is gone
   * when the answer comes, and storing it would bring it back for good, since no further event would remove it. But
   * the watch has moved the position to 11, and an answer at or below the position is dropped. That is why no record
   * of deleted objects is needed.
   *
   * An answer above the position never moves it, because changes to other objects in between have yet to arrive, and
   * the watch must resume before them. Until it catches up, the cache holds an object that is newer than the events
   * and lists that come in. So each of those compares versions: an older one neither replaces the object nor, as the
   * deletion of an earlier object of that name, removes it.
   */
  absorb(object: T): void {
    if (versionOf(object) > this.lastPosition) this.putIfNewer(object);
  }

  applyEvent(event: WatchEvent<T>): void {
    const version = event.type === 'BOOKMARK' ? BigInt(event.resourceVersion) : versionOf(event.object);
    if (version <= this.lastPosition) return;
    this.lastPosition = version;
    if (event.type === 'BOOKMARK') return;
    if (event.type !== 'DELETED') return this.putIfNewer(event.object);
    const cached = this.get(keyOf(event.object.metadata));
    if (cached && versionOf(cached) <= version) this.remove(cached);
  }

  /** `askedAt` is the position at the time when the list was asked for. */
  applyList(items: readonly T[], version: bigint, askedAt: bigint): void {
    // A list is never older than what was seen before asking, unless etcd was restored from a backup.
    const rewound = version < askedAt;
    if (version < this.lastPosition && !rewound) return;
    this.lastPosition = version;
    const listed = new Set(items.map((item) => keyOf(item.metadata)));
    for (const [key, cached] of this.objects) {
      if (!listed.has(key) && (rewound || versionOf(cached) <= version)) this.remove(cached);
    }
    for (const item of items) {
      if (rewound) this.put(item);
      else this.putIfNewer(item);
    }
  }

  /** Swaps a cached object for a copy of the same version, of which more or less was kept. */
  replace(object: T): void {
    const cached = this.get(keyOf(object.metadata));
    if (cached && cached !== object && sameVersion(cached, object)) this.store(object, cached);
  }

  private putIfNewer(object: T): void {
    const cached = this.get(keyOf(object.metadata));
    if (!cached || versionOf(object) > versionOf(cached)) this.put(object);
  }

  private put(object: T): void {
    const cached = this.get(keyOf(object.metadata));
    const previous = cached?.metadata.uid === object.metadata.uid ? cached : undefined;
    if (previous && sameVersion(previous, object)) return;
    if (cached && !previous) this.remove(cached);
    this.store(object, previous);
  }

  private store(object: T, previous: T | undefined): void {
    const { namespace } = object.metadata;
    const key = keyOf(object.metadata);
    const next = withoutManagedFields(object);
    this.objects.set(key, next);
    this.namespaces.set(namespace, (this.namespaces.get(namespace) ?? new Map<string, T>()).set(key, next));
    this.onChange(next, previous);
  }

  private remove(cached: T): void {
    const key = keyOf(cached.metadata);
    const neighbours = this.namespaces.get(cached.metadata.namespace);
    this.objects.delete(key);
    neighbours?.delete(key);
    if (neighbours?.size === 0) this.namespaces.delete(cached.metadata.namespace);
    this.onChange(undefined, cached);
  }
}
