/** Which namespace a host belongs to, under `--host-ownership strict`. A host is a name, or `*.name` for all below it. */
import type { PoolSettings } from '../pool-settings.js';
import type { Address } from './address.js';

/** `shared`: any pool may name any host. `strict`: a host belongs to one namespace at a time. */
export const HOST_OWNERSHIPS = ['shared', 'strict'] as const;
export type HostOwnership = (typeof HOST_OWNERSHIPS)[number];

export interface Tenancy {
  readonly hostOwnership: HostOwnership;
  /** The operator's own namespace, whose pools may answer any host. */
  readonly homeNamespace: string;
  /** The host whose `/` lists the pools of all hosts. */
  readonly directoryHost?: string | undefined;
}

export function hostsOf({ domain, mode }: Address): string[] {
  if (domain === undefined) return [];
  return mode === 'Subdomain' ? [domain, `*.${domain}`] : [domain];
}

export function lacksDomain(
  { hostOwnership, homeNamespace }: Tenancy,
  namespace: string,
  address: Address,
): boolean {
  return hostOwnership === 'strict' && namespace !== homeNamespace && address.domain === undefined;
}

/** The wildcards that cover a host: `*.b.c` and `*.c`, for both `a.b.c` and `*.b.c`. */
function wildcardsOver(host: string): string[] {
  return [...host.matchAll(/\./g)].map(({ index }) => `*${host.slice(index)}`);
}

/** The directory's host is the operator's. Only pools of its own namespace may name it, at paths below `/`. */
export function claimsDirectory(
  { hostOwnership, homeNamespace, directoryHost }: Partial<Tenancy>,
  namespace: string | undefined,
  address: Address,
): boolean {
  if (directoryHost === undefined) return false;
  if (address.domain === directoryHost) return namespace !== homeNamespace || address.basePath === '/';
  // Under strict ownership, a Subdomain pool holds all names below its domain.
  const covers = hostsOf(address).some((host) => wildcardsOver(directoryHost).includes(host));
  return covers && hostOwnership === 'strict' && namespace !== homeNamespace;
}

/** The hosts that have been given out. */
export class HostOwners {
  private readonly holders = new Map<string, PoolSettings>();
  /** By wildcard, then by namespace: a pool that holds a host which the wildcard would cover. */
  private readonly covered = new Map<string, Map<string, PoolSettings>>();

  /** A pool of another namespace that holds one of these hosts, a wildcard over one, or a host under one. */
  rivalOf(namespace: string, hosts: readonly string[]): PoolSettings | undefined {
    return hosts
      .flatMap((host) => [
        ...[host, ...wildcardsOver(host)].map((name) => this.holders.get(name)),
        ...(this.covered.get(host)?.values() ?? []),
      ])
      .find((holder) => holder && holder.namespace !== namespace);
  }

  holds(namespace: string, hosts: readonly string[]): boolean {
    return hosts.every((host) => this.holders.get(host)?.namespace === namespace);
  }

  give(pool: PoolSettings, host: string): void {
    if (!this.holders.has(host)) this.holders.set(host, pool);
    for (const wildcard of wildcardsOver(host)) {
      const pools = this.covered.get(wildcard) ?? new Map<string, PoolSettings>();
      this.covered.set(wildcard, pools.set(pool.namespace, pool));
    }
  }
}
