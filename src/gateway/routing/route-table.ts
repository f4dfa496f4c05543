import type { Route } from '../../pool/routing/route.js';
import { belowLocalhost, isLoopback, readSessionHost } from './session-addresses.js';
import { allowListOf, type AllowList } from '../request/allow-list.js';
import { cookieTag } from '../request/ticket-cookies.js';

export interface TaggedRoute extends Route {
  /** Its cookies' tag. */
  readonly tag: string;
  /** Undefined for a pool that admits everybody. */
  readonly allowList: AllowList | undefined;
}

type ByBasePath = Map<string, TaggedRoute[]>;

const ANY_HOST = '*';

/** A route keeps its identity until it changes, so one pool's edit does not redo this work for all. */
const tagged = new WeakMap<Route, TaggedRoute>();

function withTag(route: Route): TaggedRoute {
  const { pool, address } = route;
  const result = tagged.get(route) ?? {
    ...route,
    tag: cookieTag(pool.key, address),
    allowList: allowListOf(pool),
  };
  tagged.set(route, result);
  return result;
}

/** The routes of one port. A look-up costs the same with one pool as with a thousand. */
export class RouteTable {
  /** The route to which `/` leads, if one pool alone is served here. */
  readonly only: Route | undefined;
  private readonly domains = new Map<string, ByBasePath>();
  /** By their pool's key. */
  private readonly aliases = new Map<string, Route>();
  private readonly longestBase: number = 0;

  constructor(routes: readonly Route[]) {
    for (const route of routes.toSorted((a, b) => Number(b.current) - Number(a.current))) {
      const { domain = ANY_HOST, basePath } = route.address;
      const bases = this.domains.get(domain) ?? new Map<string, TaggedRoute[]>();
      this.domains.set(domain, bases.set(basePath, [...(bases.get(basePath) ?? []), withTag(route)]));
      this.longestBase = Math.max(this.longestBase, basePath.length);
      if (route.alias && route.current) this.aliases.set(route.pool.key, route);
    }
    const current = routes.filter((route) => route.current && !route.alias);
    this.only = current.length === 1 ? current[0] : undefined;
  }

  /**
   * Every route that covers the request, best first: a named host before any host, then the longer base path,
   * then the current route. A base path without its last slash is covered too.
   */
  match(hostname: string, path: string): TaggedRoute[] {
    const found = this.under(hostname, path);
    if (this.domains.size > (this.domains.has(ANY_HOST) ? 1 : 0)) {
      for (const singleLabel of [true, false]) {
        const host = readSessionHost(hostname, singleLabel);
        for (const route of host ? this.under(host.domain, path) : []) {
          if (route.address.mode === 'Subdomain' && route.address.singleLabel === singleLabel)
            found.push(route);
        }
      }
    }
    return found.length === 0 ? this.under(ANY_HOST, path) : found.concat(this.under(ANY_HOST, path));
  }

  /** The current routes at which a visitor of this host finds a waiting room. */
  servedAt(hostname: string): TaggedRoute[] {
    return this.servedUnder([hostname, ANY_HOST], hostname);
  }

  /** The same, and those that have a host of their own. */
  servedAnywhere(hostname: string): TaggedRoute[] {
    return this.servedUnder([...this.domains.keys()], hostname).filter((route) => !route.alias);
  }

  /** The address of a current route to which a visitor of this host is led. */
  addressFor(hostname: string, route: Route): Route['address'] {
    const isLocal = isLoopback(hostname) || belowLocalhost(hostname) === hostname;
    return ((isLocal && this.aliases.get(route.pool.key)) || route).address;
  }

  private servedUnder(domains: readonly string[], hostname: string): TaggedRoute[] {
    return domains
      .flatMap((domain) => [...(this.domains.get(domain)?.values() ?? [])].flat())
      .filter(
        ({ current, pool, address }) =>
          current && this.match(address.domain ?? hostname, address.basePath)[0]?.pool.key === pool.key,
      );
  }

  private under(domain: string, path: string): TaggedRoute[] {
    const found: TaggedRoute[] = [];
    const bases = this.domains.get(domain);
    if (!bases) return found;
    const head = path.length < this.longestBase ? `${path}/` : path;
    let slash = head.lastIndexOf('/', this.longestBase - 1);
    for (; slash >= 0; slash = slash === 0 ? -1 : head.lastIndexOf('/', slash - 1)) {
      const routes = bases.get(head.slice(0, slash + 1));
      if (routes) found.push(...routes);
    }
    return found;
  }
}
