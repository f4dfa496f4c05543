import { randomInt, randomUUID } from 'node:crypto';
import { isDeepStrictEqual } from 'node:util';
import { keyOf, kubeTime, type KubeObject } from '../api/objects.js';
import {
  ApiError,
  Events,
  inScope,
  Pods,
  type DeleteOptions,
  type Draft,
  type Kind,
  type ObjectName,
  type ObjectStore,
  type Scope,
  type WatchEvent,
} from '../kube/store.js';
import { admit, hasStatusSubresource, type Stored } from './admission.js';
import { ChangeFeed } from './change-feed.js';
import { mergePatch } from './merge-patch.js';
import { Bindings, DEFAULT_GRACE_SECONDS, hasEnded } from './pod-fields.js';

export interface MemoryStoreOptions {
  /** How many writes of each kind a watch can start behind. @default 1000 */
  readonly historyLength?: number;
  /** How many Events are kept. @default 1000 */
  readonly maxEvents?: number;
  /** More Pods than this are refused, as by a quota. @default no limit */
  readonly maxPods?: number;
}

interface Table {
  readonly objects: Map<string, Stored>;
  readonly feed: ChangeFeed;
}

/** Callers and the store never share an object, and only what JSON can carry gets through. */
function copy<T>(value: unknown): T {
  return JSON.parse(JSON.stringify(value)) as T;
}

function generatedName(prefix: string): string {
  const alphabet = 'bcdfghjklmnpqrstvwxz2456789';
  return prefix.slice(0, 58) + Array.from({ length: 5 }, () => alphabet[randomInt(alphabet.length)]).join('');
}

/** Turns what `work` throws into a rejection. */
function answer<T>(work: () => T): Promise<T> {
  return new Promise((resolve) => resolve(work()));
}

/** Stands in for the API server and its garbage collector. Stored objects are replaced, never changed. */
export class MemoryStore implements ObjectStore {
  private readonly tables = new Map<string, Table>();
  private readonly uids = new Set<string>();
  private version = 1;

  constructor(private readonly options: MemoryStoreOptions = {}) {}

  get<T extends KubeObject>(kind: Kind<T>, name: ObjectName): Promise<T | undefined> {
    const object = this.table(kind).objects.get(keyOf(name));
    return Promise.resolve(object && copy<T>(object));
  }

  list<T extends KubeObject>(
    kind: Kind<T>,
    scope: Scope,
    keep = (item: T): T => item,
  ): Promise<{ items: T[]; resourceVersion: string }> {
    const items = [...this.table(kind).objects.values()]
      .filter((object) => inScope(object, scope))
      .sort((a, b) => (keyOf(a.metadata) < keyOf(b.metadata) ? -1 : 1));
    return Promise.resolve({ items: copy<T[]>(items).map(keep), resourceVersion: String(this.version) });
  }

  watch<T extends KubeObject>(
    kind: Kind<T>,
    scope: Scope,
    resourceVersion: string,
    onEvent: (event: WatchEvent<T>) => void,
    signal: AbortSignal,
  ): Promise<void> {
    return this.table(kind).feed.watch(
      scope,
      Number(resourceVersion),
      (event) => onEvent(copy(event)),
      signal,
    );
  }

  create<T extends KubeObject>(kind: Kind<T>, draft: Draft): Promise<T> {
    return answer(() =>
      copy<T>(kind.kind === Bindings.kind ? this.bind(draft) : this.add(kind, copy(draft))),
    );
  }

  patch<T extends KubeObject>(
    kind: Kind<T>,
    name: ObjectName,
    patch: object,
    subresource?: 'status',
  ): Promise<T> {
    return answer(() => {
      const previous = this.existing(kind, name);
      if (subresource && !hasStatusSubresource(kind)) throw new ApiError(404, `${kind.kind} has no status`);
      const merged = mergePatch(previous, copy(patch)) as Stored;
      this.requireSame(previous, 'resourceVersion', merged.metadata.resourceVersion);
      if (keyOf(merged.metadata) !== keyOf(name)) throw new ApiError(400, 'a patch cannot rename an object');
      const { resourceVersion, creationTimestamp, deletionTimestamp, deletionGracePeriodSeconds } =
        previous.metadata;
      const owned = { resourceVersion, creationTimestamp, deletionTimestamp, deletionGracePeriodSeconds };
      const proposed = subresource
        ? { ...previous, metadata: { ...previous.metadata, uid: merged.metadata.uid }, status: merged.status }
        : {
            ...merged,
            metadata: { ...merged.metadata, ...owned },
            status: hasStatusSubresource(kind) ? previous.status : merged.status,
          };
      const next = copy<Stored>(admit(proposed, previous));
      return copy<T>(isDeepStrictEqual(next, previous) ? previous : this.write(next, previous));
    });
  }

  delete(kind: Kind, name: ObjectName, options: DeleteOptions = {}): Promise<void> {
    return answer(() => {
      const object = this.table(kind).objects.get(keyOf(name));
      if (!object) return;
      this.requireSame(object, 'uid', options.uid);
      this.requireSame(object, 'resourceVersion', options.resourceVersion);
      this.terminate(object, options.gracePeriodSeconds);
    });
  }

  private table({ apiVersion, kind }: Kind): Table {
    const key = `${apiVersion}/${kind}`;
    const table = this.tables.get(key) ?? {
      objects: new Map<string, Stored>(),
      feed: new ChangeFeed(this.options.historyLength ?? 1000),
    };
    this.tables.set(key, table);
    return table;
  }

  private existing(kind: Kind, name: ObjectName): Stored {
    const object = this.table(kind).objects.get(keyOf(name));
    if (!object) throw new ApiError(404, `${kind.kind} "${name.name}" not found`);
    return object;
  }

  private requireSame({ kind, metadata }: Stored, field: 'uid' | 'resourceVersion', wanted?: string): void {
    if (wanted && wanted !== metadata[field]) {
      throw new ApiError(
        409,
        `${kind} "${metadata.name}" has the ${field} ${metadata[field]}, not ${wanted}`,
      );
    }
  }

  private add(kind: Kind, draft: Draft): Stored {
    const { objects } = this.table(kind);
    const { maxPods = Infinity } = this.options;
    if (kind.kind === Pods.kind && objects.size >= maxPods)
      throw new ApiError(403, `exceeded quota: at most ${maxPods} Pods run on this machine`);
    const { namespace = 'default', generateName, deletionTimestamp, ...given } = draft.metadata;
    const name = given.name ?? (generateName ? generatedName(generateName) : '');
    const assigned = { uid: randomUUID(), resourceVersion: '', creationTimestamp: kubeTime() };
    const object = admit({
      ...draft,
      apiVersion: kind.apiVersion,
      kind: kind.kind,
      metadata: { ...given, ...(generateName && { generateName }), name, namespace, ...assigned },
      ...(hasStatusSubresource(kind) && { status: undefined }),
    });
    if (objects.has(keyOf(object.metadata))) {
      if (given.name === undefined) return this.add(kind, draft);
      throw new ApiError(409, `${kind.kind} "${name}" already exists`);
    }
    const created = this.write(copy(object));
    const [oldest] = objects.values();
    if (oldest && kind.kind === Events.kind && objects.size > (this.options.maxEvents ?? 1000)) {
      this.terminate(oldest);
    }
    return created;
  }

  private bind(binding: Draft): Draft {
    const { namespace = 'default', name = '', uid } = binding.metadata;
    const pod = this.existing(Pods, { namespace, name });
    this.requireSame(pod, 'uid', uid);
    if (pod.spec?.nodeName || pod.metadata.deletionTimestamp) {
      throw new ApiError(409, `Pod "${name}" has a node already, or is being deleted`);
    }
    this.write({ ...pod, spec: { ...pod.spec, nodeName: (binding.target as ObjectName).name } }, pod);
    return binding;
  }

  /** Only a Pod that runs on a node has a grace period. Deleting it again can shorten that, never lengthen it. */
  private terminate(object: Stored, askedSeconds?: number): void {
    const { metadata, spec, kind } = object;
    const graceful = kind === Pods.kind && spec?.nodeName && !hasEnded(object);
    const seconds = graceful
      ? (askedSeconds ?? Number(spec.terminationGracePeriodSeconds ?? DEFAULT_GRACE_SECONDS))
      : 0;
    if (seconds >= (metadata.deletionGracePeriodSeconds ?? Infinity)) return;
    const marks = {
      deletionTimestamp: kubeTime(Date.now() + seconds * 1000),
      deletionGracePeriodSeconds: seconds,
      ...(metadata.generation && !metadata.deletionTimestamp && { generation: metadata.generation + 1 }),
    };
    this.write({ ...object, metadata: { ...metadata, ...marks } }, object);
  }

  /** Stores the object under a new version, or removes it when nothing holds up its deletion any more. */
  private write(next: Stored, previous?: Stored): Stored {
    const { objects, feed } = this.table(next);
    const metadata = { ...next.metadata, resourceVersion: String(++this.version) };
    const object = { ...next, metadata };
    const removed = metadata.deletionGracePeriodSeconds === 0 && !metadata.finalizers;
    if (removed) {
      objects.delete(keyOf(metadata));
      this.uids.delete(metadata.uid);
    } else {
      objects.set(keyOf(metadata), object);
      this.uids.add(metadata.uid);
    }
    feed.publish({ object, previous, removed });
    if ((removed && next.kind !== Events.kind) || this.isOrphan(object)) setImmediate(() => this.collect());
    return object;
  }

  private isOrphan({ metadata }: Stored): boolean {
    return metadata.ownerReferences?.every((owner) => !this.uids.has(owner.uid)) ?? false;
  }

  private collect(): void {
    for (const { objects } of this.tables.values()) {
      for (const object of objects.values()) if (this.isOrphan(object)) this.terminate(object);
    }
  }
}
