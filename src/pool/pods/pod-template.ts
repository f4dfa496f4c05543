/** Pod templates: which one is current, and the scaled Pods that copy it. */
import { hash } from 'node:crypto';
import { isMapping } from '../../api/mapping.js';
import { Annotation, API_VERSION, KIND, Label } from '../../api/names.js';
import {
  controllerOf,
  type Deployment,
  type Metadata,
  type PodTemplate,
  type ReplicaSet,
} from '../../api/objects.js';
import type { PoolSettings } from '../pool-settings.js';
import { containerNames } from './app-port-and-path.js';
import { withSidecar, type Sidecar } from './sidecar-container.js';

/** A ReplicaSet selects by this label, so a Pod without it is never adopted. */
export const REPLICA_SET_LABEL = 'pod-template-hash';

function omit(map: Readonly<Record<string, string>> = {}, ...names: string[]): Record<string, string> {
  return Object.fromEntries(Object.entries(map).filter(([name]) => !names.includes(name)));
}

function copiedPart({ metadata, spec }: PodTemplate): { metadata: Partial<Metadata>; spec: object } {
  return {
    metadata: {
      labels: omit(metadata?.labels, REPLICA_SET_LABEL, Label.occupied),
      annotations: omit(
        metadata?.annotations,
        Annotation.tickets,
        Annotation.sidecar,
        Annotation.sidecarPort,
      ),
      finalizers: metadata?.finalizers,
    },
    spec,
  };
}

function sortedKeys(_key: string, value: unknown): unknown {
  if (!isMapping(value)) return value;
  return Object.fromEntries(Object.entries(value).sort(([a], [b]) => (a < b ? -1 : 1)));
}

const hashes = new WeakMap<PodTemplate, string>();

/** The same for a Deployment's template and its ReplicaSet's. Scaled Pods store it, so a new method would drain them all. */
export function templateHash(template: PodTemplate): string {
  let known = hashes.get(template);
  if (!known) {
    known = hash('sha256', JSON.stringify(copiedPart(template), sortedKeys), 'hex').slice(0, 16);
    hashes.set(template, known);
  }
  return known;
}

/**
 * Tells the versions of scaled Pods apart: by their template, and by whether they have a sidecar for this port. The
 * sidecar's image is no part of it. Pods store the two apart, so that a leader of release 0.1 drains none for its sidecar.
 */
export function versionOf(hashOfTemplate: string, sidecarFor: number | string | undefined): string {
  return sidecarFor ? `${hashOfTemplate}-sidecar-${sidecarFor}` : hashOfTemplate;
}

/** A paused Deployment does not roll its template out, and so neither does its pool. */
export function currentTemplate(deployment: Deployment, replicaSets: Iterable<ReplicaSet>): PodTemplate {
  if (!deployment.spec.paused) return deployment.spec.template;
  const revision = (set: ReplicaSet): number =>
    Number(set.metadata.annotations?.['deployment.kubernetes.io/revision'] ?? 0);
  const own = [...replicaSets].filter((set) => controllerOf(set)?.uid === deployment.metadata.uid);
  return (own.sort((a, b) => revision(b) - revision(a))[0] ?? deployment).spec.template;
}

/** Metadata for an object of the pool's. Its name starts like the pool's, and fits a DNS label. */
export function ownedMetadata(
  pool: PoolSettings,
  suffix: string,
): Pick<Metadata, 'name' | 'namespace' | 'labels' | 'ownerReferences'> {
  const stem = pool.name.replaceAll('.', '-').slice(0, 62 - suffix.length);
  return {
    name: `${stem}-${suffix}`,
    namespace: pool.namespace,
    labels: { [Label.pool]: pool.uid },
    ownerReferences: [
      { apiVersion: API_VERSION, kind: KIND, name: pool.name, uid: pool.uid, controller: true },
    ],
  };
}

export function scaledPod(
  pool: PoolSettings,
  template: PodTemplate,
  suffix: string,
  replaces?: string,
  sidecar?: Sidecar,
): { metadata: Partial<Metadata> & { name: string }; spec: object } {
  const { metadata, spec } = copiedPart(template);
  const owned = ownedMetadata(pool, suffix);
  const labels = { ...metadata.labels, ...owned.labels };
  const annotations = {
    ...(metadata.annotations?.[Annotation.safeToEvict] === undefined && {
      [Annotation.safeToEvict]: 'true',
      [Annotation.managesEviction]: 'true',
    }),
    ...metadata.annotations,
    [Annotation.templateHash]: templateHash(template),
    [Annotation.containers]: containerNames(template.spec).join(),
    ...(replaces && { [Annotation.replaces]: replaces }),
    ...(sidecar && { [Annotation.sidecar]: String(sidecar.appPort) }),
  };
  return {
    metadata: { ...metadata, ...owned, labels, annotations },
    spec: sidecar ? withSidecar(template.spec, sidecar) : spec,
  };
}
