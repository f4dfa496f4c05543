/** Which pool gets a Pod that several want: the one with live tickets there, else the older. */
import { Annotation, KIND, Label } from '../../api/names.js';
import { controllerOf, type Deployment, type Pod } from '../../api/objects.js';
import { selects } from '../../api/selector.js';
import { readLedger } from '../ledger/format.js';
import { isFinished, type Membership } from './pod-facts.js';
import { byAge, type PoolSettings } from '../pool-settings.js';
import { REPLICA_SET_LABEL } from './pod-template.js';

export interface CandidatePool {
  readonly settings: PoolSettings;
  readonly deployment: Deployment | undefined;
}

/** Two Deployments' selectors may overlap, so a Pod's controller has the last word. */
export function isPodOf(deployment: Deployment, pod: Pod): boolean {
  if (!selects(deployment.spec.selector, pod.metadata.labels)) return false;
  const owner = controllerOf(pod);
  if (!owner || owner.uid === deployment.metadata.uid) return true;
  const hash = pod.metadata.labels?.[REPLICA_SET_LABEL] ?? '';
  const stem = deployment.metadata.name.slice(0, 252 - hash.length);
  return owner.kind === 'ReplicaSet' && owner.name === `${stem}-${hash}`;
}

function wants({ settings, deployment }: CandidatePool, pod: Pod): boolean {
  if (settings.deleting || settings.invalid) return false;
  const selector = settings.spec.podSelector;
  return (!!deployment && isPodOf(deployment, pod)) || (!!selector && selects(selector, pod.metadata.labels));
}

/** The uid of the pool that has, or with a damaged ledger may have, tickets on the Pod. */
function occupantOf(pod: Pod): string | undefined {
  const reading = readLedger(pod);
  if (reading.state === 'damaged') return pod.metadata.labels?.[Label.occupied];
  return reading.state === 'read' && reading.ledger.tickets.length > 0 ? reading.ledger.poolUid : undefined;
}

/** The uid of the pool that made the Pod. */
export function makerOf(pod: Pod): string | undefined {
  const owner = controllerOf(pod);
  return owner?.kind === KIND && pod.metadata.annotations?.[Annotation.templateHash] ? owner.uid : undefined;
}

export interface PodOwnership<C> {
  readonly winner: C;
  readonly role: Membership['role'];
  readonly losers: readonly C[];
}

/** The uid of the pool that keeps the Pod whatever the selectors say. */
export function keeperOf(pod: Pod): string | undefined {
  return occupantOf(pod) ?? makerOf(pod);
}

/** Whether the pool has the Pod, or would like to. */
export function concerns(pool: CandidatePool, pod: Pod): boolean {
  return wants(pool, pod) || keeperOf(pod) === pool.settings.uid;
}

/** `pools` must include every pool of the Pod's namespace that it concerns. */
export function findPodOwner<C extends CandidatePool>(
  pod: Pod,
  pools: readonly C[],
): PodOwnership<C> | undefined {
  const maker = makerOf(pod);
  const owner = keeperOf(pod);
  const wanting = maker
    ? []
    : pools.filter((pool) => wants(pool, pod)).sort((a, b) => byAge(a.settings, b.settings));
  const winner = owner ? pools.find((pool) => pool.settings.uid === owner) : wanting[0];
  if (!winner) return undefined;
  const role = maker === winner.settings.uid ? 'scaled' : wanting.includes(winner) ? 'base' : 'retained';
  return { winner, role, losers: isFinished(pod) ? [] : wanting.filter((pool) => pool !== winner) };
}
