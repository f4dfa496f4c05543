/** A visitor's spot in the queue, and the signed token by which it outlives any one replica. */
import { createHmac, createSecretKey, type KeyObject } from 'node:crypto';
import { digest, sameText } from '../tickets/credentials.js';

const VERSION = '1';
/** A token this old is replaced in the next answer. */
export const RENEW_AFTER_MS = 20_000;
/** A visitor's last token may be 20 s old already, and must still cover 10 s of presence and 90 s of absence. */
export const TOKEN_LIFE_MS = 120_000;

export interface Place {
  readonly id: string;
  /** Microseconds since 1970, by the clock that the replicas share. The queue is in this order. */
  readonly arrival: number;
  /** `clientTag` of the address that it was taken from. */
  readonly client: string;
  /** `userTag` of its owner. */
  readonly user?: string;
}

export interface SignedPlace {
  readonly place: Place;
  readonly token: string;
  readonly issued: number;
}

/** Node.js 24 takes several times as long over an HMAC when its key is a plain Buffer. */
const prepared = new WeakMap<Buffer, KeyObject>();

/** The purpose keeps a value that was made for one use from passing for another. */
export function keyedHash(
  key: Buffer,
  purpose: 'place' | 'client' | 'secret' | 'peer',
  text: string,
): string {
  let secret = prepared.get(key);
  if (!secret) prepared.set(key, (secret = createSecretKey(key)));
  return createHmac('sha256', secret).update(`${purpose}\n${text}`).digest('base64url');
}

/** Stands for an address on Pods and in tokens, without giving it away. */
export function clientTag(key: Buffer, address: string): string {
  return keyedHash(key, 'client', address).slice(0, 12);
}

export function userTag(user: string): string {
  return digest(user).slice(0, 22);
}

function signature(key: Buffer, pool: string, payload: string): string {
  return keyedHash(key, 'place', `${pool}\n${payload}`).slice(0, 22);
}

/** `<version>.<id>.<arrival>.<expiry>.<client>.<user>.<signature>` */
export function signPlace(key: Buffer, pool: string, place: Place, now: number): SignedPlace {
  const payload = [
    VERSION,
    place.id,
    place.arrival,
    now + TOKEN_LIFE_MS,
    place.client,
    place.user ?? '',
  ].join('.');
  return { place, token: `${payload}.${signature(key, pool, payload)}`, issued: now };
}

const TOKEN = /^(1\.([0-9a-f]{16})\.(\d{1,16})\.(\d{1,16})\.([\w-]{12})\.([\w-]{22})?)\.([\w-]{22})$/;

/** Undefined unless we signed it for this pool. An expired token still opens: the leader may know its place. */
export function openPlace(key: Buffer, pool: string, token: string): SignedPlace | undefined {
  const [, payload, id = '', arrival, expiry, client = '', user, signed = ''] = TOKEN.exec(token) ?? [];
  if (!payload || !sameText(signed, signature(key, pool, payload))) return undefined;
  return {
    place: { id, arrival: Number(arrival), client, user },
    token,
    issued: Number(expiry) - TOKEN_LIFE_MS,
  };
}

export function isFresh({ issued }: SignedPlace, now: number): boolean {
  return now < issued + TOKEN_LIFE_MS;
}

/** The arrival time for a newcomer: now, but after every earlier arrival. */
export function arrivalAfter(latest: number, now: number): number {
  return Math.max(now * 1000, latest + 1);
}

/** The secret of a signed-in user's ticket. It is derived, so that a second browser can be given it although Pods store only its hash. */
export function userSecret(key: Buffer, uid: string): string {
  return keyedHash(key, 'secret', uid);
}
