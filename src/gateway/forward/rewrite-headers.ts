/** Decides which headers pass between client and app, and changes those that hold addresses or cookies. */
import { setsOurCookie } from '../request/ticket-cookies.js';
import { believed, type ParsedRequest } from '../request/parse-request.js';
import { mapHeaders, type HeaderList } from './raw-headers.js';
import { mapCookiePath, mapLocation, type Mapping } from './rewrite-paths.js';

export interface Forwarding extends Mapping {
  readonly request: ParsedRequest;
  /** The Cookie header without our cookies. */
  readonly cookie: string | undefined;
  /** This and the next are in lower case. */
  readonly identityHeader: string | undefined;
  readonly groupsHeader: string | undefined;
}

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
/** The gateway writes these itself, so the client's are not copied. */
const REWRITTEN = new Set([
  'host',
  'cookie',
  'content-length',
  'expect',
  'x-forwarded-for',
  'x-forwarded-host',
  'x-forwarded-proto',
  'x-forwarded-prefix',
]);
const NONE: ReadonlySet<string> = new Set();

function listedIn(connection: string | undefined): ReadonlySet<string> {
  if (connection === undefined || connection === 'keep-alive') return NONE;
  return new Set(connection.split(',').map((name) => name.trim().toLowerCase()));
}

function isSetByProxy(name: string): boolean {
  return name.startsWith('x-forwarded-') || name === 'forwarded' || name === 'x-real-ip';
}

function dashed(name: string): string {
  return name.replaceAll('_', '-');
}

function isOtherSpelling(name: string, header: string | undefined): boolean {
  return name.length === header?.length && name !== header && dashed(name) === dashed(header);
}

/**
 * CGI and WSGI apps read "x_real_ip" as "x-real-ip". A proxy in front of us overwrites only the spelling with dashes,
 * so a client could forge such a header by writing it with underscores.
 */
function imitatesProxyHeader(name: string, { identityHeader, groupsHeader }: Forwarding): boolean {
  if (name.includes('_') && name !== groupsHeader && isSetByProxy(dashed(name))) return true;
  return isOtherSpelling(name, identityHeader) || isOtherSpelling(name, groupsHeader);
}

/** The headers for the app, apart from those that frame a body or ask for an upgrade. */
export function requestHeaders(forwarding: Forwarding): string[] {
  const { request, cookie, prefix, identityHeader, groupsHeader } = forwarding;
  const { headers, rawHeaders, remote } = request;
  const listed = listedIn(headers.connection);
  const list = headers.host === undefined ? [] : ['Host', headers.host];
  for (let index = 0; index < rawHeaders.length; index += 2) {
    const name = rawHeaders[index] ?? '';
    const key = name.toLowerCase();
    if (HOP_BY_HOP.has(key) || REWRITTEN.has(key) || key === identityHeader) continue;
    const kept = isSetByProxy(key) || key === groupsHeader ? remote.trusted : !listed.has(key);
    if (kept && !imitatesProxyHeader(key, forwarding)) list.push(name, rawHeaders[index + 1] ?? '');
  }
  if (cookie !== undefined) list.push('Cookie', cookie);
  // Even if the header was repeated, the app must see the one value that the ticket was checked against.
  const user = identityHeader && believed(request, identityHeader);
  if (user)
    list.push(rawHeaders.find((name) => name.toLowerCase() === identityHeader) ?? identityHeader, user);

  const chain = believed(request, 'x-forwarded-for');
  list.push('X-Forwarded-For', chain === undefined ? remote.address : `${chain}, ${remote.address}`);
  list.push('X-Forwarded-Host', believed(request, 'x-forwarded-host') ?? headers.host ?? '');
  list.push('X-Forwarded-Proto', request.protocol);
  const fullPrefix =
    (believed(request, 'x-forwarded-prefix')?.replace(/\/$/, '') ?? '') + prefix.slice(0, -1);
  if (fullPrefix !== '') list.push('X-Forwarded-Prefix', fullPrefix);
  return list;
}

/** The headers for the client, apart from those that frame a body in chunks or agree to an upgrade. */
export function responseHeaders(raw: HeaderList, forwarding: Forwarding): string[] {
  const { request } = forwarding;
  let list: string[] = [];
  let connection: string | undefined;
  let length: string | undefined;
  for (let index = 0; index < raw.length; index += 2) {
    const name = raw[index] ?? '';
    const value = raw[index + 1] ?? '';
    const key = name.toLowerCase();
    if (key === 'content-length') {
      length = value;
    } else if (key === 'connection') {
      connection = connection === undefined ? value : `${connection},${value}`;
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
  const listed = listedIn(connection);
  if (listed !== NONE) list = mapHeaders(list, (key, value) => (listed.has(key) ? undefined : value));
  // It goes after the app's other headers, since Node garbles the file name in a Content-Disposition that follows it.
  if (length !== undefined) list.push('Content-Length', length);
  return list;
}
