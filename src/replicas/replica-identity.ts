import { randomBytes } from 'node:crypto';
import { isIPv6 } from 'node:net';
import { hostname } from 'node:os';
import { keyedHash } from '../pool/queue/place-token.js';

export const PEER_PATH = '/v1';
/** Where a replica passes on the resume of a socket that another holds. */
export const RELAY_PATH = '/v1/resume';
export const REPLICA_HEADER = 'x-ticketpool-replica';

export function hostAndPort(host: string, port: number): string {
  return `${isIPv6(host) ? `[${host}]` : host}:${port}`;
}

/** `<hostname>@<peer address>#<nonce>`. The Lease shows it, which is how followers find the leader. */
export function newIdentity(address: string): string {
  return `${encodeURIComponent(hostname())}@${address}#${randomBytes(4).toString('hex')}`;
}

export function addressOf(identity: string): string | undefined {
  return /@([\w.:[\]-]+:\d+)#/.exec(identity)?.[1];
}

/** Valid only from that caller to that process, so it is of no use to whoever inherits a dead replica's address. */
export function peerAuthorization(key: Buffer, callee: string, caller: string): string {
  return `Bearer ${keyedHash(key, 'peer', `${callee}\n${caller}`)}`;
}
