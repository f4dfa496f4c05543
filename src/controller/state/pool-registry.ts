import { EventEmitter } from 'node:events';
import { isDeepStrictEqual } from 'node:util';
import { keyOf, namespaceOf, type TicketPoolObject } from '../../api/objects.js';
import { settingsOf, type PoolSettings } from '../../pool/pool-settings.js';
import { assignAddresses, type Assignment } from '../../pool/routing/address-ownership.js';
import { describeConflict, describeOverlaps } from '../../pool/routing/address-conflict-messages.js';
import type { Address } from '../../pool/routing/address.js';
import { hostsOf, lacksDomain, type Tenancy } from '../../pool/routing/host-ownership.js';
import { RetiredRoutes } from '../../pool/routing/retired-routes.js';
import { servedPoolOf, type Route, type ServedPool } from '../../pool/routing/route.js';
import type { Explanation } from '../../pool/status/condition-reasons.js';
import type { EndReason } from '../../pool/tickets/end-reasons.js';
import type { LiveSession } from './live-session.js';
import type { ObjectCaches } from './object-caches.js';
import type { SessionRegistry } from './session-registry.js';

const NEEDS_DOMAIN =
  "spec.routing.domain: is required outside the operator's namespace, since it runs with --host-ownership strict";

/** Of the addresses that a pool's tickets name, so many are served. Whoever can patch its Pods can make more up. */
const MAX_ADDRESSES_IN_USE = 32;

interface RegistryEvents {
  /** The pool with this key came, went, or has new settings. */
  pool: [key: string];
  /** Routes, address conflicts, held hosts or listeners have changed. */
  routing: [];
}

interface Entry {
  readonly settings: PoolSettings;
  readonly served: ServedPool;
  readonly recordedHosts: readonly string[];
}

interface Routing {
  readonly routes: readonly Route[];
  readonly assignments: ReadonlyMap<string, Assignment>;
  /** The addresses that pools want but did not get. */
  readonly refused: readonly Route[];
  /** Filled on demand, since only the leader asks. */
  readonly overlaps: Map<string, readonly Explanation[]>;
}

/** All of an entry that routing depends on. An edit that leaves this alone touches no other pool. */
function routingInputs({ settings, served, recordedHosts }: Entry): unknown[] {
  return [settings.uid, settings.terms.address, settings.invalid === undefined, served, recordedHosts];
}

function routeId({ pool, address, current, holdersOnly }: Route): string {
  return JSON.stringify([pool.key, address, current, holdersOnly]);
}

/** All that the overlaps depend on. */
function overlapInputs({ routes, refused }: Pick<Routing, 'routes' | 'refused'>): string[][] {
  return [routes.map(routeId), refused.map(routeId)];
}

/** The pools, and where each is served. Every replica works that out alike, from the pools and the live tickets. */
export class PoolRegistry extends EventEmitter<RegistryEvents> {
  /**
   * A pool is listed here, and gets routes, only once its namespace has synced. Before that it would seem to have no
   * Pods and no tickets, so the leader would add Pods and the gateway would turn holders away.
   */
  readonly pools = new Map<string, PoolSettings>();
  /** Why this replica cannot listen on a port. */
  readonly portErrors = new Map<number, Error>();
  /** Also the pools whose namespace has not synced: their addresses are kept for them. */
  private readonly entries = new Map<string, Entry>();
  private routing: Routing = { routes: [], assignments: new Map(), refused: [], overlaps: new Map() };
  private announced = this.routing;
  private stale = false;
  private readonly retired = new RetiredRoutes();
  private lingerTimer: NodeJS.Timeout | undefined;
  /** By pool key and uid, then by the address as JSON. */
  private readonly inUse = new Map<string, Map<string, { readonly address: Address; tickets: number }>>();

  constructor(
    private readonly caches: ObjectCaches,
    private readonly sessions: SessionRegistry,
    readonly tenancy: Tenancy,
  ) {
    super();
    sessions.onChange = (session, ended) => this.count(session, ended);
    caches.pools.listen((next, previous) => {
      if (next) this.update(next, previous);
      else if (previous) this.remove(keyOf(previous.metadata));
    });
    caches.on('synced', (namespace) => {
      for (const { metadata } of caches.pools.inNamespace(namespace)) this.publish(keyOf(metadata));
    });
  }

  /** A route stays the same object for as long as nothing in it changes. */
  get routes(): readonly Route[] {
    return this.current().routes;
  }

  /** Why the pool does not get the address that it wants. */
  conflictOf(key: string): Explanation | undefined {
    const lostTo = this.current().assignments.get(key)?.lostTo;
    const settings = this.pools.get(key);
    return lostTo && settings && describeConflict(settings.terms.address, lostTo);
  }

  /** Where the pool takes requests from a pool of another namespace, or loses some to one. */
  overlapsOf(key: string): readonly Explanation[] {
    const { routes, refused, overlaps } = this.current();
    const found = overlaps.get(key) ?? describeOverlaps(key, routes, refused);
    overlaps.set(key, found);
    return found;
  }

  /** The hosts that the pool holds for its namespace. None unless ownership is strict. */
  hostsOf(key: string): string[] {
    return [...(this.current().assignments.get(key)?.hosts ?? [])].sort();
  }

  noteListener(port: number, error: Error | undefined): void {
    if (error?.message === this.portErrors.get(port)?.message) return;
    if (error) this.portErrors.set(port, error);
    else this.portErrors.delete(port);
    this.emit('routing');
  }

  private update(pool: TicketPoolObject, previous: TicketPoolObject | undefined): void {
    const key = keyOf(pool.metadata);
    const before = this.entries.get(key);
    const sameSpec =
      pool.metadata.generation === previous?.metadata.generation &&
      pool.metadata.deletionTimestamp === previous?.metadata.deletionTimestamp;
    const recordedHosts = pool.status?.hosts ?? [];
    const entry = { ...(before && sameSpec ? before : this.read(pool, before)), recordedHosts };
    this.entries.set(key, entry);
    if (!before || !isDeepStrictEqual(routingInputs(before), routingInputs(entry))) this.invalidate();
    this.publish(key);
  }

  private read(pool: TicketPoolObject, before: Entry | undefined): Omit<Entry, 'recordedHosts'> {
    let settings = settingsOf(pool);
    if (!settings.invalid && lacksDomain(this.tenancy, settings.namespace, settings.terms.address))
      settings = { ...settings, invalid: NEEDS_DOMAIN };
    const served = servedPoolOf(settings);
    return { settings, served: before && isDeepStrictEqual(before.served, served) ? before.served : served };
  }

  private publish(key: string): void {
    const settings = this.entries.get(key)?.settings;
    if (!settings || settings === this.pools.get(key) || !this.caches.hasAllFor(key)) return;
    if (!this.pools.has(key)) this.invalidate();
    this.pools.set(key, settings);
    this.emit('pool', key);
  }

  private remove(key: string): void {
    this.entries.delete(key);
    this.invalidate();
    if (this.pools.delete(key)) this.emit('pool', key);
  }

  private count({ pool, poolUid, address }: LiveSession, ended: EndReason | undefined): void {
    // The uid alone would let a ledger that is copied to another namespace add addresses to its pool.
    const owner = `${pool} ${poolUid}`;
    const addresses = this.inUse.get(owner) ?? new Map<string, { address: Address; tickets: number }>();
    const id = JSON.stringify(address);
    const use = addresses.get(id) ?? { address, tickets: 0 };
    use.tickets += ended ? -1 : 1;
    if (use.tickets > 0) addresses.set(id, use);
    else addresses.delete(id);
    if (addresses.size > 0) this.inUse.set(owner, addresses);
    else this.inUse.delete(owner);
    this.retired.note(pool, address, ended, this.sessions.clock.now());
    if (use.tickets === (ended ? 0 : 1)) this.invalidate();
  }

  /** Many changes in one turn of the event loop, as from a list, lead to one `routing` event. */
  private invalidate(): void {
    if (this.stale) return;
    this.stale = true;
    setImmediate(() => {
      const before = this.announced;
      const now = (this.announced = this.current());
      const sameRoutes =
        now.routes.length === before.routes.length &&
        now.routes.every((route, at) => route === before.routes[at]);
      if (!sameRoutes || !isDeepStrictEqual(now.assignments, before.assignments)) this.emit('routing');
    });
  }

  private current(): Routing {
    if (this.stale) this.routing = this.assign();
    this.stale = false;
    return this.routing;
  }

  private assign(): Routing {
    const applicants = [...this.entries.values()].map(({ settings, recordedHosts }) => {
      const uses = this.inUse.get(`${settings.key} ${settings.uid}`)?.values() ?? [];
      return {
        settings,
        recordedHosts,
        inUse: [...uses].slice(0, MAX_ADDRESSES_IN_USE).map(({ address }) => address),
      };
    });
    const { pools: assignments, hostOwners } = assignAddresses(applicants, this.tenancy);
    const wanted = [...assignments].flatMap(([key, { routes }]) => {
      const pool = this.pools.has(key) ? this.entries.get(key)?.served : undefined;
      return pool ? routes.map((route) => ({ ...route, pool })) : [];
    });
    const lingering = this.retired
      .keep(this.routing.routes, wanted, this.sessions.clock.now())
      .filter(({ pool, address }) => !hostOwners.rivalOf(namespaceOf(pool.key), hostsOf(address)));
    clearTimeout(this.lingerTimer);
    if (lingering.length > 0) this.lingerTimer = setTimeout(() => this.invalidate(), 1000).unref();

    const known = new Map(this.routing.routes.map((route) => [routeId(route), route]));
    const routes = [...wanted, ...lingering].map((route) => {
      const same = known.get(routeId(route));
      return same?.pool === route.pool ? same : route;
    });
    const refused = [...this.entries.values()]
      .filter(({ settings }) => assignments.get(settings.key)?.lostTo?.over === 'address')
      .map(({ served, settings }) => ({ pool: served, address: settings.terms.address, current: true }));
    // Finding the overlaps compares every pool with every other, so they are kept through an edit that moves no address.
    const unmoved = isDeepStrictEqual(overlapInputs(this.routing), overlapInputs({ routes, refused }));
    const overlaps = unmoved ? this.routing.overlaps : new Map<string, readonly Explanation[]>();
    return { routes, assignments, refused, overlaps };
  }
}
