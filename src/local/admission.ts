/** What the API server checks and fills in before it stores an object. */
import { isDeepStrictEqual } from 'node:util';
import { KIND } from '../api/names.js';
import type { KubeObject, Metadata } from '../api/objects.js';
import { ApiError } from '../kube/store.js';

export interface Stored extends KubeObject {
  readonly metadata: Metadata & { readonly deletionGracePeriodSeconds?: number };
  readonly spec?: Readonly<Record<string, unknown>>;
  readonly status?: Readonly<Record<string, unknown>>;
}

const MAX_ANNOTATION_BYTES = 256 * 1024;
const NAME = /^(?=.{1,253}$)[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$/;
const LABEL_VALUE = /^([A-Za-z0-9]([-A-Za-z0-9_.]{0,61}[A-Za-z0-9])?)?$/;
const WITH_STATUS = ['Pod', 'Deployment', 'ReplicaSet', 'PodDisruptionBudget', KIND];

/** Such a kind also counts generations. */
export function hasStatusSubresource({ kind }: { readonly kind: string }): boolean {
  return WITH_STATUS.includes(kind);
}

function problemOf({ kind, metadata, spec }: Stored, previous?: Stored): string | undefined {
  const { name, labels = {}, annotations = {}, finalizers = [], ownerReferences = [] } = metadata;
  if (!NAME.test(name)) return 'metadata.name: must be at most 253 lower-case letters, digits, "-" and "."';
  for (const [key, value] of Object.entries(labels)) {
    if (typeof value !== 'string' || !LABEL_VALUE.test(value)) {
      return `metadata.labels: the value of ${key} must be a string of at most 63 letters, digits, "-", "_" and "."`;
    }
  }
  let bytes = 0;
  for (const [key, value] of Object.entries(annotations)) {
    if (typeof value !== 'string') return `metadata.annotations: the value of ${key} must be a string`;
    bytes += Buffer.byteLength(key) + Buffer.byteLength(value);
  }
  if (bytes > MAX_ANNOTATION_BYTES) {
    return `metadata.annotations: Too long: may not be more than ${MAX_ANNOTATION_BYTES} bytes`;
  }
  if (ownerReferences.filter((owner) => owner.controller).length > 1) {
    return 'metadata.ownerReferences: only one owner can be the controller';
  }
  if (kind === 'Pod' && !listsContainers(spec)) return 'spec.containers: Required value';
  if (kind === 'Deployment') {
    if (!listsContainers((spec?.template as Stored | undefined)?.spec)) {
      return 'spec.template.spec.containers: Required value';
    }
    if (!spec?.selector) return 'spec.selector: Required value';
    if (!Number.isInteger(spec.replicas) || Number(spec.replicas) < 0) {
      return 'spec.replicas: must be a whole number, 0 or more';
    }
  }
  if (previous?.metadata.deletionTimestamp) {
    if (finalizers.some((finalizer) => !previous.metadata.finalizers?.includes(finalizer))) {
      return 'metadata.finalizers: Forbidden: no new finalizers can be added if the object is being deleted';
    }
  }
  return previous && previous.metadata.uid !== metadata.uid ? 'metadata.uid: field is immutable' : undefined;
}

function listsContainers(spec: Stored['spec']): boolean {
  return Array.isArray(spec?.containers) && spec.containers.length > 0 && spec.containers.every(Boolean);
}

function withDefaults(object: Stored): Stored {
  if (object.kind === 'Deployment') return { ...object, spec: { replicas: 1, ...object.spec } };
  if (object.kind === 'Pod') return { ...object, status: { phase: 'Pending', ...object.status } };
  if (object.kind !== 'Secret') return object;
  const { stringData = {}, ...secret } = object as Stored & { stringData?: object; data?: object };
  const encoded = Object.entries(stringData).map(
    ([key, text]) => [key, Buffer.from(String(text)).toString('base64')] as const,
  );
  const data = { ...secret.data, ...Object.fromEntries(encoded) };
  return encoded.length > 0 ? Object.assign(secret, { data }) : secret;
}

/** The object as it is to be stored. Throws 422 for one that the API server would refuse. */
export function admit(proposed: Stored, previous?: Stored): Stored {
  const object = withDefaults(proposed);
  const generation = hasStatusSubresource(object)
    ? (previous?.metadata.generation ?? 0) +
      (previous && isDeepStrictEqual(previous.spec, object.spec) ? 0 : 1)
    : undefined;
  // Empty maps and lists do not survive the API server's encoding of metadata.
  const fields = Object.entries({ ...object.metadata, generation }).filter(
    ([, value]) => value !== undefined && (typeof value !== 'object' || Object.keys(value ?? {}).length > 0),
  );
  const admitted = { ...object, metadata: Object.fromEntries(fields) as unknown as Metadata };
  const problem = problemOf(admitted, previous);
  if (problem) throw new ApiError(422, `${object.kind} "${object.metadata.name}" is invalid: ${problem}`);
  return admitted;
}
