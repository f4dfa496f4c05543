/** Which pool gets an address that several want: the one with live tickets there, else the older. */
import { addressKey, sameAddress, type Address } from './address.js';
import type { Route } from './route.js';
import { byAge, type PoolSettings } from '../pool-settings.js';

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
    const { identity, listing, session, waitingRoom } = spec;
    const identityHeader = identity.header?.toLowerCase();
    const pool = {
      key,
      appName,
      title,
      message,
      identityHeader,
      spec: { identity, listing, session, waitingRoom },
    };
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
