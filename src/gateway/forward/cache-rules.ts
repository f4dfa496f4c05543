/** Changes an app's caching headers, so that no cache shows a session's answers to anyone else, or after its end. */
import { hash } from 'node:crypto';
import type { Session } from '../../pool/tickets/session.js';
import { TtlMap } from '../../pool/ttl-map.js';
import { LIMITS } from '../limits-and-timeouts.js';
import { isPageLoad, isRead, type ParsedRequest } from '../request/parse-request.js';
import { headerValue, itemsOf, mapHeaders, type HeaderList } from './raw-headers.js';
import { climbs } from './rewrite-paths.js';

export interface CacheSubject {
  readonly request: ParsedRequest;
  readonly session: Session;
  /** Whether the path lies below one of `backend.staticPaths`. */
  readonly isStatic: boolean;
}

const VALIDATOR_KEPT_MS = 24 * 60 * 60 * 1000;
const CONDITIONS = ['if-none-match', 'if-modified-since', 'if-range'];
const FOR_SHARED_CACHES = /^(?:public|private|s-maxage)\b/i;
const STATES_LIFETIME = /^(?:max-age=|no-cache$)/i;
/** For a static file of which the app does not say how long it stays the same. */
const STATIC_LIFETIME = 'max-age=3600';
const HTML = /text\/html|application\/xhtml/i;

/** `rest` is the path after the session's address, without the slash that each of `staticPaths` starts with. */
export function liesBelow(staticPaths: readonly string[], rest: string): boolean {
  return staticPaths.some(
    (prefix) => `/${rest}`.startsWith(prefix) && !climbs(rest.slice(prefix.lastIndexOf('/'))),
  );
}

/** A CDN or nginx obeys these ahead of Cache-Control. */
function overridesCacheControl(key: string): boolean {
  return key.endsWith('-cache-control') || key === 'surrogate-control' || key === 'x-accel-expires';
}

export function hasDirective(cacheControl: string | undefined, directive: string): boolean {
  return itemsOf(cacheControl).some((item) => item.toLowerCase() === directive);
}

function cacheControl({ request, session }: CacheSubject, headers: HeaderList): string {
  const stated = headerValue(headers, 'cache-control');
  if (stated !== undefined && hasDirective(stated, 'no-store')) return stated;
  const noTransform = hasDirective(stated, 'no-transform') ? ', no-transform' : '';
  // The Back button shows a stored page without asking, even one that says no-cache. The answer to a form is
  // spared, since going back to it would otherwise send the form again.
  if (request.method === 'GET' && isPageLoad(request)) return `private, no-store${noTransform}`;
  // HTML that a script or a prefetch has stored could be used for a later page load.
  const mustAsk =
    stated === undefined ||
    session.address.mode === 'Cookie' ||
    /^text\/html/i.test(headerValue(headers, 'content-type') ?? '');
  if (mustAsk) return `private, no-cache${noTransform}`;
  return forBrowserOnly(stated).join(', ');
}

function forBrowserOnly(stated: string | undefined): string[] {
  return ['private', ...itemsOf(stated).filter((item) => !FOR_SHARED_CACHES.test(item))];
}

function staticCacheControl(headers: HeaderList): string {
  const items = forBrowserOnly(headerValue(headers, 'cache-control'));
  return (items.some((item) => STATES_LIFETIME.test(item)) ? items : [...items, STATIC_LIFETIME]).join(', ');
}

/** Whether the app or the pool says that this answer is the same for every ticket. */
function isDeclaredStatic({ request, isStatic }: CacheSubject, headers: HeaderList): boolean {
  const stated = headerValue(headers, 'cache-control');
  if (!isStatic && !hasDirective(stated, 'immutable')) return false;
  return isRead(request) && !isPageLoad(request) && !hasDirective(stated, 'no-store');
}

/** A `fetch` with `cache: 'no-store'` sends Pragma, and leaves the browser's older copy where it is. */
function replacesStoredCopy({ method, headers }: ParsedRequest, status: number): boolean {
  return method === 'GET' && (status === 200 || status === 206) && headers.pragma === undefined;
}

/** `owner` is a ticket's uid, or a pool's key for a static file. */
function keyOf(owner: string, { path, query }: ParsedRequest): string {
  return hash('sha256', `${owner} ${path}${query}`, 'base64');
}

/**
 * In Cookie mode all tickets share their addresses. A browser that holds the last session's /result.txt asks the next
 * session's Pod whether that is still good, and gets a 304 if the two files happen to have the same ETag or age. So
 * the question is passed on only if this replica has sent this ticket an answer from that address, which has
 * replaced the older copy. Otherwise the request goes on without the condition, which costs one download.
 *
 * A static file is the same for every ticket. The browser may keep it, and any ticket of the pool may ask about it.
 */
export class CacheRules {
  private readonly sent = new TtlMap<true>(VALIDATOR_KEPT_MS, LIMITS.rememberedAddresses);

  requestHeaders(subject: CacheSubject, list: HeaderList): HeaderList {
    const { request, session } = subject;
    const { headers } = request;
    if (session.address.mode !== 'Cookie' || !isRead(request)) return list;
    if (CONDITIONS.every((name) => headers[name] === undefined)) return list;
    if (this.wasSent(session.uid, request) || this.wasSent(session.pool, request)) return list;
    // Without its condition, a range would be joined to the bytes that the browser has from the last session.
    const dropped = headers['if-range'] === undefined ? CONDITIONS : [...CONDITIONS, 'range'];
    return mapHeaders(list, (key, value) => (dropped.includes(key) ? undefined : value));
  }

  responseHeaders(subject: CacheSubject, status: number, list: HeaderList): HeaderList {
    const changed = mapHeaders(list, (key, value) =>
      key === 'cache-control' || overridesCacheControl(key) ? undefined : value,
    );
    const { request, session } = subject;
    if (session.address.mode !== 'Cookie') return [...changed, 'Cache-Control', cacheControl(subject, list)];
    const isShared = isDeclaredStatic(subject, list) && this.isFile(subject, status, list);
    const validator = headerValue(list, 'etag') ?? headerValue(list, 'last-modified');
    if (validator !== undefined && replacesStoredCopy(request, status))
      this.sent.set(keyOf(isShared ? session.pool : session.uid, request), true, performance.now());
    if (isShared) return [...changed, 'Cache-Control', staticCacheControl(list)];
    // After Back, a page's files are taken from the cache without asking, unless their Vary no longer matches.
    return [...changed, 'Cache-Control', cacheControl(subject, list), 'Vary', 'Cookie'];
  }

  /** False for an error, for HTML, and for an answer without a type, which a browser may take for HTML. */
  private isFile({ request, session }: CacheSubject, status: number, list: HeaderList): boolean {
    // A 304 need not repeat the type.
    if (status === 304) return this.wasSent(session.pool, request);
    const type = headerValue(list, 'content-type');
    return (status === 200 || status === 206) && type !== undefined && !HTML.test(type);
  }

  private wasSent(owner: string, request: ParsedRequest): boolean {
    return this.sent.get(keyOf(owner, request), performance.now()) ?? false;
  }
}
