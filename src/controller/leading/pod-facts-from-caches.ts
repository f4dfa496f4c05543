/** The facts of a Pod that need more than the Pod: its template, its Deployment, and the live sessions. */
import { Annotation } from '../../api/names.js';
import { controllerOf, type Pod } from '../../api/objects.js';
import { containerNames } from '../../pool/pods/app-port-and-path.js';
import { factsOf, type Membership, type PodFacts } from '../../pool/pods/pod-facts.js';
import { isPodOf } from '../../pool/pods/pod-ownership.js';
import { templateHash, versionOf } from '../../pool/pods/pod-template.js';
import type { ReplicaContext } from '../state/replica-context.js';
import type { PoolState } from './pool-state.js';

function membershipOf(
  { caches }: ReplicaContext,
  { deployment, template, sidecar, version }: PoolState,
  pod: Pod,
  role: Membership['role'],
): Membership {
  const { namespace, annotations = {} } = pod.metadata;
  const owner = controllerOf(pod);
  const set =
    owner?.kind === 'ReplicaSet' ? caches.replicaSets.named({ namespace, name: owner.name }) : undefined;
  const ofDeployment = role === 'base' && !!deployment && isPodOf(deployment, pod);
  const source = set?.spec?.template ?? (role === 'scaled' || ofDeployment ? template : undefined);
  const containers = set && !set.spec ? set.containers : source && containerNames(source.spec);
  let hash = role === 'scaled' ? annotations[Annotation.templateHash] : undefined;
  if (ofDeployment && set?.spec) hash = templateHash(set.spec.template);
  // Base Pods never have a sidecar, so only their template can outdate them.
  hash &&= versionOf(hash, role === 'scaled' ? annotations[Annotation.sidecar] : sidecar?.appPort);
  return {
    role,
    version: !hash || !version ? 'unknown' : hash === version ? 'current' : 'outdated',
    lacksSidecar: role !== 'scaled' && sidecar !== undefined,
    // `ticketpool local` has no ReplicaSets, and its Deployments own their Pods.
    templateHash:
      hash ?? (ofDeployment && owner?.kind === 'Deployment' && template ? templateHash(template) : undefined),
    ownContainers: annotations[Annotation.containers]?.split(',') ?? containers,
    minReadyMs: (deployment?.spec.minReadySeconds ?? 0) * 1000,
  };
}

export function factsInPool(
  context: ReplicaContext,
  pool: PoolState,
  pod: Pod,
  role: Membership['role'],
): PodFacts {
  const facts = factsOf(pod, pool.settings.terms.backend, membershipOf(context, pool, pod, role));
  // A ticket of the early 0.1 does not name its Pod, so only the session registry can tell a copy of it.
  const hasCopiedLedger =
    facts.tickets.length > 0 &&
    facts.tickets.every(({ uid, terms }) => {
      const session = context.sessions.get(uid, pool.settings.key);
      return !terms.podUid && session !== undefined && session.pod !== facts.name;
    });
  return hasCopiedLedger
    ? { ...facts, hasCopiedLedger, tickets: [], ready: false, availableAt: Infinity }
    : facts;
}
