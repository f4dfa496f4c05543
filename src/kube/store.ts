import { API_VERSION, KIND } from '../api/names.js';
import type {
  Deployment,
  KubeObject,
  Lease,
  Metadata,
  Pod,
  ReplicaSet,
  Secret,
  StringMap,
  TicketPoolObject,
} from '../api/objects.js';
import { selects } from '../api/selector.js';

export interface Kind<T extends KubeObject = KubeObject> {
  readonly apiVersion: string;
  readonly kind: string;
  /** Never set: it carries the objects' type. */
  readonly shape?: T;
}

export const Pods: Kind<Pod> = { apiVersion: 'v1', kind: 'Pod' };
export const Secrets: Kind<Secret> = { apiVersion: 'v1', kind: 'Secret' };
export const ConfigMaps: Kind<Secret> = { apiVersion: 'v1', kind: 'ConfigMap' };
export const Events: Kind = { apiVersion: 'v1', kind: 'Event' };
export const Deployments: Kind<Deployment> = { apiVersion: 'apps/v1', kind: 'Deployment' };
export const ReplicaSets: Kind<ReplicaSet> = { apiVersion: 'apps/v1', kind: 'ReplicaSet' };
export const Budgets: Kind = { apiVersion: 'policy/v1', kind: 'PodDisruptionBudget' };
export const Leases: Kind<Lease> = { apiVersion: 'coordination.k8s.io/v1', kind: 'Lease' };
export const TicketPools: Kind<TicketPoolObject> = { apiVersion: API_VERSION, kind: KIND };

export interface ObjectName {
  readonly namespace: string;
  readonly name: string;
}

export interface Scope {
  /** Unset: all namespaces. */
  readonly namespace?: string;
  /** Labels that must have these values. */
  readonly labels?: StringMap;
  /** A label that must be there, with any value. */
  readonly hasLabel?: string;
}

export function inScope({ metadata }: KubeObject, { namespace, labels, hasLabel }: Scope): boolean {
  const matchExpressions = hasLabel === undefined ? [] : [{ key: hasLabel, operator: 'Exists' }];
  return (
    (namespace === undefined || namespace === metadata.namespace) &&
    selects({ matchLabels: labels, matchExpressions }, metadata.labels)
  );
}

export interface Draft {
  readonly metadata: Partial<Metadata> & { readonly generateName?: string };
  readonly [field: string]: unknown;
}

export type WatchEvent<T> =
  | { readonly type: 'ADDED' | 'MODIFIED' | 'DELETED'; readonly object: T }
  | { readonly type: 'BOOKMARK'; readonly resourceVersion: string };

export interface DeleteOptions {
  readonly uid?: string;
  readonly resourceVersion?: string;
  readonly gracePeriodSeconds?: number;
}

export interface PatchOptions {
  /** The write must not land late: it is given up after 5 s. Other writes wait for admission webhooks. */
  readonly expires?: boolean;
}

/** All that the operator sees of Kubernetes. Every call is bounded in time, and fails with an `ApiError`. */
export interface ObjectStore {
  /** Undefined when there is no such object. */
  get<T extends KubeObject>(kind: Kind<T>, name: ObjectName): Promise<T | undefined>;
  /** Each item goes through `keep` as it arrives, so that a long list is never in memory whole. */
  list<T extends KubeObject>(
    kind: Kind<T>,
    scope: Scope,
    keep?: (item: T) => T,
  ): Promise<{ items: T[]; resourceVersion: string }>;
  /**
   * Reports the changes after `resourceVersion`. Resolves when the stream ends in order or `signal` fires;
   * rejects with status 410 when that version is too old.
   */
  watch<T extends KubeObject>(
    kind: Kind<T>,
    scope: Scope,
    resourceVersion: string,
    onEvent: (event: WatchEvent<T>) => void,
    signal: AbortSignal,
  ): Promise<void>;
  create<T extends KubeObject>(kind: Kind<T>, draft: Draft): Promise<T>;
  /** A JSON merge patch. A `metadata.resourceVersion` in it is a precondition. Writes are sent once, never retried. */
  patch<T extends KubeObject>(
    kind: Kind<T>,
    name: ObjectName,
    patch: object,
    subresource?: 'status',
    options?: PatchOptions,
  ): Promise<T>;
  /** An object that is already gone is no error. */
  delete(kind: Kind, name: ObjectName, options?: DeleteOptions): Promise<void>;
}

export class ApiError extends Error {
  constructor(
    /** The HTTP status, or 0 when no answer came. */
    readonly status: number,
    message: string,
    readonly retryAfterSeconds?: number,
  ) {
    super(message);
  }
}

export class NoAnswerInTime extends ApiError {
  constructor(timeoutMs: number) {
    super(0, `no answer from the API server within ${timeoutMs / 1000} s`);
  }
}

export function hasStatus(error: unknown, ...statuses: number[]): boolean {
  return error instanceof ApiError && statuses.includes(error.status);
}

/** Whether the API server turned a request down for good, so that it had no effect and repeating it is no use. */
export function isRefusal(error: unknown): boolean {
  return hasStatus(error, 400, 403, 404, 405, 413, 415, 422);
}
