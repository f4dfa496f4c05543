/** Taking a ticket, asking how long it has left, and giving it back. */
import type { IncomingMessage, ServerResponse } from 'node:http';
import { EXISTING_SESSION } from '../../pool/ticket-api-headers.js';
import type { TicketService } from '../../pool/ticket-service.js';
import type { Granted } from '../../pool/queue/answer-types.js';
import { timeLeftBody } from '../../pool/tickets/time-left.js';
import { canHaveSubdomains, sessionUrl } from '../routing/session-addresses.js';
import { clearCookies, type RequestContext } from '../request/request-context.js';
import { setDirectoryCookie } from '../request/directory-cookie.js';
import { cookieTag, setCookie } from '../request/ticket-cookies.js';
import { LIMITS, type Timing } from '../limits-and-timeouts.js';
import { HTTP_ERRORS, refusalError, send, sendJson, sendError, type HttpError } from '../send-response.js';
import { readTicketBody } from './ticket-request-body.js';
import type { Allowed } from '../ticket-check.js';
import { clientOf, type TrustedProxies } from '../request/trusted-proxies.js';
import { believed, userOf } from '../request/parse-request.js';

export interface ApiOptions {
  readonly service: TicketService;
  readonly trustedProxies: TrustedProxies;
  readonly timing: Timing;
}

const MOVED: HttpError = {
  status: 503,
  reason: 'Moved',
  message: 'This app has moved to another address. Reload the page.',
  headers: { 'retry-after': '30' },
};
const NEEDS_HOST_NAME: HttpError = {
  status: 400,
  reason: 'NeedsHostName',
  message: 'Each session of this app has a subdomain. Open it by a host name, not by an IP address.',
};

/** With a cookie for each ticket, those of ended tickets would pile up until the browser's requests are refused. */
async function clearEndedCookies(service: TicketService, context: RequestContext): Promise<string[]> {
  const { route } = context.target;
  if (route.address.mode === 'Cookie') return [];
  const unknown = context.cookies
    .filter(({ tag, uid }) => tag === route.tag && !service.session(uid, route.pool.key))
    .slice(0, LIMITS.cookiesSwept)
    .map((cookie) => ({ ...cookie, route }));
  const found = await Promise.all(unknown.map(({ uid }) => service.lookUp(uid, route.pool.key)));
  return clearCookies(
    context,
    unknown.filter((_, index) => found[index]?.state === 'gone'),
  );
}

function grant(
  res: ServerResponse,
  context: RequestContext,
  ticket: Omit<Granted, 'state'>,
  cleared: string[],
): void {
  const { request, target } = context;
  const tag = cookieTag(target.route.pool.key, ticket.address);
  // A ticket from before a change of port or domain also opens here, where its cookie can be set.
  const address = tag === target.route.tag ? target.route.address : ticket.address;
  const cookie = setCookie({ request, address, domain: address.domain ?? target.domain }, { ...ticket, tag });
  const url = sessionUrl(request, address, ticket);
  const uids = [...context.cookies.filter((held) => held.tag === tag), ticket].map(({ uid }) => uid);
  const forDirectory = target.route.pool.spec.listing ? [setDirectoryCookie(request, tag, uids)] : [];
  const headers = {
    'set-cookie': [cookie, ...forDirectory, ...cleared],
    ...(ticket.existing && { [EXISTING_SESSION]: '1' }),
  };
  sendJson(res, 201, { state: 'granted', url }, headers);
}

export async function takeTicket(
  { service, trustedProxies, timing }: ApiOptions,
  req: IncomingMessage,
  res: ServerResponse,
  context: RequestContext,
): Promise<void> {
  const { request, access } = context;
  const { pool, address, current } = context.target.route;
  const body = await readTicketBody(req, timing.body, () => {
    if (request.headers.expect !== undefined) res.writeContinue();
  });
  if ('httpError' in body) return sendError(res, body.httpError);
  const { place } = body;

  if (place !== undefined && (body.leave || access.state === 'allowed')) service.giveUp(pool.key, place);
  if (body.leave) return send(res, 204, {});
  if (access.state === 'allowed') {
    const { uid, secret, route } = access.cookie;
    return grant(res, context, { uid, secret, pod: access.session.pod, address: route.address }, []);
  }
  if (!current) return sendError(res, MOVED);
  if (address.mode === 'Subdomain' && !canHaveSubdomains(request.hostname))
    return sendError(res, NEEDS_HOST_NAME);

  const user = userOf(request, pool);
  const client = clientOf(request.remote.address, believed(request, 'x-forwarded-for'), trustedProxies);
  const browser = address.mode === 'Cookie' ? body.browser : undefined;
  const [answer, cleared] = await Promise.all([
    service.request({ pool: pool.key, place, client, user, browser }),
    clearEndedCookies(service, context),
  ]);

  if (!req.socket.writable) {
    // The client left before the answer, so we undo what nobody else can have received. A place's ticket may have been
    // collected by a retry, a browser's by another tab, and a user's may be a session that runs elsewhere.
    if (place !== undefined || browser !== undefined) return;
    if (answer.state === 'granted' && user === undefined) await service.release(answer.uid, pool.key);
    if (answer.state === 'waiting') service.giveUp(pool.key, answer.place);
  } else if (answer.state === 'granted') {
    grant(res, context, answer, cleared);
  } else if (answer.state === 'waiting') {
    sendJson(res, 202, answer, { 'set-cookie': cleared });
  } else {
    const error = refusalError(answer);
    sendError(res, { ...error, headers: { ...error.headers, 'set-cookie': cleared } });
  }
}

/** Asking does not count as use of the ticket. */
export async function tellTimeLeft(
  service: TicketService,
  res: ServerResponse,
  open: Allowed,
): Promise<void> {
  sendJson(res, 200, timeLeftBody(await service.timeLeft(open.session)));
}

export async function releaseTicket(
  service: TicketService,
  res: ServerResponse,
  context: RequestContext,
  open: Allowed,
): Promise<void> {
  if (await service.release(open.session.uid, open.session.pool))
    send(res, 204, { 'set-cookie': clearCookies(context, [open.cookie]) });
  else sendError(res, { ...HTTP_ERRORS.unsure, message: 'The ticket could not be given back. Try again.' });
}
