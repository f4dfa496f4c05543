/** How session addresses are written and read. */
import { hash } from 'node:crypto';
import { isIP } from 'node:net';
import type { Address } from '../../pool/routing/address.js';
import { schemeOf, type ParsedRequest } from '../request/parse-request.js';

/** The part of a host or path that names a ticket. */
export interface Named {
  readonly uid: string;
  /** As the address has it. Unset for a host with a single label. */
  readonly pod?: string;
}

export interface SessionHost extends Named {
  readonly domain: string;
}

const ONE_LABEL = /^([0-9a-f]{16})\.(.+)$/;
const TWO_LABELS = /^([a-z0-9-]{1,63})\.([0-9a-f]{16})\.(.+)$/;
const SESSION_PATH = /^([a-z0-9][a-z0-9.-]{0,252})\/([0-9a-f]{16})(?:\/|$)/;

export function readSessionHost(hostname: string, singleLabel: boolean): SessionHost | undefined {
  const match = (singleLabel ? ONE_LABEL : TWO_LABELS).exec(hostname);
  if (!match) return undefined;
  const [, first = '', second = '', third = ''] = match;
  return singleLabel ? { uid: first, domain: second } : { pod: first, uid: second, domain: third };
}

/** Reads `<pod>/<uid>` at the start of what follows the base path. */
export function readSessionPath(rest: string): Required<Named> | undefined {
  const match = SESSION_PATH.exec(rest);
  return match ? { pod: match[1] ?? '', uid: match[2] ?? '' } : undefined;
}

/** A Pod's name as one DNS label. A name that is too long or has dots is cut, and ends in its hash. */
export function podLabel(pod: string): string {
  if (pod.length <= 63 && !pod.includes('.')) return pod;
  return `${pod.replaceAll('.', '-').slice(0, 54)}-${hash('sha256', pod).slice(0, 8)}`;
}

export function isLoopback(hostname: string): boolean {
  return hostname === 'localhost' || hostname === '127.0.0.1' || hostname === '[::1]';
}

/** Browsers take every name below `localhost` for their own machine. */
export function belowLocalhost(domain: string): string {
  return /(^|\.)localhost$/.test(domain) ? domain : `${domain}.localhost`;
}

export function canHaveSubdomains(hostname: string): boolean {
  return hostname !== '' && !hostname.startsWith('[') && isIP(hostname) === 0;
}

/**
 * What to put before a path so that this visitor reaches `hostname` on a gateway port: nothing, if they are there.
 * Undefined for another port behind a proxy, whose outer port we cannot know.
 */
export function originOf(request: ParsedRequest, hostname: string, port: number): string | undefined {
  const samePort = port === request.remote.port;
  if (samePort && hostname === request.hostname) return '';
  if (!samePort && request.hostPort !== `:${request.remote.port}`) return undefined;
  return `${schemeOf(request)}://${hostname}${samePort ? request.hostPort : `:${port}`}`;
}

/** The `url` of a granted ticket. */
export function sessionUrl(request: ParsedRequest, address: Address, { uid, pod }: Required<Named>): string {
  const domain = address.domain ?? request.hostname;
  const labels = address.singleLabel ? uid : `${podLabel(pod)}.${uid}`;
  const hostname = address.mode === 'Subdomain' ? `${labels}.${domain}` : domain;
  const origin =
    originOf(request, hostname, address.port) ?? originOf(request, hostname, request.remote.port) ?? '';
  return origin + address.basePath + (address.mode === 'Path' ? `${pod}/${uid}/` : '');
}

/** Whether what follows a base path or session address belongs to the gateway, not to the app. */
export function isOurs(rest: string): boolean {
  return rest === '_ticket' || rest.startsWith('_ticket/');
}

/**
 * The path below `prefix`, and the query. Leading slashes are dropped: the result is appended to an address that may
 * be "/", and "//x" would name a host.
 */
export function deepLink(request: ParsedRequest, prefix: string): string {
  return request.path.slice(prefix.length).replace(/^[/\\]+/, '') + request.query;
}
