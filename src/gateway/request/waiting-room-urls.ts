/** The addresses at which a visitor can get a new ticket. */
import { prefixOf } from '../routing/find-target.js';
import { deepLink, isOurs, originOf } from '../routing/session-addresses.js';
import { isRead } from './parse-request.js';
import { restOf, type RequestContext } from './request-context.js';

/** Below the base: leads to the waiting room, past the page that says why a ticket ended. */
export const NEW_TICKET = '_ticket/new/';

/** The pool's current waiting room, if this visitor can be sent there. */
export function homeUrl({ request, target, home }: RequestContext): string | undefined {
  if (!home) return undefined;
  const origin = originOf(request, home.address.domain ?? target.domain, home.address.port);
  return origin === undefined ? undefined : origin + home.address.basePath;
}

/** The pool's waiting room: the current one, or else the one at the address that was asked. */
export function waitingRoomUrl(context: RequestContext): string {
  const { request, target } = context;
  return (
    homeUrl(context) ??
    (originOf(request, target.domain, request.remote.port) ?? '') + target.route.address.basePath
  );
}

/** Where a page offers a new ticket. It keeps the page's path and query, unless that was the address of a form. */
export function againUrl(context: RequestContext): string {
  const { request } = context;
  const keepsPath = isRead(request) && !isOurs(restOf(context));
  return waitingRoomUrl(context) + (keepsPath ? deepLink(request, prefixOf(context.target)) : '');
}

/**
 * Where an app's page offers a new ticket once its own has ended. A deep link may follow. In Cookie mode the
 * waiting room's address would first show why the ticket ended, which that page has said already.
 */
export function newTicketUrl(context: RequestContext): string {
  const { mode, basePath } = (context.target.reference ?? context.target).route.address;
  return mode === 'Cookie' ? basePath + NEW_TICKET : waitingRoomUrl(context);
}
