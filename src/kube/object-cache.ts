import { keyOf, type KubeObject } from '../api/objects.js';
import type { WatchEvent } from './store.js';

export type ChangeHandler<T> = (next: T | undefined, previous: T | undefined) => void;

const versionOf = (object: KubeObject): bigint => BigInt(object.metadata.resourceVersion);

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

  /**
   * Every change up to this resourceVersion is in the cache, deletions too. So whatever is no newer can be
   * ignored, and no record of deleted objects is needed to keep them from coming back.
   */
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

  private putIfNewer(object: T): void {
    const cached = this.get(keyOf(object.metadata));
    if (!cached || versionOf(object) > versionOf(cached)) this.put(object);
  }

  private put(object: T): void {
    const { namespace, uid, resourceVersion } = object.metadata;
    const key = keyOf(object.metadata);
    const cached = this.get(key);
    const previous = cached?.metadata.uid === uid ? cached : undefined;
    if (previous?.metadata.resourceVersion === resourceVersion) return;
    if (cached && !previous) this.remove(cached);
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
