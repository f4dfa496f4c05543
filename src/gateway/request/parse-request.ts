import { isUtf8 } from 'node:buffer';
import type { IncomingHttpHeaders, IncomingMessage } from 'node:http';
import { userKey } from '../../pool/tickets/credentials.js';
import type { ServedPool } from '../../pool/routing/route.js';

/** What holds for every request of one connection. */
export interface Remote {
  readonly address: string;
  readonly trusted: boolean;
  /** The listener's port. */
  readonly port: number;
}

/** A request, parsed once. It is not affected when a library later replaces `url` or `headers` on the request. */
export interface ParsedRequest {
  readonly remote: Remote;
  readonly method: string;
  readonly headers: IncomingHttpHeaders;
  /** Names and values in turn, as they came. */
  readonly rawHeaders: readonly string[];
  /** Of the Host header: in lower case, without port and last dot. */
  readonly hostname: string;
  /** Of the Host header: empty, or the port with its colon. */
  readonly hostPort: string;
  readonly path: string;
  /** Empty, or the query with its question mark. */
  readonly query: string;
  readonly protocol: 'http' | 'https';
}

const HOST = /^([\w-][\w.-]{0,400}?|\[[\da-f:.]{2,45}\]|)\.?(:\d{1,5})?$/;
const SECURE = /^(?:https|wss)\s*(?:,|$)/i;

/** Undefined for a Host or target that no browser would send. Both are strict, since we build addresses from them. */
export function parseRequest(
  {
    method = 'GET',
    url = '',
    headers,
    rawHeaders,
  }: Pick<IncomingMessage, 'method' | 'url' | 'headers' | 'rawHeaders'>,
  remote: Remote,
): ParsedRequest | undefined {
  const host = HOST.exec(headers.host?.toLowerCase() ?? '');
  if (!host || !url.startsWith('/')) return undefined;
  const mark = url.indexOf('?');
  return {
    remote,
    method,
    headers,
    rawHeaders,
    hostname: host[1] ?? '',
    hostPort: host[2] ?? '',
    path: mark < 0 ? url : url.slice(0, mark),
    query: mark < 0 ? '' : url.slice(mark),
    protocol: remote.trusted && SECURE.test(String(headers['x-forwarded-proto'])) ? 'https' : 'http',
  };
}

/** A header that counts only from a trusted proxy. */
export function believed(request: ParsedRequest, name: string): string | undefined {
  const value = request.remote.trusted ? request.headers[name] : undefined;
  return typeof value === 'string' && value !== '' ? value : undefined;
}

/** Also believes the Origin header. Use it only for addresses and cookies that go back to this same visitor. */
export function schemeOf(request: ParsedRequest): 'http' | 'https' {
  return request.headers.origin === `https://${request.headers.host}` ? 'https' : request.protocol;
}

/** Node gives a header one character for each byte. Proxies write names as UTF-8, and a few as Latin-1. */
export function decodeHeader(value: string): string {
  const bytes = Buffer.from(value, 'latin1');
  return isUtf8(bytes) ? bytes.toString() : value;
}

export function userOf(request: ParsedRequest, pool: ServedPool): string | undefined {
  const name = pool.identityHeader && believed(request, pool.identityHeader);
  return name ? userKey(decodeHeader(name)) : undefined;
}

/** Whether the pool is for signed-in users, and the request names none. */
export function lacksUser(request: ParsedRequest, pool: ServedPool): boolean {
  return pool.identityHeader !== undefined && believed(request, pool.identityHeader) === undefined;
}

/** Whether a person will see the answer. Over plain HTTP browsers send no Sec-Fetch headers, and Accept must tell. */
export function isPageLoad({ headers }: ParsedRequest): boolean {
  if (headers.upgrade !== undefined) return false;
  if (headers['sec-fetch-mode'] === 'navigate') return true;
  return headers['sec-fetch-dest'] === undefined && (headers.accept?.includes('text/html') ?? false);
}

export function isRead({ method }: ParsedRequest): boolean {
  return method === 'GET' || method === 'HEAD';
}

/** Over plain HTTP browsers send no Sec-Fetch headers, and any other origin is taken for another site. */
export function isFromOtherSite({ headers }: ParsedRequest): boolean {
  const { origin, host, 'sec-fetch-site': site } = headers;
  if (site !== undefined) return site === 'cross-site';
  return origin !== undefined && !origin.endsWith(`://${host}`);
}

export function hasBody({ headers }: Pick<ParsedRequest, 'headers'>): boolean {
  return headers['transfer-encoding'] !== undefined || Number(headers['content-length'] ?? 0) > 0;
}
