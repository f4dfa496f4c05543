/**
 * Ticket cookies. Browsers keep them across our upgrades, so later releases must go on reading this format:
 *
 *     ticketpool.<tag>=1.<uid>.<secret>          Cookie mode: one ticket in a browser
 *     ticketpool.<tag>.<uid>=1.<uid>.<secret>    Path and Subdomain mode
 */
import { hash } from 'node:crypto';
import type { Address } from '../../pool/routing/address.js';
import { schemeOf, type ParsedRequest } from './parse-request.js';

const PREFIX = 'ticketpool.';
const TICKET = /^ticketpool\.([0-9a-f]{12})(?:\.([0-9a-f]{16}))?=1\.([0-9a-f]{16})\.([\w-]{43})$/;
/** A browser sends a cookie with an empty name as its bare value, so "=ticketpool.…" would pass for ours. */
const SETS_OURS = /^[\s=]*ticketpool\./;

export interface TicketCookie {
  readonly tag: string;
  readonly uid: string;
  readonly secret: string;
}

export interface Cookies {
  readonly tickets: readonly TicketCookie[];
  /** The Cookie header for the app. */
  readonly others: string | undefined;
}

/**
 * Keeps pools apart on one host, since cookies ignore ports. It covers what decides a cookie's attributes, so
 * that whoever knows the tag can clear the cookie.
 */
export function cookieTag(pool: string, { mode, basePath, embeddable }: Address): string {
  return hash('sha256', `${pool} ${mode} ${basePath} ${embeddable}`).slice(0, 12);
}

export function readCookies(header: string | undefined): Cookies {
  if (!header?.includes(PREFIX)) return { tickets: [], others: header };
  const tickets: TicketCookie[] = [];
  const others: string[] = [];
  for (const pair of header.split(';')) {
    const text = pair.trim();
    if (!text.startsWith(PREFIX)) {
      others.push(pair);
      continue;
    }
    const [, tag, named, uid, secret] = TICKET.exec(text) ?? [];
    if (tag && uid && secret && (named ?? uid) === uid) tickets.push({ tag, uid, secret });
  }
  return { tickets, others: others.join(';').replace(/^[ \t]+/, '') || undefined };
}

export function setsOurCookie(setCookie: string): boolean {
  return SETS_OURS.test(setCookie);
}

/** Where a cookie lives. `domain` is the pool's host, without a session's labels. */
export interface CookieScope {
  readonly request: ParsedRequest;
  readonly address: Address;
  readonly domain: string;
}

function cookieHeader(
  { request, address, domain }: CookieScope,
  { tag, uid }: TicketCookie,
  value: string,
): string {
  return [
    `${PREFIX}${tag}${address.mode === 'Cookie' ? '' : `.${uid}`}=${value}`,
    `Path=${address.basePath}`,
    ...(address.mode === 'Subdomain' ? [`Domain=${domain}`] : []),
    'HttpOnly',
    ...(address.embeddable ? ['SameSite=None', 'Partitioned'] : ['SameSite=Lax']),
    ...(address.embeddable || schemeOf(request) === 'https' ? ['Secure'] : []),
  ].join('; ');
}

export function setCookie(scope: CookieScope, cookie: TicketCookie): string {
  return cookieHeader(scope, cookie, `1.${cookie.uid}.${cookie.secret}`);
}

export function clearCookie(scope: CookieScope, cookie: TicketCookie): string {
  return `${cookieHeader(scope, cookie, '')}; Max-Age=0`;
}
