import { EventEmitter } from 'node:events';
import { keyOf } from '../../api/objects.js';
import type { Address } from '../../pool/routing/address.js';
import { assignAddresses, type Routing } from '../../pool/routing/address-ownership.js';
import type { EndReason } from '../../pool/tickets/end-reasons.js';
import type { Route } from '../../pool/routing/route.js';
import { RetiredRoutes } from '../../pool/routing/retired-routes.js';
import { settingsOf, type PoolSettings } from '../../pool/pool-settings.js';
import type { Caches } from './object-caches.js';
import type { LiveSession } from './live-session.js';
import type { SessionRegistry } from './session-registry.js';

interface RegistryEvents {
  /** The pool with this key came, went, or has new settings. */
  pool: [key: string];
  /** Routes, address conflicts or listeners have changed. */
  routing: [];
}

/** The pools, and where each is served. Every replica works that out alike, from the specs and the live tickets. */
export class PoolRegistry extends EventEmitter<RegistryEvents> {
  readonly pools = new Map<string, PoolSettings>();
  /** Why this replica cannot listen on a port. */
  readonly portErrors = new Map<number, Error>();
  private routing: Routing = { routes: [], lostTo: new Map() };
  private routingText = '';
  private stale = false;
  private readonly retired = new RetiredRoutes();
  private lingerTimer: NodeJS.Timeout | undefined;
  /** By pool uid, then by the address as JSON. */
  private readonly inUse = new Map<string, Map<string, { readonly address: Address; tickets: number }>>();

  constructor(caches: Caches, sessions: SessionRegistry) {
    super();
    sessions.onChange = (session, ended) => this.count(session, ended);
    caches.pools.listen((next, previous) => {
      const object = next ?? previous;
      if (!object) return;
      const key = keyOf(object.metadata);
      const { generation, deletionTimestamp } = previous?.metadata ?? {};
      const same =
        next &&
        previous &&
        next.metadata.generation === generation &&
        next.metadata.deletionTimestamp === deletionTimestamp;
      if (same) return;
      if (next) this.pools.set(key, settingsOf(next));
      else this.pools.delete(key);
      this.invalidate();
      this.emit('pool', key);
    });
  }

  get routes(): readonly Route[] {
    return this.current().routes;
  }

  /** The key of the pool that has the address which this one wants. */
  addressOwner(key: string): string | undefined {
    return this.current().lostTo.get(key);
  }

  noteListener(port: number, error: Error | undefined): void {
    if (error?.message === this.portErrors.get(port)?.message) return;
    if (error) this.portErrors.set(port, error);
    else this.portErrors.delete(port);
    this.emit('routing');
  }

  private count({ pool, poolUid, address }: LiveSession, ended: EndReason | undefined): void {
    const addresses = this.inUse.get(poolUid) ?? new Map<string, { address: Address; tickets: number }>();
    const id = JSON.stringify(address);
    const use = addresses.get(id) ?? { address, tickets: 0 };
    use.tickets += ended ? -1 : 1;
    if (use.tickets > 0) addresses.set(id, use);
    else addresses.delete(id);
    if (addresses.size > 0) this.inUse.set(poolUid, addresses);
    else this.inUse.delete(poolUid);
    this.retired.note(pool, address, ended, Date.now());
    if (use.tickets === (ended ? 0 : 1)) this.invalidate();
  }

  /** Many changes in one turn, as from a list, are told once. */
  private invalidate(): void {
    if (this.stale) return;
    this.stale = true;
    setImmediate(() => {
      const { routes, lostTo } = this.current();
      const text = JSON.stringify([routes, [...lostTo]]);
      if (text === this.routingText) return;
      this.routingText = text;
      this.emit('routing');
    });
  }

  private current(): Routing {
    if (this.stale) {
      const addressesOf = (pool: PoolSettings): Address[] =>
        [...(this.inUse.get(pool.uid)?.values() ?? [])].map((use) => use.address);
      const { routes, lostTo } = assignAddresses(this.pools.values(), addressesOf);
      const lingering = this.retired.keep(this.routing.routes, routes, Date.now());
      this.routing = { routes: [...routes, ...lingering], lostTo };
      clearTimeout(this.lingerTimer);
      if (lingering.length > 0) this.lingerTimer = setTimeout(() => this.invalidate(), 1000).unref();
      this.stale = false;
    }
    return this.routing;
  }
}
