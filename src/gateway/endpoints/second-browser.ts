/** A signed-in user who opens their own session's address in a second browser is given its cookie there. */
import type { ServerResponse } from 'node:http';
import type { TicketService } from '../../pool/ticket-service.js';
import { isPageLoad, isRead, userOf } from '../request/parse-request.js';
import type { RequestContext } from '../request/request-context.js';
import { setCookie } from '../request/ticket-cookies.js';
import { deepLink } from '../routing/session-addresses.js';
import { send } from '../send-response.js';
import { opens } from '../ticket-check.js';

/** Whether a cookie that was only just set has not come back. To set it again would redirect in a loop. */
function dropsCookies({ request: { headers }, target }: RequestContext): boolean {
  // The waiting room gives its bare origin as the referrer, and has just been granted this ticket.
  const [, referrer] = /^https?:\/\/([^/:]+)(?::\d+)?\/$/.exec(headers.referer ?? '') ?? [];
  return referrer === target.domain;
}

/** Redirects to the same address with the cookie, if the session is this user's. Returns whether it did. */
export function admitSecondBrowser(
  service: TicketService,
  res: ServerResponse,
  context: RequestContext,
): boolean {
  const { request, target } = context;
  if (!target.reference || !isRead(request) || !isPageLoad(request) || dropsCookies(context)) return false;
  const { route, uid, pod, prefix } = target.reference;
  const user = userOf(request, route.pool);
  const session = uid === undefined ? undefined : service.session(uid, route.pool.key);
  if (user === undefined || session?.user !== user) return false;
  const cookie = { route, tag: route.tag, uid: session.uid, secret: service.userSecret(session.uid) };
  if (!opens(session, cookie, pod, request)) return false;
  send(res, 302, {
    location: prefix + deepLink(request, prefix),
    'set-cookie': setCookie({ request, address: route.address, domain: target.domain }, cookie),
  });
  return true;
}
