/** What a request gets that has no live ticket: the waiting room, a refusal, or the way to the pool's new address. */
import type { ServerResponse } from 'node:http';
import type { EndReason } from '../../pool/tickets/end-reasons.js';
import { deepLink, originOf } from '../routing/session-addresses.js';
import {
  againUrl,
  clearing,
  homeUrl,
  pageFrame,
  refuse,
  type RequestContext,
} from '../request/request-context.js';
import { HTTP_ERRORS, send, sendPage, sendError } from '../send-response.js';
import type { Denied } from '../ticket-check.js';
import { isPageLoad, lacksUser } from '../request/parse-request.js';

/** The ends that a holder did not bring about by leaving, and should be told of. */
const TAKEN: ReadonlySet<EndReason | undefined> = new Set([
  'inactive',
  'lifetime',
  'revoked',
  'pod-lost',
  'pool-deleted',
] as const);

const LOOPBACK = new Set(['localhost', '127.0.0.1', '[::1]']);
/** Browsers share no cookie between `localhost` and its subdomains, but they do one level down. */
const LOCAL_DOMAIN = 'ticketpool.localhost';

/** An ended ticket's cookie is what lets a page say why it ended, so it stays until a person has seen that page. */
function isSeen(context: RequestContext): boolean {
  const { headers } = context.request;
  const innerFrame = String(headers['sec-fetch-dest']).endsWith('frame') && !pageFrame(context).embeddable;
  return isPageLoad(context.request) && !innerFrame && headers['sec-purpose'] === undefined;
}

export function refuseTicket(res: ServerResponse, context: RequestContext, { ended, reason }: Denied): void {
  // In Cookie mode a late answer to an asset could clear the next ticket's cookie, which has the same name.
  const nothingToLose = reason === undefined && context.target.reference?.route.address.mode !== 'Cookie';
  const headers = { 'set-cookie': isSeen(context) || nothingToLose ? clearing(context, ended) : [] };
  const page = { kind: 'no-ticket', ...pageFrame(context), reason, again: againUrl(context) } as const;
  refuse(res, context, { ...HTTP_ERRORS.noTicket, headers }, page);
}

/** For a visitor who has not signed in, or whom the pool's allow lists do not name. */
export function refuseOutsider(res: ServerResponse, context: RequestContext): void {
  if (lacksUser(context.request, context.target.route.pool)) {
    refuse(res, context, HTTP_ERRORS.signIn, { kind: 'sign-in', ...pageFrame(context) });
  } else {
    refuse(res, context, HTTP_ERRORS.notAllowed, { kind: 'not-allowed', ...pageFrame(context) });
  }
}

function wantsWaitingRoom({ request, target }: RequestContext, { reason }: Denied): boolean {
  if (request.method !== 'GET' && request.method !== 'HEAD') return false;
  if (!target.reference) return true;
  if (target.reference.route.address.mode !== 'Cookie' || TAKEN.has(reason)) return false;
  const atBase = request.path === target.route.address.basePath;
  return isPageLoad(request) || (atBase && request.headers['sec-fetch-dest'] === undefined);
}

/** Where a page load belongs that cannot get a ticket at the address it asked. */
function elsewhere(context: RequestContext): string | undefined {
  const { request, target } = context;
  const { mode, domain, basePath } = target.route.address;
  if (!target.route.current) return isPageLoad(request) ? homeUrl(context) : undefined;
  const browser = request.headers['sec-fetch-mode'] === 'navigate';
  if (mode !== 'Subdomain' || domain !== undefined || !browser || !LOOPBACK.has(request.hostname))
    return undefined;
  return `${originOf(request, LOCAL_DOMAIN, request.remote.port)}${basePath}`;
}

export function answerWithoutTicket(res: ServerResponse, context: RequestContext, access: Denied): void {
  const { request, target } = context;
  if (!wantsWaitingRoom(context, access)) return refuseTicket(res, context, access);
  const { basePath, embeddable } = target.route.address;
  const { title, message } = target.route.pool;
  const rest = deepLink(request, basePath);
  const headers = { 'set-cookie': isSeen(context) ? clearing(context, access.ended) : [] };
  const moved = elsewhere(context);
  if (moved !== undefined) return send(res, 302, { ...headers, location: moved + rest });
  if (!target.route.current) return sendError(res, HTTP_ERRORS.notFound);
  sendPage(res, 200, { kind: 'waiting-room', title, embeddable, message, basePath, rest }, headers);
}
