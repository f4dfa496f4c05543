/** Decides which pool is served at which address. Every replica gets the same result from the same objects. */
import { byAge, type PoolSettings } from '../pool-settings.js';
import { addressKey, sameAddress, type Address } from './address.js';
import { claimsDirectory, HostOwners, hostsOf, lacksDomain, type Tenancy } from './host-ownership.js';
import type { Route } from './route.js';

export interface Applicant {
  readonly settings: PoolSettings;
  /** The addresses that its live tickets name. Whoever can patch its Pods can make these up. */
  readonly inUse: readonly Address[];
  /** Its `status.hosts`, which only the operator writes. */
  readonly recordedHosts: readonly string[];
}

export interface Assignment {
  readonly routes: Omit<Route, 'pool'>[];
  /** What its `status.hosts` should be. */
  readonly hosts: Set<string>;
  /** The key of the pool that keeps it from its address, by having that very address or by holding its host. The directory is no pool. */
  lostTo?:
    | { readonly pool: string; readonly over: 'address' | 'host' }
    | { readonly pool?: undefined; readonly over: 'directory'; readonly host: string };
}

export interface Assignments {
  /** By pool key, oldest first. */
  readonly pools: ReadonlyMap<string, Assignment>;
  readonly hostOwners: HostOwners;
}

type Candidate = Applicant & { readonly assignment: Assignment };

/**
 * A recorded host stays with its pool while the spec or a live ticket names it. Only then are free hosts given out,
 * oldest pool first. So neither a restart nor an edit of an older pool moves a host.
 */
function assignHosts(candidates: readonly Candidate[], owners: HostOwners, tenancy: Tenancy): void {
  const give = ({ settings, assignment }: Candidate, host: string): void => {
    owners.give(settings, host);
    assignment.hosts.add(host);
  };
  for (const candidate of candidates) {
    const { settings, inUse, recordedHosts } = candidate;
    const allowed = [settings.terms.address, ...inUse].filter(
      (address) => !claimsDirectory(tenancy, settings.namespace, address),
    );
    const named = new Set(allowed.flatMap(hostsOf));
    for (const host of recordedHosts)
      if (named.has(host) && !owners.rivalOf(settings.namespace, [host])) give(candidate, host);
  }
  for (const candidate of candidates) {
    const { settings, assignment } = candidate;
    if (settings.invalid || assignment.lostTo) continue;
    const wanted = hostsOf(settings.terms.address);
    const rival = owners.rivalOf(settings.namespace, wanted);
    if (rival) assignment.lostTo = { pool: rival.key, over: 'host' };
    else for (const host of wanted) give(candidate, host);
  }
}

/** An address that several pools want goes to the one with live tickets there, else to the oldest. */
export function assignAddresses(applicants: readonly Applicant[], tenancy: Tenancy): Assignments {
  const candidates = applicants
    .map((applicant): Candidate => ({ ...applicant, assignment: { routes: [], hosts: new Set() } }))
    .sort((a, b) => byAge(a.settings, b.settings));
  for (const { settings, assignment } of candidates)
    if (claimsDirectory(tenancy, settings.namespace, settings.terms.address))
      assignment.lostTo = { over: 'directory', host: tenancy.directoryHost ?? '' };
  const strict = tenancy.hostOwnership === 'strict';
  const hostOwners = new HostOwners();
  if (strict) assignHosts(candidates, hostOwners, tenancy);
  const isEntitled = ({ namespace }: PoolSettings, address: Address): boolean =>
    !claimsDirectory(tenancy, namespace, address) &&
    (!strict || (!lacksDomain(tenancy, namespace, address) && hostOwners.holds(namespace, hostsOf(address))));

  const owners = new Map<string, string>();
  const take = (address: Address, pool: PoolSettings): string => {
    const owner = owners.get(addressKey(address)) ?? pool.key;
    owners.set(addressKey(address), owner);
    return owner;
  };
  for (const { settings, inUse } of candidates)
    for (const address of inUse) if (isEntitled(settings, address)) take(address, settings);

  for (const { settings, inUse, assignment } of candidates) {
    const wanted = settings.terms.address;
    const owner = settings.invalid || assignment.lostTo ? undefined : take(wanted, settings);
    if (owner === settings.key) assignment.routes.push({ address: wanted, current: true });
    else if (owner) assignment.lostTo = { pool: owner, over: 'address' };
    for (const address of inUse) {
      if (owner === settings.key && sameAddress(address, wanted)) continue;
      assignment.routes.push({ address, current: false, holdersOnly: !isEntitled(settings, address) });
    }
  }
  return {
    pools: new Map(candidates.map(({ settings, assignment }) => [settings.key, assignment])),
    hostOwners,
  };
}
