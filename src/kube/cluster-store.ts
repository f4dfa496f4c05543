import type { KubeConfig } from '@kubernetes/client-node';
import type { IncomingMessage } from 'node:http';
import type { KubeObject } from '../api/objects.js';
import { errorOf, expectSuccess, readLines, UnknownKindError, type Status } from './answers.js';
import { callLimits, TIMEOUTS, watchSeconds, type Timeouts } from './call-limits.js';
import { PlainObjectApi, retryRead, segment } from './plain-object-api.js';
import { readList, type ListMetadata } from './read-list.js';
import {
  hasStatus,
  type DeleteOptions,
  type Draft,
  type Kind,
  type ObjectName,
  type ObjectStore,
  type PatchOptions,
  type Scope,
  type WatchEvent,
} from './store.js';
import { Transport } from './transport.js';

export const PAGE_SIZE = 100;

interface Page<T> {
  readonly items: T[];
  readonly metadata: ListMetadata;
}

type WatchLine<T> =
  | { readonly type: 'ADDED' | 'MODIFIED' | 'DELETED' | 'BOOKMARK'; readonly object: T }
  | { readonly type: 'ERROR'; readonly object: Status };

function queryOf({ labels = {}, hasLabel }: Scope, first: Record<string, string>): string {
  const selectors = Object.entries(labels).map(([key, value]) => `${key}=${value}`);
  if (hasLabel !== undefined) selectors.push(hasLabel);
  const query = new URLSearchParams(first);
  if (selectors.length > 0) query.set('labelSelector', selectors.join(','));
  return query.toString();
}

/** The objects of a real cluster. Any call on a kind that it does not serve fails with `UnknownKindError`. */
export class ClusterStore implements ObjectStore {
  private readonly transport: Transport;
  private readonly api: PlainObjectApi;
  private readonly timeouts: Timeouts;
  private readonly limitsOf: ReturnType<typeof callLimits>;
  private openWatches = 0;

  constructor(config: KubeConfig, timeouts: Partial<Timeouts> = {}) {
    const cluster = config.getCurrentCluster();
    if (!cluster) throw new Error('The kubeconfig has no current cluster');
    this.timeouts = { ...TIMEOUTS, ...timeouts };
    this.transport = new Transport(cluster, config.getCurrentUser() ?? { name: 'anonymous' });
    this.limitsOf = callLimits(this.timeouts);
    this.api = new PlainObjectApi(cluster.server, this.transport, { timeoutMs: this.timeouts.callMs });
  }

  async get<T extends KubeObject>(kind: Kind<T>, name: ObjectName): Promise<T | undefined> {
    return this.unlessMissing(
      this.at(kind, name, '', (path) => this.api.call<T>('GET', path, this.limitsOf(kind, 'get'))),
    );
  }

  list<T extends KubeObject>(
    kind: Kind<T>,
    scope: Scope,
    keep = (item: T): T => item,
  ): Promise<{ items: T[]; resourceVersion: string }> {
    const readPage = async (response: IncomingMessage): Promise<Page<T>> => {
      await expectSuccess(response);
      const items: T[] = [];
      // The items of built-in kinds come without these two fields.
      const type = { apiVersion: kind.apiVersion, kind: kind.kind };
      const metadata = await readList(response, (item) => items.push(keep({ ...(item as T), ...type })));
      return { items, metadata };
    };
    return this.in(kind, scope.namespace, async (path) => {
      const items: T[] = [];
      const paging: Record<string, string> = { limit: String(PAGE_SIZE) };
      for (;;) {
        const request = this.api.request('GET', `${path}?${queryOf(scope, paging)}`);
        const page = await retryRead(() =>
          this.transport.send(request, this.limitsOf(kind, 'list'), readPage),
        );
        for (const item of page.items) items.push(item);
        if (!page.metadata.continue) return { items, resourceVersion: page.metadata.resourceVersion };
        paging.continue = page.metadata.continue;
      }
    });
  }

  /** The first event is a bookmark at `resourceVersion`, which tells that the server has answered. */
  async watch<T extends KubeObject>(
    kind: Kind<T>,
    scope: Scope,
    resourceVersion: string,
    onEvent: (event: WatchEvent<T>) => void,
    signal: AbortSignal,
  ): Promise<void> {
    // HTTP/1.1 has no ping, so the server is asked to end the watch soon. If it does not, the connection is dead.
    const seconds = watchSeconds(this.timeouts, this.openWatches);
    const limits = { timeoutMs: seconds * 1000 + this.timeouts.callMs, streamUntil: signal };
    const query = {
      watch: 'true',
      allowWatchBookmarks: 'true',
      resourceVersion,
      timeoutSeconds: `${seconds}`,
    };
    const read = async (response: IncomingMessage): Promise<void> => {
      await expectSuccess(response);
      onEvent({ type: 'BOOKMARK', resourceVersion });
      await readLines(response, (line) => {
        const { type, object } = line as WatchLine<T>;
        if (signal.aborted) return;
        if (type === 'ERROR') throw errorOf(object.code ?? 500, object);
        onEvent(
          type === 'BOOKMARK' ? { type, resourceVersion: object.metadata.resourceVersion } : { type, object },
        );
      });
    };
    this.openWatches++;
    try {
      await this.in(kind, scope.namespace, async (path) => {
        if (signal.aborted) return;
        await this.transport.send(this.api.request('GET', `${path}?${queryOf(scope, query)}`), limits, read);
      });
    } catch (error) {
      if (!signal.aborted) throw error;
    } finally {
      this.openWatches--;
    }
  }

  create<T extends KubeObject>(kind: Kind<T>, draft: Draft): Promise<T> {
    const body = { ...draft, apiVersion: kind.apiVersion, kind: kind.kind };
    return this.in(kind, draft.metadata.namespace || 'default', (path) =>
      this.api.call<T>('POST', path, this.limitsOf(kind, 'write'), body),
    );
  }

  async patch<T extends KubeObject>(
    kind: Kind<T>,
    name: ObjectName,
    patch: object,
    subresource?: 'status',
    { expires = false }: PatchOptions = {},
  ): Promise<T> {
    const suffix = subresource ? `/${subresource}` : '';
    const limits = this.limitsOf(kind, expires ? 'expiring write' : subresource ? 'status write' : 'write');
    // The server is told the limit too, since a proxy on the way may keep a request going that we have given up.
    const query = expires ? `?timeout=${limits.timeoutMs}ms` : '';
    return this.at(kind, name, suffix + query, (path) => this.api.call<T>('PATCH', path, limits, patch));
  }

  async delete(kind: Kind, name: ObjectName, options: DeleteOptions = {}): Promise<void> {
    const { uid, resourceVersion, gracePeriodSeconds } = options;
    const body = { gracePeriodSeconds, preconditions: { uid, resourceVersion } };
    await this.unlessMissing(
      this.at(kind, name, '', (path) => this.api.call('DELETE', path, this.limitsOf(kind, 'write'), body)),
    );
  }

  /** Fails the calls in flight, and lets go of every socket. */
  close(): void {
    this.transport.close();
  }

  private at<R>(
    kind: Kind,
    object: ObjectName,
    suffix: string,
    use: (path: string) => Promise<R>,
  ): Promise<R> {
    const name = segment(object.name);
    return this.in(kind, object.namespace || 'default', (path) => use(`${path}/${name}${suffix}`));
  }

  private async in<R>(
    kind: Kind,
    namespace: string | undefined,
    use: (path: string) => Promise<R>,
  ): Promise<R> {
    if (namespace !== undefined) segment(namespace);
    try {
      return await use(await this.api.pathOf(kind, namespace));
    } catch (error) {
      if (!(error instanceof UnknownKindError)) throw error;
      throw new UnknownKindError(
        `the cluster does not serve ${kind.kind} in ${kind.apiVersion}; install its CustomResourceDefinition`,
      );
    }
  }

  private async unlessMissing<R>(call: Promise<R>): Promise<R | undefined> {
    try {
      return await call;
    } catch (error) {
      if (hasStatus(error, 404) && !(error instanceof UnknownKindError)) return undefined;
      throw error;
    }
  }
}
