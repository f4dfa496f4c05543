import { keyOf, type KubeObject } from '../api/objects.js';
import { messageOf, type Logger } from '../log/logger.js';
import { delayAfter } from './back-off.js';
import { pause } from '../async/pause.js';
import { ObjectCache, sameVersion, type ChangeHandler } from './object-cache.js';
import { bytesOf, MIB, tooLarge, type Retention } from './retention.js';
import {
  hasStatus,
  inScope,
  NoAnswerInTime,
  type Kind,
  type ObjectStore,
  type Scope,
  type WatchEvent,
} from './store.js';

const BACK_OFF = { firstMs: 25, maxMs: 2000 };
/** A watch that ends sooner counts as a failure, so that a server which hangs up at once is not hammered. */
const HEALTHY_WATCH_MS = 1000;
/** Proxies cut connections that are silent for long. That is no failure, unless the next watch fails too. */
const LONG_WATCH_MS = 25_000;

/** A cache of one kind of object that keeps itself current, and catches up after any failure. */
export class Informer<T extends KubeObject> {
  /** Resolves once the first list is in the cache. */
  readonly synced: Promise<void>;
  private readonly cache = new ObjectCache<T>((next, previous) => this.notify(next, previous));
  readonly objects: Pick<ObjectCache<T>, 'get' | 'values' | 'inNamespace'> = this.cache;
  private readonly handlers: ChangeHandler<T>[] = [];
  private markSynced = (): void => undefined;
  private lastFailure: Error | undefined;
  private needsList = true;
  /** Of the cached objects. It is counted only under a limit. */
  private bytes = 0;
  private currentWatch: AbortController | undefined;

  constructor(
    private readonly store: ObjectStore,
    private readonly kind: Kind<T>,
    private readonly scope: Scope,
    private readonly log: Logger,
    private readonly retention: Retention<T> = {},
  ) {
    this.synced = new Promise((resolve) => (this.markSynced = resolve));
  }

  /** The error that keeps the cache from following the API server, while there is one. */
  get failure(): Error | undefined {
    return this.lastFailure;
  }

  /** Calls `handler` right after each change. An object replaced under its name comes as a delete, then an add. */
  onChange(handler: ChangeHandler<T>): void {
    this.handlers.push(handler);
  }

  /** Takes the answer to a write or a read ahead of the watch, unless the cache knows something newer. */
  absorb(object: T): void {
    if (inScope(object, this.scope)) this.cache.absorb(this.keep(object));
  }

  /** Puts the cached objects of which less is wanted by now through `keep` again. */
  reduce(isTooLarge: (cached: T) => boolean): void {
    for (const cached of this.cache.values()) if (isTooLarge(cached)) this.cache.replace(this.keep(cached));
  }

  /** Lists now. Once this resolves, the cache holds every change from before the call. */
  async resync(): Promise<void> {
    await this.list();
    // The open watch may be the reason why the cache was behind.
    this.currentWatch?.abort();
  }

  /** Ends when `signal` fires, and never rejects. */
  async run(signal: AbortSignal): Promise<void> {
    signal.addEventListener('abort', () => this.currentWatch?.abort(), { once: true });
    let failures = 0;
    while (!signal.aborted) {
      let watchedSince = Infinity;
      let cause: unknown;
      try {
        if (this.needsList) await this.list();
        if (signal.aborted) return;
        watchedSince = performance.now();
        if ((await this.watch()) === 'interrupted') continue;
      } catch (error) {
        if (signal.aborted) return;
        cause = error;
        // 410: our version is older than the server remembers. 504: it is newer than the server has.
        if (hasStatus(error, 410, 504)) this.needsList = true;
        const wasCut = hasStatus(error, 0) && !(error instanceof NoAnswerInTime);
        const isExpected =
          hasStatus(error, 410) || (wasCut && performance.now() - watchedSince >= LONG_WATCH_MS);
        if (!isExpected) this.noteFailure(error);
      }
      if (performance.now() - watchedSince >= HEALTHY_WATCH_MS) {
        failures = 0;
        if (cause === undefined) continue;
      }
      await pause(delayAfter(++failures, BACK_OFF, cause), signal);
    }
  }

  private async list(): Promise<void> {
    const askedAt = this.cache.position;
    const { isIncomplete, maxMiB = Infinity } = this.retention;
    let bytes = 0;
    const keep = (item: T): T => {
      const cached = this.cachedAs(item);
      // An unchanged object is taken from the cache, or a second list would hold everything twice.
      const kept = cached && sameVersion(cached, item) && !isIncomplete?.(cached) ? cached : this.keep(item);
      bytes += this.bytesOf(kept);
      if (bytes > maxMiB * MIB) throw tooLarge(this.kind, maxMiB);
      return kept;
    };
    const { items, resourceVersion } = await this.store.list(this.kind, this.scope, keep);
    this.noteSuccess();
    this.cache.applyList(items, BigInt(resourceVersion), askedAt);
    for (const item of items) {
      const cached = this.cachedAs(item);
      if (cached && isIncomplete?.(cached)) this.cache.replace(item);
    }
    this.needsList = false;
    this.markSynced();
  }

  private async watch(): Promise<'ended' | 'interrupted'> {
    const { signal } = (this.currentWatch = new AbortController());
    const onEvent = (event: WatchEvent<T>): void => {
      if (signal.aborted) return;
      this.noteSuccess();
      if (event.type === 'BOOKMARK') return this.cache.applyEvent(event);
      const object = this.keep(event.object);
      if (event.type === 'DELETED' || this.hasRoomFor(object))
        return this.cache.applyEvent({ ...event, object });
      // The list fails for as long as the objects are too large, and catches up once they are not.
      this.needsList = true;
      this.currentWatch?.abort();
    };
    await this.store.watch(this.kind, this.scope, String(this.cache.position), onEvent, signal);
    if (signal.aborted) return 'interrupted';
    this.noteSuccess();
    return 'ended';
  }

  private cachedAs({ metadata }: T): T | undefined {
    return this.cache.get(keyOf(metadata));
  }

  private keep(object: T): T {
    return this.retention.keep?.(object, this.cachedAs(object)) ?? object;
  }

  private bytesOf(object: T | undefined): number {
    return this.retention.maxMiB === undefined ? 0 : bytesOf(object);
  }

  private hasRoomFor(object: T): boolean {
    const { maxMiB = Infinity } = this.retention;
    return this.bytes + this.bytesOf(object) - this.bytesOf(this.cachedAs(object)) <= maxMiB * MIB;
  }

  private noteFailure(error: unknown): void {
    const fields = { kind: this.kind.kind, namespace: this.scope.namespace, error: messageOf(error) };
    this.log[this.lastFailure ? 'debug' : 'warn'](fields, 'Cannot follow changes; trying again');
    this.lastFailure = error instanceof Error ? error : new Error(fields.error);
  }

  private noteSuccess(): void {
    if (this.lastFailure) this.log.info({ kind: this.kind.kind }, 'Following changes again');
    this.lastFailure = undefined;
  }

  private notify(next: T | undefined, previous: T | undefined): void {
    this.bytes += this.bytesOf(next) - this.bytesOf(previous);
    for (const handler of this.handlers) {
      try {
        handler(next, previous);
      } catch (error) {
        const { namespace, name } = (next ?? previous)?.metadata ?? {};
        this.log.bug(error, { kind: this.kind.kind, namespace, name });
      }
    }
  }
}
