/** What a request gets that has no live ticket: the waiting room, a refusal, or the way to the pool's new address. */
import type { ServerResponse } from 'node:http';
import type { EndReason } from '../../pool/tickets/end-reasons.js';
import type { TicketService } from '../../pool/ticket-service.js';
import { prefixOf } from '../routing/find-target.js';
import { deepLink, isLoopback, originOf } from '../routing/session-addresses.js';
import { againUrl, homeUrl, NEW_TICKET, waitingRoomUrl } from '../request/waiting-room-urls.js';
import { clearCookies, type RequestContext } from '../request/request-context.js';
import { pageFrame, refuse } from '../request/refuse-request.js';
import { HTTP_ERRORS, send, sendPage } from '../send-response.js';
import type { Denied } from '../ticket-check.js';
import {
  isFromOtherSite,
  isPageLoad,
  isRead,
  lacksUser,
  type ParsedRequest,
} from '../request/parse-request.js';
import { findWayBack } from './find-held-sessions.js';

/** A holder who left, and comes back afresh, needs no explanation. Every other ending took the ticket away, and a page says why. */
const LEFT: ReadonlySet<EndReason> = new Set(['released', 'idle', 'unused'] as const);

/** Browsers share no cookie between `localhost` and its subdomains, but they do one level down. */
const LOCAL_DOMAIN = 'ticketpool.localhost';

/**
 * Whether a person will see the answer. Only the cookie of an ended ticket lets a page say why it ended, so the cookie
 * is not cleared before then.
 */
function isSeen(context: RequestContext): boolean {
  const { headers } = context.request;
  const innerFrame = String(headers['sec-fetch-dest']).endsWith('frame') && !pageFrame(context).embeddable;
  return isPageLoad(context.request) && !innerFrame && headers['sec-purpose'] === undefined;
}

/** Whether the browser will have left the ticket's cookie out, as SameSite=Lax tells it to. */
function isCrossSiteForm(context: RequestContext): boolean {
  const { request, target } = context;
  const cameWithCookie = context.cookies.some(({ tag }) => tag === (target.reference ?? target).route.tag);
  return !isRead(request) && isFromOtherSite(request) && !cameWithCookie && !pageFrame(context).embeddable;
}

/** Tells a program how to get in. */
function noTicketMessage({ target, home }: RequestContext): string {
  const { mode, basePath } = (home ?? target.route).address;
  const advice =
    mode === 'Connection'
      ? `Send your request to ${basePath} instead.`
      : `To get one, POST {} as application/json to ${basePath}_ticket, and send its cookie with each request.`;
  return `${HTTP_ERRORS.noTicket.message} ${advice}`;
}

export function refuseTicket(
  res: ServerResponse,
  context: RequestContext,
  { ended, reason, uid }: Denied,
): void {
  if (isCrossSiteForm(context)) {
    const back = prefixOf(context.target);
    return refuse(res, context, HTTP_ERRORS.noTicket, {
      kind: 'cross-site-form',
      ...pageFrame(context),
      back,
    });
  }
  // In Cookie mode a late answer to an asset could clear the next ticket's cookie, which has the same name.
  const nothingToLose = reason === undefined && context.target.reference?.route.address.mode !== 'Cookie';
  const headers = { 'set-cookie': isSeen(context) || nothingToLose ? clearCookies(context, ended) : [] };
  const page = { kind: 'no-ticket', ...pageFrame(context), reason, uid, again: againUrl(context) } as const;
  refuse(
    res,
    context,
    { ...HTTP_ERRORS.noTicket, message: noTicketMessage(context), ended: reason, headers },
    page,
  );
}

/** For a visitor who has not signed in, or whom the pool's allow lists do not name. */
export function refuseOutsider(res: ServerResponse, context: RequestContext): void {
  if (lacksUser(context.request, context.target.route.pool)) {
    refuse(res, context, HTTP_ERRORS.signIn, { kind: 'sign-in', ...pageFrame(context) });
  } else {
    refuse(res, context, HTTP_ERRORS.notAllowed, { kind: 'not-allowed', ...pageFrame(context) });
  }
}

export function refuseNotFound(res: ServerResponse, context: RequestContext): void {
  refuse(res, context, HTTP_ERRORS.notFound, { kind: 'not-found', ...pageFrame(context) });
}

/** Whether a page below the base led here. An app may withhold its address, and then the same origin must do. */
function comesFromApp({ headers }: ParsedRequest, basePath: string): boolean {
  if (headers.referer === undefined) return headers['sec-fetch-site'] === 'same-origin';
  return headers.referer.replace(/^https?:\/\//, '').startsWith(`${headers.host}${basePath}`);
}

function wantsWaitingRoom({ request, target }: RequestContext, { reason }: Denied): boolean {
  if (!isRead(request)) return false;
  if (!target.reference) return true;
  if (target.reference.route.address.mode !== 'Cookie' || (reason && !LEFT.has(reason))) return false;
  // The app's page is still open, so its visitor expects the session to be there.
  if (reason === 'idle' && comesFromApp(request, target.reference.prefix)) return false;
  const atBase = request.path === target.route.address.basePath;
  return isPageLoad(request) || (atBase && request.headers['sec-fetch-dest'] === undefined);
}

/** Where to send a page load that cannot get a ticket at the address that it asked for. */
function redirectTarget(context: RequestContext): string | undefined {
  const { request, target } = context;
  const { mode, domain, basePath } = target.route.address;
  if (!target.route.current) return isPageLoad(request) ? homeUrl(context) : undefined;
  const browser = request.headers['sec-fetch-mode'] === 'navigate';
  if (mode !== 'Subdomain' || domain !== undefined || !browser || !isLoopback(request.hostname))
    return undefined;
  return `${originOf(request, LOCAL_DOMAIN, request.remote.port)}${basePath}`;
}

export function answerWithoutTicket(
  service: TicketService,
  res: ServerResponse,
  context: RequestContext,
  access: Denied,
): void {
  const { request, target } = context;
  if (!wantsWaitingRoom(context, access)) return refuseTicket(res, context, access);
  const { basePath, embeddable, mode } = target.route.address;
  const rest = deepLink(request, basePath);
  const headers = { 'set-cookie': isSeen(context) ? clearCookies(context, access.ended) : [] };
  const moved = redirectTarget(context);
  if (moved !== undefined) return send(res, 302, { ...headers, location: moved + rest });
  if (!target.route.current) return refuseNotFound(res, context);
  const page = {
    kind: 'waiting-room',
    ...pageFrame(context),
    // pageFrame goes by the cookie's ticket, which may date from before an edit of routing.embeddable.
    embeddable,
    message: target.route.pool.message,
    basePath,
    rest,
    cookieMode: mode === 'Cookie',
    wayBack: findWayBack(service, context),
  } as const;
  sendPage(res, 200, page, headers);
}

/** Clears only the cookies of ended tickets, so a ticket that another tab has taken meanwhile stays. */
export function leadToNewTicket(res: ServerResponse, context: RequestContext): void {
  const { request, target, access } = context;
  send(res, 302, {
    location: waitingRoomUrl(context) + deepLink(request, prefixOf(target) + NEW_TICKET),
    'set-cookie': clearCookies(context, access.state === 'denied' ? access.ended : []),
  });
}
