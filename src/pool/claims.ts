/** Who gets a Pod or an address that several pools want: the one with live tickets there, else the older. */
import { Annotation, KIND, Label } from '../api/names.js';
import { controllerOf, type Deployment, type Pod } from '../api/objects.js';
import { selects } from '../api/selector.js';
import { addressKey, sameAddress, type Address } from './address.js';
import type { Route } from './desk.js';
import { readLedger } from './ledger.js';
import type { Membership } from './pod-facts.js';
import { byAge, type PoolSettings } from './settings.js';
import { REPLICA_SET_LABEL } from './template.js';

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

/** `pools` are those of the Pod's namespace. */
export function findPodOwner<C extends CandidatePool>(
  pod: Pod,
  pools: readonly C[],
): PodOwnership<C> | undefined {
  const maker = makerOf(pod);
  const owner = occupantOf(pod) ?? maker;
  const wanting = maker
    ? []
    : pools.filter((pool) => wants(pool, pod)).sort((a, b) => byAge(a.settings, b.settings));
  const winner = owner ? pools.find((pool) => pool.settings.uid === owner) : wanting[0];
  if (!winner) return undefined;
  const role = maker === winner.settings.uid ? 'scaled' : wanting.includes(winner) ? 'base' : 'retained';
  return { winner, role, losers: wanting.filter((pool) => pool !== winner) };
}

export interface Routing {
  readonly routes: readonly Route[];
  /** For each pool that does not get its address, the key of the pool that has it. */
  readonly lostTo: ReadonlyMap<string, string>;
}

export function assignAddresses(
  pools: Iterable<PoolSettings>,
  inUse: (pool: PoolSettings) => readonly Address[],
): Routing {
  const oldestFirst = [...pools].sort(byAge);
  const owners = new Map<string, string>();
  const take = (address: Address, pool: PoolSettings): string => {
    const owner = owners.get(addressKey(address)) ?? pool.key;
    owners.set(addressKey(address), owner);
    return owner;
  };
  for (const pool of oldestFirst) for (const address of inUse(pool)) take(address, pool);

  const routes: Route[] = [];
  const lostTo = new Map<string, string>();
  for (const settings of oldestFirst) {
    const { key, appName, spec, terms } = settings;
    const { title = appName, message } = spec.waitingRoom;
    const pool = { key, appName, title, message, identityHeader: spec.identity.header?.toLowerCase() };
    const owner = settings.invalid ? undefined : take(terms.address, settings);
    if (owner === key) routes.push({ pool, address: terms.address, current: true });
    else if (owner) lostTo.set(key, owner);
    for (const address of inUse(settings)) {
      if (owner !== key || !sameAddress(address, terms.address))
        routes.push({ pool, address, current: false });
    }
  }
  return { routes, lostTo };
}
