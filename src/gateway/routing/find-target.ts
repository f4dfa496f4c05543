/** Works out, from address and cookies alone, which pool and which ticket a request asks for. */
import { isOurs, readSessionHost, readSessionPath } from './session-addresses.js';
import type { TicketCookie } from '../request/ticket-cookies.js';
import type { TaggedRoute } from './route-table.js';
import type { ParsedRequest } from '../request/parse-request.js';

export interface RoutedCookie extends TicketCookie {
  readonly route: TaggedRoute;
}

/** A request to a session address. Nothing in it has been checked. */
export interface TicketReference {
  readonly route: TaggedRoute;
  /** The session address's path. */
  readonly prefix: string;
  /** The Pod, where the address names one. */
  readonly pod?: string | undefined;
  /** The ticket, where the address names one. */
  readonly uid?: string;
  /** The cookies that could open it. */
  readonly candidates: readonly RoutedCookie[];
}

export interface Target {
  /** The pool's current route if it covers the request, else the one that the pool has left. */
  readonly route: TaggedRoute;
  /** The host that was asked, without a session's labels. */
  readonly domain: string;
  readonly reference: TicketReference | undefined;
}

/** The session address's path, or else the base path. */
export function prefixOf({ reference, route }: Target): string {
  return reference?.prefix ?? route.address.basePath;
}

function cookiesFor(route: TaggedRoute, cookies: readonly TicketCookie[], uid?: string): RoutedCookie[] {
  const candidates: RoutedCookie[] = [];
  for (const cookie of cookies) {
    if (cookie.tag === route.tag && (uid ?? cookie.uid) === cookie.uid) {
      candidates.push({ tag: cookie.tag, uid: cookie.uid, secret: cookie.secret, route });
    }
  }
  return candidates;
}

function cookieReference(
  routes: readonly TaggedRoute[],
  front: TaggedRoute,
  path: string,
  cookies: readonly TicketCookie[],
): TicketReference | undefined {
  const base = front.address.basePath;
  const ours = isOurs(path.slice(base.length));
  const candidates = routes
    .filter(({ address }) => address.mode === 'Cookie' && (!ours || address.basePath === base))
    .flatMap((route) => cookiesFor(route, cookies));
  const route = candidates[0]?.route ?? front;
  if (route.address.mode !== 'Cookie') return undefined;
  const prefix = route.address.basePath;
  return {
    route,
    prefix,
    candidates: candidates.filter((cookie) => cookie.route.address.basePath === prefix),
  };
}

/**
 * `matches` come best first, and the request goes to the first one's pool. That pool may have several routes here,
 * since tickets keep the mode that they were granted with. Among them, an address that names a ticket and comes with
 * that ticket's cookie wins. A Cookie-mode cookie comes second, because its app may use any path, even one that
 * looks like a session address.
 */
export function findTarget(
  matches: readonly TaggedRoute[],
  request: ParsedRequest,
  cookies: readonly TicketCookie[],
): Target | undefined {
  const best = matches[0];
  if (!best) return undefined;
  const routes = matches.length === 1 ? matches : matches.filter(({ pool }) => pool.key === best.pool.key);
  const front = routes.find((route) => route.current) ?? best;

  let cookieless: Target | undefined;
  for (const route of routes) {
    const { mode, basePath, domain, singleLabel } = route.address;
    const below = mode === 'Subdomain' && domain !== request.hostname;
    const host = below ? readSessionHost(request.hostname, singleLabel) : undefined;
    const named = mode === 'Path' ? readSessionPath(request.path.slice(basePath.length)) : host;
    if (!named) continue;
    const prefix = host ? basePath : `${basePath}${named.pod}/${named.uid}/`;
    const reference = {
      route,
      prefix,
      pod: named.pod,
      uid: named.uid,
      candidates: cookiesFor(route, cookies, named.uid),
    };
    const target = { route: front, domain: host?.domain ?? request.hostname, reference };
    if (reference.candidates.length > 0) return target;
    cookieless ??= target;
  }

  const reference = cookieReference(routes, front, request.path, cookies);
  if (cookieless && !reference?.candidates.length) return cookieless;
  return { route: front, domain: request.hostname, reference };
}
