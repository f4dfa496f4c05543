/**
 * What the caches keep of each object. The tables mirror the types in api/objects.ts, and the compiler holds them to
 * that: code can read only a field that is in the type, and a field in the type must be listed here.
 */
import { isMapping } from '../api/mapping.js';
import { Annotation, Label } from '../api/names.js';
import type {
  Container,
  ContainerStatus,
  Deployment,
  KubeObject,
  Metadata,
  OwnerReference,
  Pod,
  PodCondition,
  ReplicaSet,
  StringMap,
  Terminated,
  TicketPoolObject,
} from '../api/objects.js';

/** `true` keeps a value whole. A table keeps the fields that it names, of an object or of each item of a list. */
type Rule<T> =
  true | ((value: T) => T | undefined) | (T extends readonly (infer Item)[] ? Table<Item> : Table<T>);
type Table<T> = { readonly [Field in keyof T]-?: Rule<NonNullable<T[Field]>> };

function apply(rule: unknown, value: unknown): unknown {
  if (rule === true || value === undefined || value === null) return value;
  if (typeof rule === 'function') return (rule as (value: unknown) => unknown)(value);
  if (Array.isArray(value)) return value.map((item) => apply(rule, item));
  const kept: Record<string, unknown> = {};
  for (const [field, inner] of Object.entries(rule as object)) {
    const content = apply(inner, (value as Record<string, unknown>)[field]);
    if (content !== undefined) kept[field] = content;
  }
  return kept;
}

function keeping<T>(table: Table<T>): (value: T) => T {
  return (value) => apply(table, value) as T;
}

const MAX_SHARED = 200;
const MAX_SHARED_LENGTH = 4096;

/** For what the Pods of one ReplicaSet have in common: equal values that were seen lately are stored once. */
function shared<T>(rule: Rule<T>): (value: T) => T {
  const recent = new Map<string, T>();
  return (value) => {
    const kept = apply(rule, value) as T;
    const text = JSON.stringify(kept);
    if (text.length > MAX_SHARED_LENGTH) return kept;
    if (recent.size >= MAX_SHARED) recent.clear();
    if (!recent.has(text)) recent.set(text, kept);
    return recent.get(text) ?? kept;
  };
}

/** Other annotations can be large: kubectl stores a copy of the whole object in one. */
const ANNOTATIONS = new Set<string>([...Object.values(Annotation), 'deployment.kubernetes.io/revision']);
const POD_CONDITIONS = new Set(['Ready', 'PodScheduled']);

const metadata: Table<Metadata> = {
  name: true,
  namespace: shared<string>(true),
  uid: true,
  resourceVersion: true,
  creationTimestamp: true,
  generation: true,
  deletionTimestamp: true,
  labels: shared<StringMap>(true),
  annotations: (all) => {
    const kept = Object.entries(all).filter(([name]) => ANNOTATIONS.has(name));
    return kept.length > 0 ? Object.fromEntries(kept) : undefined;
  },
  finalizers: true,
  ownerReferences: shared<readonly OwnerReference[]>({
    apiVersion: true,
    kind: true,
    name: true,
    uid: true,
    controller: true,
  }),
};

const object: Table<KubeObject> = { apiVersion: true, kind: true, metadata };

const containers = shared<readonly Container[]>({
  name: true,
  restartPolicy: true,
  ports: { name: true, containerPort: true, protocol: true },
  readinessProbe: { httpGet: { port: true }, tcpSocket: { port: true }, grpc: { port: true } },
});

const EXIT_MESSAGE = { maxLength: 500, start: 150 };

/** A message that an app wrote names the error first, and one that was taken from its log names it last. */
function startAndEndOf(message: string): string {
  const { maxLength, start } = EXIT_MESSAGE;
  if (message.length <= maxLength) return message;
  return `${message.slice(0, start)}…${message.slice(start + 1 - maxLength)}`;
}

const terminated: Table<Terminated> = {
  reason: true,
  exitCode: true,
  message: startAndEndOf,
};

const containerStatus: Table<ContainerStatus> = {
  name: true,
  ready: true,
  restartCount: true,
  containerID: true,
  state: {
    running: {},
    waiting: { reason: true, message: true },
    terminated,
  },
  lastState: (last) => (last.terminated ? keeping<typeof last>({ terminated })(last) : undefined),
};

const keptOfCondition = keeping<PodCondition>({
  type: true,
  status: true,
  reason: true,
  message: true,
  lastTransitionTime: true,
});

export const keptOfPod = keeping<Pod>({
  ...object,
  spec: { containers, initContainers: containers, nodeName: true },
  status: {
    phase: true,
    reason: true,
    message: true,
    podIP: true,
    conditions: (all) => all.filter(({ type }) => POD_CONDITIONS.has(type)).map(keptOfCondition),
    initContainerStatuses: containerStatus,
    containerStatuses: containerStatus,
  },
});

/** Templates are kept whole, since scaled Pods copy them, with fields that this release has never heard of. */
export const keptOfDeployment = keeping<Deployment>({
  ...object,
  spec: {
    replicas: true,
    paused: true,
    minReadySeconds: true,
    progressDeadlineSeconds: true,
    selector: true,
    template: true,
  },
});

export const keptOfReplicaSet = keeping<ReplicaSet>({ ...object, spec: { template: true } });

const MAX_OWNER_LENGTH = 1024;
const nothing = (): undefined => undefined;

/** For objects of which we read only who owns them. What is kept is small, whatever was put into the object. */
export const keptOfObject = keeping<KubeObject>({
  ...object,
  metadata: {
    ...metadata,
    labels: ({ [Label.pool]: pool }) => (pool === undefined ? undefined : { [Label.pool]: pool }),
    annotations: nothing,
    finalizers: nothing,
    ownerReferences: (all) =>
      all.filter((owner) => owner.controller && JSON.stringify(owner).length <= MAX_OWNER_LENGTH),
  },
});

const MAX_SHARED_TEXTS = 10_000;
const MAX_SHARED_TEXT_LENGTH = 32;
const texts = new Map<string, string>();

/** A copy in which equal short texts are stored once. A schedule can repeat the same dates 36,600 times. */
function withSharedTexts(value: unknown): unknown {
  if (Array.isArray(value)) return value.map(withSharedTexts);
  if (isMapping(value))
    return Object.fromEntries(Object.entries(value).map(([key, inner]) => [key, withSharedTexts(inner)]));
  if (typeof value !== 'string' || value.length > MAX_SHARED_TEXT_LENGTH) return value;
  const known = texts.get(value);
  if (known !== undefined) return known;
  if (texts.size >= MAX_SHARED_TEXTS) texts.clear();
  texts.set(value, value);
  return value;
}

const keptOfPoolVersion = keeping<TicketPoolObject>({ ...object, spec: true, status: true });

/** Each write of the status brings another copy of the spec. The first is kept, which others still point into. */
export function keptOfPool(pool: TicketPoolObject, cached: TicketPoolObject | undefined): TicketPoolObject {
  const { uid, generation } = pool.metadata;
  const sameSpec = cached?.metadata.uid === uid && cached.metadata.generation === generation;
  return keptOfPoolVersion({ ...pool, spec: sameSpec ? cached.spec : withSharedTexts(pool.spec) });
}
