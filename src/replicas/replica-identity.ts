import { randomBytes } from 'node:crypto';
import { isIPv6 } from 'node:net';
import { hostname } from 'node:os';
import { keyedHash } from '../pool/queue/place-token.js';

export const PEER_PATH = '/v1';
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

/** Good for one follower at one leader process, so whoever inherits a dead leader's address gains nothing. */
export function peerAuthorization(key: Buffer, leader: string, follower: string): string {
  return `Bearer ${keyedHash(key, 'peer', `${leader}\n${follower}`)}`;
}
