import type { ServerResponse } from 'node:http';
import type { Route } from '../../pool/routing/route.js';
import { originOf } from '../routing/session-addresses.js';
import { clearCookie, type TicketCookie } from './ticket-cookies.js';
import type { Page } from '../pages/page.js';
import { sendPage, sendError, type HttpError } from '../send-response.js';
import type { RoutedCookie, Target } from '../routing/find-target.js';
import type { Access } from '../ticket-check.js';
import { isPageLoad, type ParsedRequest } from './parse-request.js';

/** A request to a pool, with all that is known of it. */
export interface RequestContext {
  readonly request: ParsedRequest;
  readonly target: Target;
  readonly access: Access;
  readonly cookies: readonly TicketCookie[];
  /** Where the pool is served now, on whichever port. */
  readonly home: Route | undefined;
}

/** The pool's current waiting room, if this visitor can be sent there. */
export function homeUrl({ request, target, home }: RequestContext): string | undefined {
  if (!home) return undefined;
  const origin = originOf(request, home.address.domain ?? target.domain, home.address.port);
  return origin === undefined ? undefined : origin + home.address.basePath;
}

/** Where a page offers a new ticket. */
export function againUrl(context: RequestContext): string {
  const { request, target } = context;
  return (
    homeUrl(context) ??
    (originOf(request, target.domain, request.remote.port) ?? '') + target.route.address.basePath
  );
}

export function clearing({ request, target }: RequestContext, cookies: readonly RoutedCookie[]): string[] {
  return cookies.map((cookie) =>
    clearCookie({ request, address: cookie.route.address, domain: target.domain }, cookie),
  );
}

export function pageFrame({ target }: RequestContext): Pick<Page, 'title' | 'embeddable'> {
  const { pool, address } = target.reference?.route ?? target.route;
  return { title: pool.title, embeddable: address.embeddable };
}

/** Tells a person with a page, and a program with JSON. */
export function refuse(res: ServerResponse, context: RequestContext, httpError: HttpError, page: Page): void {
  if (isPageLoad(context.request)) sendPage(res, httpError.status, page, httpError.headers);
  else sendError(res, httpError);
}
