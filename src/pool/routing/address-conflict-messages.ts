/** What a pool's status and Events say when another pool has, or cuts into, its address. */
import { namespaceOf } from '../../api/objects.js';
import { Reason, type Explanation } from '../status/condition-reasons.js';
import type { Assignment } from './address-ownership.js';
import { addressKey, type Address } from './address.js';
import type { Route } from './route.js';

const MAX_OVERLAPS_SHOWN = 5;

export function describeConflict(address: Address, lostTo: NonNullable<Assignment['lostTo']>): Explanation {
  if (lostTo.over === 'directory') {
    const message = `The host ${lostTo.host} is kept for the directory. Choose another routing.domain.`;
    return { reason: Reason.AddressConflict, message };
  }
  const { pool, over } = lostTo;
  const hosts = address.mode === 'Subdomain' ? `${address.domain}, or a name below it,` : address.domain;
  const message =
    over === 'host'
      ? `The host ${hosts} belongs to namespace ${namespaceOf(pool)}, which served it first. Choose another routing.domain.`
      : `Pool ${pool} has the address ${addressKey(address)}. Choose another port, routing.domain or routing.basePath.`;
  return { reason: Reason.AddressConflict, message };
}

function isSessionHostOf({ mode, domain }: Address, host: string): boolean {
  const [, parent] = /(?:^|\.)[0-9a-f]{16}\.(.+)$/.exec(host) ?? [];
  return mode === 'Subdomain' && parent === domain;
}

/** Whether some request that `other` covers goes to `taker`: a named host wins over any host, then the longer path. */
function takesFrom(taker: Address, other: Address): boolean {
  if (taker.port !== other.port) return false;
  const inside = taker.basePath.startsWith(other.basePath);
  if (taker.domain === other.domain) return inside;
  if (taker.domain === undefined) return false;
  const closerHost = other.domain === undefined || isSessionHostOf(other, taker.domain);
  return closerHost && (inside || other.basePath.startsWith(taker.basePath));
}

/**
 * Where the pool `key` takes requests from a pool of another namespace, or loses some to one. `refused` are the
 * addresses that pools want but did not get.
 */
export function describeOverlaps(
  key: string,
  served: readonly Route[],
  refused: readonly Route[],
): Explanation[] {
  const takers = served.filter((route) => !route.holdersOnly);
  const losers = [...served.filter((route) => route.current), ...refused];
  const messages = new Set<string>();
  const compare = (some: readonly Route[], others: readonly Route[]): void => {
    for (const taker of some) {
      for (const loser of others) {
        if (messages.size >= MAX_OVERLAPS_SHOWN) return;
        if (!takesFrom(taker.address, loser.address)) continue;
        if (namespaceOf(taker.pool.key) === namespaceOf(loser.pool.key)) continue;
        messages.add(
          `Pool ${taker.pool.key} at ${addressKey(taker.address)} takes requests from pool ${loser.pool.key} at ${addressKey(loser.address)}, which is in another namespace. Give each a routing.domain of its own.`,
        );
      }
    }
  };
  const isOwn = (route: Route): boolean => route.pool.key === key;
  compare(takers.filter(isOwn), losers);
  compare(takers, losers.filter(isOwn));
  return [...messages].map((message) => ({ reason: Reason.AddressOverlap, message }));
}
