/** The gateway's own answers. None may be cached: in Cookie mode the app lives at the same address. */
import { STATUS_CODES, type OutgoingHttpHeaders, type ServerResponse } from 'node:http';
import type { Refused } from '../pool/queue/answer-types.js';
import type { EndReason } from '../pool/tickets/end-reasons.js';
import type { Page } from './pages/page.js';
import { renderPage } from './pages/render.js';

export interface HttpError {
  readonly status: number;
  readonly reason: string;
  readonly message: string;
  /** Why the request's ticket ended, where that is known. */
  readonly ended?: EndReason;
  /** Of the place that the request came with, if the visitor keeps it. */
  readonly position?: number;
  readonly maintenance?: Refused['maintenance'];
  readonly headers?: OutgoingHttpHeaders;
}

const RETRY = { 'retry-after': '2' };

function httpError(
  status: number,
  reason: string,
  message: string,
  headers: OutgoingHttpHeaders = {},
): HttpError {
  return { status, reason, message, headers };
}

export const HTTP_ERRORS = {
  badAddress: httpError(400, 'BadAddress', 'The request has a malformed Host header or target.'),
  climbs: httpError(400, 'BadPath', 'The path leads out of the app.'),
  signIn: httpError(401, 'SignInRequired', 'Sign in first: the request names no user.'),
  noTicket: httpError(403, 'NoTicket', 'This address needs a ticket, and yours is missing or has ended.'),
  notAllowed: httpError(403, 'NotAllowed', 'You are not among the users or groups that may use this app.'),
  notFound: httpError(404, 'NotFound', 'Nothing is served at this address.'),
  internal: httpError(500, 'InternalError', 'The gateway failed to handle this request.'),
  unreachable: httpError(502, 'AppUnreachable', 'The app does not answer. Try again in a moment.'),
  unsure: httpError(
    503,
    'Unavailable',
    'Your ticket cannot be checked just now. Try again in a moment.',
    RETRY,
  ),
  draining: httpError(503, 'Unavailable', 'This gateway is shutting down. Connect again.', RETRY),
} as const;

export function refusalError({
  reason,
  message,
  retryAfterSeconds,
  position,
  maintenance,
}: Refused): HttpError {
  const status = reason === 'ClientLimit' || reason === 'UserLimit' ? 429 : 503;
  const headers = { 'retry-after': String(Math.max(1, Math.ceil(retryAfterSeconds))) };
  return { status, reason, message, position, maintenance, headers };
}

export function send(res: ServerResponse, status: number, headers: OutgoingHttpHeaders, body = ''): void {
  if (res.headersSent) return;
  res.writeHead(status, STATUS_CODES[status], {
    'cache-control': 'no-store',
    'x-content-type-options': 'nosniff',
    ...Object.fromEntries(Object.entries(headers).map(([name, value]) => [name.toLowerCase(), value])),
    ...(status === 204 ? {} : { 'content-length': Buffer.byteLength(body) }),
  });
  res.end(body);
}

export function sendJson(
  res: ServerResponse,
  status: number,
  body: object,
  headers: OutgoingHttpHeaders = {},
): void {
  send(res, status, { 'content-type': 'application/json; charset=utf-8', ...headers }, JSON.stringify(body));
}

export function sendError(
  res: ServerResponse,
  { status, reason, message, ended, position, maintenance, headers }: HttpError,
): void {
  sendJson(res, status, { reason, message, ended, position, maintenance }, headers);
}

export function sendPage(
  res: ServerResponse,
  status: number,
  page: Page,
  headers: OutgoingHttpHeaders = {},
): void {
  const rendered = renderPage(page);
  send(res, status, { ...rendered.headers, ...headers }, rendered.html);
}
