/** Finds the sessions that a visitor of the waiting room holds already, in Path and Subdomain mode. */
import type { TicketService } from '../../pool/ticket-service.js';
import type { WayBack } from '../pages/page.js';
import { restOf, type RequestContext } from '../request/request-context.js';
import { sessionUrl } from '../routing/session-addresses.js';
import { opens } from '../ticket-check.js';

/** A sign-in provider returns to a fixed address: a path below the base, or the base with OAuth's `code`. */
function mayBeSignInReturn(context: RequestContext): boolean {
  return restOf(context) !== '' || new URLSearchParams(context.request.query).has('code');
}

export function findWayBack(service: TicketService, context: RequestContext): WayBack | undefined {
  const { request, cookies } = context;
  const { route } = context.target;
  const { pool, address } = route;
  // Such a user is given their running session when the page asks for a ticket.
  if (pool.identityHeader !== undefined && pool.spec.identity.maxTicketsPerUser === 1) return undefined;
  const sessions = cookies.flatMap((cookie) => {
    const session = cookie.tag === route.tag ? service.session(cookie.uid, pool.key) : undefined;
    const held = session && opens(session, { ...cookie, route }, undefined, request);
    return held ? [sessionUrl(request, address, session)] : [];
  });
  return sessions.length > 0 ? { sessions, askFirst: mayBeSignInReturn(context) } : undefined;
}
