/** The header rules, in both directions. */
import { setsOurCookie } from '../request/ticket-cookies.js';
import { believed, type ParsedRequest } from '../request/parse-request.js';
import { mapCookiePath, mapLocation, type Mapping } from './rewrite-paths.js';

export interface Forwarding extends Mapping {
  readonly request: ParsedRequest;
  /** The Cookie header without our cookies. */
  readonly cookie: string | undefined;
  readonly identityHeader: string | undefined;
}

export type RequestHeaders = Record<string, string | string[]>;

/** These describe one connection. Each side of the gateway writes its own. */
const HOP_BY_HOP = new Set([
  'connection',
  'keep-alive',
  'proxy-connection',
  'proxy-authenticate',
  'proxy-authorization',
  'te',
  'trailer',
  'transfer-encoding',
  'upgrade',
]);
/** Set below, or by the forwarder, whatever the Connection header lists. */
const REWRITTEN = new Set(['host', 'cookie', 'content-length', 'expect', 'x-forwarded-prefix']);
const NONE: readonly string[] = [];

function listedIn(connection: string | undefined): readonly string[] {
  if (connection === undefined || connection === 'keep-alive') return NONE;
  return connection.split(',').map((name) => name.trim().toLowerCase());
}

function speaksForProxy(name: string, identityHeader: string | undefined): boolean {
  return (
    name.startsWith('x-forwarded-') || name === 'forwarded' || name === 'x-real-ip' || name === identityHeader
  );
}

/** CGI and WSGI read "_" as "-", and a proxy that sets the one spelling lets the other through. */
function posesAsProxy(name: string, identityHeader: string | undefined): boolean {
  if (name === identityHeader || !(name.includes('_') || identityHeader?.includes('_'))) return false;
  const dashed = name.replaceAll('_', '-');
  return (
    dashed === identityHeader?.replaceAll('_', '-') || (dashed !== name && speaksForProxy(dashed, undefined))
  );
}

/** The headers for the app, but for those that frame a body or ask for an upgrade. */
export function requestHeaders({ request, cookie, prefix, identityHeader }: Forwarding): RequestHeaders {
  const { headers, remote } = request;
  const listed = listedIn(headers.connection);
  const out: RequestHeaders = {};
  if (headers.host !== undefined) out.host = headers.host;
  for (const name in headers) {
    const value = headers[name];
    if (value === undefined || HOP_BY_HOP.has(name) || REWRITTEN.has(name)) continue;
    const kept = speaksForProxy(name, identityHeader) ? remote.trusted : !listed.includes(name);
    if (kept && !posesAsProxy(name, identityHeader)) out[name] = value;
  }
  if (cookie !== undefined) out.cookie = cookie;

  const chain = believed(request, 'x-forwarded-for');
  out['x-forwarded-for'] = chain === undefined ? remote.address : `${chain}, ${remote.address}`;
  out['x-forwarded-host'] = believed(request, 'x-forwarded-host') ?? headers.host ?? '';
  out['x-forwarded-proto'] = request.protocol;
  const fullPrefix =
    (believed(request, 'x-forwarded-prefix')?.replace(/\/$/, '') ?? '') + prefix.slice(0, -1);
  if (fullPrefix !== '') out['x-forwarded-prefix'] = fullPrefix;
  return out;
}

export interface ResponseHeaders {
  /** Names and values in turn. */
  readonly list: string[];
  /** Whether the body's length is stated. */
  readonly sized: boolean;
}

/** `raw` holds names and values in turn, with one character for each byte. */
export function responseHeaders(raw: readonly string[], forwarding: Forwarding): ResponseHeaders {
  const { request } = forwarding;
  let list: string[] = [];
  let listed = NONE;
  let length: string | undefined;
  for (let index = 0; index < raw.length; index += 2) {
    const name = raw[index] ?? '';
    const value = raw[index + 1] ?? '';
    const key = name.toLowerCase();
    if (key === 'content-length') {
      length = value;
    } else if (key === 'connection') {
      listed = listedIn(value);
    } else if (key === 'location') {
      list.push(
        name,
        mapLocation(value, forwarding, [request.headers.host, believed(request, 'x-forwarded-host')]),
      );
    } else if (key === 'set-cookie') {
      if (!setsOurCookie(value)) list.push(name, mapCookiePath(value, forwarding));
    } else if (!HOP_BY_HOP.has(key)) {
      list.push(name, value);
    }
  }
  if (listed !== NONE) {
    list = list.filter((_, index, all) => !listed.includes(all[index - (index % 2)]?.toLowerCase() ?? ''));
  }
  // Last, because Node re-encodes a Content-Disposition that follows it, which garbles a file's name.
  if (length !== undefined) list.push('Content-Length', length);
  return { list, sized: length !== undefined };
}
