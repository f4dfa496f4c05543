import type { ServerResponse } from 'node:http';
import type { Route } from '../../pool/routing/route.js';
import { deepLink, isOurs, originOf } from '../routing/session-addresses.js';
import { clearCookie, type TicketCookie } from './ticket-cookies.js';
import type { Page, PageFrame } from '../pages/page.js';
import { HTTP_ERRORS, sendPage, sendError, type HttpError } from '../send-response.js';
import { prefixOf, type RoutedCookie, type Target } from '../routing/find-target.js';
import type { Access } from '../ticket-check.js';
import { languageOf } from './language.js';
import { isPageLoad, isRead, type ParsedRequest } from './parse-request.js';

/** A request to a pool, with all that is known of it. */
export interface RequestContext {
  readonly request: ParsedRequest;
  readonly target: Target;
  readonly access: Access;
  readonly cookies: readonly TicketCookie[];
  /** Where the pool is served now, on whichever port. */
  readonly home: Route | undefined;
}

/** Below the base: leads to the waiting room, past the page that says why a ticket ended. */
export const NEW_TICKET = '_ticket/new/';

/** What follows the session address, or else the base path. */
export function restOf({ request, target }: RequestContext): string {
  return request.path.slice(prefixOf(target).length);
}

/** Whether the request is for the pool's base. In Cookie mode that is the session's address as well. */
export function atBase({ target }: RequestContext): boolean {
  return !target.reference || target.reference.route.address.mode === 'Cookie';
}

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

/** The `Set-Cookie` values that remove these cookies. */
export function clearCookies(
  { request, target }: RequestContext,
  cookies: readonly RoutedCookie[],
): string[] {
  return cookies.map((cookie) =>
    clearCookie({ request, address: cookie.route.address, domain: target.domain }, cookie),
  );
}

export function pageFrame({ request, target }: RequestContext): PageFrame {
  const { pool, address } = (target.reference ?? target).route;
  const { logo, color, helpUrl } = pool.spec.waitingRoom;
  const language = languageOf(request, pool);
  return { title: pool.title, embeddable: address.embeddable, language, logo, color, helpUrl };
}

/** Answers a page load with the page, and any other request with the error as JSON. */
export function refuse(res: ServerResponse, context: RequestContext, httpError: HttpError, page: Page): void {
  if (isPageLoad(context.request)) sendPage(res, httpError.status, page, httpError.headers);
  else sendError(res, httpError);
}

/** For a holder whose Pod does not answer. */
export function refuseUnreachable(res: ServerResponse, context: RequestContext): void {
  refuse(res, context, HTTP_ERRORS.unreachable, {
    kind: 'app-unreachable',
    ...pageFrame(context),
    again: againUrl(context),
    release: `${prefixOf(context.target)}_ticket`,
    repeatable: isRead(context.request),
  });
}
