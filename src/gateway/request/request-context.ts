import type { Route } from '../../pool/routing/route.js';
import { clearCookie, type TicketCookie } from './ticket-cookies.js';
import { prefixOf, type RoutedCookie, type Target } from '../routing/find-target.js';
import type { Access } from '../ticket-check.js';
import type { ParsedRequest } from './parse-request.js';

/** A request to a pool, with all that is known of it. */
export interface RequestContext {
  readonly request: ParsedRequest;
  readonly target: Target;
  readonly access: Access;
  readonly cookies: readonly TicketCookie[];
  /** Where the pool is served now, on whichever port. */
  readonly home: Route | undefined;
}

/** What follows the session address, or else the base path. */
export function restOf({ request, target }: RequestContext): string {
  return request.path.slice(prefixOf(target).length);
}

/** Whether the request is for the pool's base. In Cookie mode that is the session's address as well. */
export function atBase({ target }: RequestContext): boolean {
  return !target.reference || target.reference.route.address.mode === 'Cookie';
}

/** The `Set-Cookie` values that remove these cookies. */
export function clearCookies(
  { request, target }: RequestContext,
  cookies: readonly RoutedCookie[],
): string[] {
  return cookies.map((cookie) =>
    clearCookie({ request, address: cookie.route.address, domain: target.domain }, cookie),
  );
}
