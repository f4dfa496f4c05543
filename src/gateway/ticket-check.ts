/** The one place that decides whether a request may reach a Pod. */
import { digest, sameText } from '../pool/tickets/credentials.js';
import type { TicketService } from '../pool/ticket-service.js';
import type { Session } from '../pool/tickets/session.js';
import type { EndReason } from '../pool/tickets/end-reasons.js';
import { podLabel } from './routing/session-addresses.js';
import { LIMITS } from './limits-and-timeouts.js';
import type { TicketReference, RoutedCookie } from './routing/find-target.js';
import { userOf, type ParsedRequest } from './request/parse-request.js';

export interface Allowed {
  readonly state: 'allowed';
  readonly session: Session;
  readonly cookie: RoutedCookie;
}

export interface Denied {
  readonly state: 'denied';
  /** The cookies whose tickets have ended. */
  readonly ended: readonly RoutedCookie[];
  readonly reason?: EndReason | undefined;
  /** The ticket that `reason` is about, or else any that has ended. */
  readonly uid?: string | undefined;
}

export type Access = Allowed | Denied | { readonly state: 'unsure' };

export const NO_TICKET: Denied = { state: 'denied', ended: [] };

/**
 * Whether the cookie opens the session. `namedPod` is the Pod in the request's address, where it has one.
 * Port and domain are not compared: where an Ingress follows a pool to its new port, the holders come along.
 * A user is compared only while the pool names a header, since no change of the spec may lock a holder out.
 */
export function opens(
  session: Session,
  cookie: RoutedCookie,
  namedPod: string | undefined,
  request: ParsedRequest,
): boolean {
  const { pool, address } = cookie.route;
  const pod = address.mode === 'Subdomain' ? podLabel(session.pod) : session.pod;
  return (
    sameText(digest(cookie.secret), session.secretHash) &&
    session.pool === pool.key &&
    session.address.mode === address.mode &&
    session.address.basePath === address.basePath &&
    (namedPod ?? pod) === pod &&
    (session.user === undefined ||
      pool.identityHeader === undefined ||
      session.user === userOf(request, pool))
  );
}

/** Decides the usual case synchronously: the first cookie opens a ticket that this replica knows. */
export function quickCheck(
  service: TicketService,
  reference: TicketReference,
  request: ParsedRequest,
): Allowed | undefined {
  const cookie = reference.candidates[0];
  const session = cookie && service.session(cookie.uid, cookie.route.pool.key);
  return session && opens(session, cookie, reference.pod, request)
    ? { state: 'allowed', session, cookie }
    : undefined;
}

/** Asks the leader about tickets that this replica does not know. */
export async function fullCheck(
  service: TicketService,
  reference: TicketReference | undefined,
  request: ParsedRequest,
): Promise<Access> {
  if (!reference) return NO_TICKET;
  const ended: RoutedCookie[] = [];
  let reason: EndReason | undefined;
  let uid: string | undefined;
  let unsure = false;
  for (const cookie of reference.candidates.slice(0, LIMITS.cookiesTried)) {
    const known = service.session(cookie.uid, cookie.route.pool.key);
    const found = known
      ? ({ state: 'live', session: known } as const)
      : await service.lookUp(cookie.uid, cookie.route.pool.key);
    if (found.state === 'unsure') {
      unsure = true;
    } else if (found.state === 'gone') {
      ended.push(cookie);
      if (!reason) [reason, uid] = [found.reason, cookie.uid];
    } else if (opens(found.session, cookie, reference.pod, request)) {
      return { state: 'allowed', session: found.session, cookie };
    }
  }
  return unsure ? { state: 'unsure' } : { state: 'denied', ended, reason, uid };
}
