/**
 * Keeps holders with their tickets where the addresses of several pools overlap.
 *
 * By address alone, a pool that names a host beats every pool that does not. Whoever adds such a pool would then get the
 * requests of another pool's holders, with their app's cookies. So a request whose address and cookie name a live ticket
 * goes to that ticket, unless another pool has a longer base path for it.
 */
import type { ParsedRequest } from '../request/parse-request.js';
import type { TicketCookie } from '../request/ticket-cookies.js';
import { findTarget, type Target, type TicketReference } from './find-target.js';
import type { TaggedRoute } from './route-table.js';

type TicketTarget = Target & { readonly reference: TicketReference };

const NONE: readonly never[] = [];

function hasCookie({ tag }: TaggedRoute, cookies: readonly TicketCookie[]): boolean {
  return cookies.some((cookie) => cookie.tag === tag);
}

function byPool(routes: readonly TaggedRoute[]): TaggedRoute[][] {
  const keys = new Set(routes.map(({ pool }) => pool.key));
  return [...keys].map((key) => routes.filter(({ pool }) => pool.key === key));
}

function namesTicket(target: Target | undefined): target is TicketTarget {
  return (target?.reference?.candidates.length ?? 0) > 0;
}

function baseLength({ address }: TaggedRoute): number {
  return address.basePath.length;
}

/**
 * Of two tickets, the one with the longer base path comes first, then one that the address names, then the older.
 * Browsers send the older of two cookies with the same path first.
 */
function compare(a: TicketReference, b: TicketReference, cookies: readonly TicketCookie[]): number {
  const unnamed = ({ route }: TicketReference): number => Number(route.address.mode === 'Cookie');
  const age = ({ route }: TicketReference): number => cookies.findIndex(({ tag }) => tag === route.tag);
  return baseLength(b.route) - baseLength(a.route) || unnamed(a) - unnamed(b) || age(a) - age(b);
}

/**
 * The tickets that the request names, in the order in which to check them. Empty in the usual case, in which it has no
 * cookie but for the pool of the best match. `holdersOnly` are routes that serve their own tickets and nothing else.
 */
export function findContestedTargets(
  matches: readonly TaggedRoute[],
  holdersOnly: readonly TaggedRoute[] | undefined,
  request: ParsedRequest,
  cookies: readonly TicketCookie[],
): readonly Target[] {
  if (matches.length < 2 && !holdersOnly) return NONE;
  const best = matches[0]?.pool.key;
  const contested =
    matches.some((route) => route.pool.key !== best && hasCookie(route, cookies)) ||
    holdersOnly?.some((route) => hasCookie(route, cookies));
  if (!contested) return NONE;

  const isOutranked = (route: TaggedRoute): boolean =>
    matches.some((other) => other.pool.key !== route.pool.key && baseLength(other) > baseLength(route));
  return [...byPool(matches), ...byPool(holdersOnly ?? NONE)]
    .map((routes) => findTarget(routes, request, cookies))
    .filter(namesTicket)
    .filter(({ reference }) => !isOutranked(reference.route))
    .sort((a, b) => compare(a.reference, b.reference, cookies));
}
