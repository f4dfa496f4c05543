import { addressKey, type Address } from './address.js';
import type { EndReason } from '../tickets/end-reasons.js';
import type { Route } from './route.js';
import { TtlMap } from '../ttl-map.js';

const KEPT_MS = 300_000;
/** A holder whose ticket ends for one of these reasons has left, and needs no explanation. */
const UNNOTICED: readonly EndReason[] = ['released', 'idle', 'unused'];

const idOf = (pool: string, address: Address): string => `${pool} ${addressKey(address)} ${address.mode}`;

/** Keeps an address that its pool has left open for a while, so that holders who were cut off there learn why. */
export class RetiredRoutes {
  private readonly tickets = new Map<string, number>();
  private readonly losses = new TtlMap<true>(KEPT_MS, 10_000);

  /** Counts a ticket that was granted, or that has ended. */
  note(pool: string, address: Address, ended: EndReason | undefined, now: number): void {
    const id = idOf(pool, address);
    const count = (this.tickets.get(id) ?? 0) + (ended ? -1 : 1);
    if (count > 0) this.tickets.set(id, count);
    else this.tickets.delete(id);
    if (ended && !UNNOTICED.includes(ended)) this.losses.set(id, true, now);
  }

  /** The routes of `before` that stay open beside the `wanted` ones. A route closes if a pool wants its address. */
  keep(before: readonly Route[], wanted: readonly Route[], now: number): Route[] {
    const taken = new Set(
      wanted.filter((route) => !route.holdersOnly).map(({ address }) => addressKey(address)),
    );
    const served = new Set(wanted.map(({ pool, address }) => idOf(pool.key, address)));
    return before
      .filter(({ pool, address }) => {
        const id = idOf(pool.key, address);
        return (
          !served.has(id) &&
          !taken.has(addressKey(address)) &&
          (this.tickets.has(id) || this.losses.get(id, now))
        );
      })
      .map((route) => ({ ...route, current: false }));
  }
}
