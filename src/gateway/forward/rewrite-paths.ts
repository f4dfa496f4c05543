/** Maps paths between the session's address and the app's `backend.path`, in both directions. */
import type { Backend } from '../../pool/tickets/session.js';

/** `prefix` in the visitor's addresses stands for `backend.path` in the app's. Both start and end with a slash. */
export interface Mapping {
  /** The session address's path. */
  readonly prefix: string;
  readonly backend: Backend;
}

const ESCAPE = /%([0-9a-f]{2})/gi;
const DOTS = /^(\.{0,2})(?:$|[;#?\s\0])/;

function decode(text: string): string {
  return text.replace(ESCAPE, (_, hex: string) => String.fromCharCode(parseInt(hex, 16)));
}

/**
 * Whether any server could read `rest`, the path after the session's address, as leading out of `backend.path`.
 * Servers differ in how often they decode a path, and in whether `\` and `%2F` separate folders. So the worst case is
 * counted: a segment goes up once for each ".." that it could hold, and otherwise down by one level at most.
 */
export function climbs(rest: string): boolean {
  if (!rest.includes('..') && !rest.includes('%')) return false;
  let depth = 0;
  for (const segment of rest.split('/')) {
    const pieces = decode(decode(decode(segment))).split(/[/\\]/);
    const dots = pieces.map((piece) => DOTS.exec(piece)?.[1]);
    const up = dots.filter((found) => found === '..').length;
    if (up > 0) depth -= up;
    else if (dots.includes(undefined)) depth += 1;
    if (depth < 0) return true;
  }
  return false;
}

export function authorityOf({ host, port }: Backend): string {
  return `${host.includes(':') ? `[${host}]` : host}:${port}`;
}

function isUnder(path: string, folder: string): boolean {
  return `${path}/`.startsWith(folder);
}

/** A path of the app's, as the visitor must ask for it. An app that heeds X-Forwarded-Prefix has mapped it already. */
function intoSession(path: string, { prefix, backend }: Mapping): string {
  if (!isUnder(path, backend.path)) return path;
  if (isUnder(path, prefix) && prefix.length >= backend.path.length) return path;
  return prefix.slice(0, -1) + path.slice(backend.path.length - 1) || '/';
}

const LOCATION = /^((?:https?:)?\/\/([^/?#\\]*))?(\/[^?#]*)?([?#].*)?$/is;

function withoutDefaultPort(authority: string): string {
  return authority.toLowerCase().replace(/:(?:80|443)$/, '');
}

/** `ownHosts` are those that the app was told it is reached by, and so builds its absolute URLs from. */
export function mapLocation(
  location: string,
  mapping: Mapping,
  ownHosts: readonly (string | undefined)[],
): string {
  const [, origin = '', authority, path, tail = ''] = LOCATION.exec(location) ?? [];
  if (authority === undefined && path === undefined) return location;
  const mapped = intoSession(path ?? '/', mapping);
  if (authority !== undefined) {
    const host = withoutDefaultPort(authority);
    if (ownHosts.some((own) => own !== undefined && withoutDefaultPort(own) === host)) {
      return origin + mapped + tail;
    }
    if (host !== withoutDefaultPort(authorityOf(mapping.backend))) return location;
  }
  // A path that now starts with two slashes would name another site, even with tabs between them. "/." prevents that.
  return (/^\/\t*[/\\]/.test(mapped) ? '/.' : '') + mapped + tail;
}

/** Changes the Path attribute, and no other byte. */
export function mapCookiePath(setCookie: string, mapping: Mapping): string {
  // Browsers refuse such a cookie with any path but "/".
  if (mapping.prefix === mapping.backend.path || /^__Host-/i.test(setCookie)) return setCookie;
  return setCookie.replace(/(;[ \t]*path[ \t]*=[ \t]*)(\/[^; \t]*)/gi, (_, name: string, path: string) => {
    const folder = path.endsWith('/') ? path : `${path}/`;
    const aboveApp = folder.length < mapping.backend.path.length && mapping.backend.path.startsWith(folder);
    return name + (aboveApp ? mapping.prefix : intoSession(path, mapping));
  });
}
