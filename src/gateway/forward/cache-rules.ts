/** Changes an app's caching headers, so that no cache shows a session's answers to anyone else, or after its end. */
import { hash } from 'node:crypto';
import type { Session } from '../../pool/tickets/session.js';
import { TtlMap } from '../../pool/ttl-map.js';
import { LIMITS } from '../limits-and-timeouts.js';
import { isPageLoad, type ParsedRequest } from '../request/parse-request.js';
import { headerValue, itemsOf, mapHeaders, type HeaderList } from './raw-headers.js';

export interface CacheSubject {
  readonly request: ParsedRequest;
  readonly session: Session;
}

const VALIDATOR_KEPT_MS = 24 * 60 * 60 * 1000;
const CONDITIONS = ['if-none-match', 'if-modified-since', 'if-range'];
const FOR_SHARED_CACHES = /^(?:public|private|s-maxage)\b/i;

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
  return ['private', ...itemsOf(stated).filter((item) => !FOR_SHARED_CACHES.test(item))].join(', ');
}

/** A `fetch` with `cache: 'no-store'` sends Pragma, and leaves the browser's older copy where it is. */
function replacesStoredCopy({ method, headers }: ParsedRequest, status: number): boolean {
  return method === 'GET' && (status === 200 || status === 206) && headers.pragma === undefined;
}

function keyOf({ request, session }: CacheSubject): string {
  return hash('sha256', session.uid + request.path + request.query, 'base64');
}

/**
 * In Cookie mode all tickets share their addresses. A browser that holds the last session's /result.txt asks the next
 * session's Pod whether that is still good, and gets a 304 if the two files happen to have the same ETag or age. So
 * the question is passed on only if this replica has sent this ticket an answer from that address, which has
 * replaced the older copy. Otherwise the request goes on without the condition, which costs one download.
 */
export class CacheRules {
  private readonly sent = new TtlMap<true>(VALIDATOR_KEPT_MS, LIMITS.rememberedAddresses);

  requestHeaders(subject: CacheSubject, list: HeaderList): HeaderList {
    const { method, headers } = subject.request;
    if (subject.session.address.mode !== 'Cookie' || (method !== 'GET' && method !== 'HEAD')) return list;
    if (CONDITIONS.every((name) => headers[name] === undefined)) return list;
    if (this.sent.get(keyOf(subject), performance.now())) return list;
    // Without its condition, a range would be joined to the bytes that the browser has from the last session.
    const dropped = headers['if-range'] === undefined ? CONDITIONS : [...CONDITIONS, 'range'];
    return mapHeaders(list, (key, value) => (dropped.includes(key) ? undefined : value));
  }

  responseHeaders(subject: CacheSubject, status: number, list: HeaderList): HeaderList {
    const changed = mapHeaders(list, (key, value) =>
      key === 'cache-control' || overridesCacheControl(key) ? undefined : value,
    );
    changed.push('Cache-Control', cacheControl(subject, list));
    if (subject.session.address.mode !== 'Cookie') return changed;
    // After Back, a page's files are taken from the cache without asking, unless their Vary no longer matches.
    changed.push('Vary', 'Cookie');
    const validator = headerValue(list, 'etag') ?? headerValue(list, 'last-modified');
    if (validator !== undefined && replacesStoredCopy(subject.request, status))
      this.sent.set(keyOf(subject), true, performance.now());
    return changed;
  }
}
