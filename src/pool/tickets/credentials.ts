import { hash, randomBytes, timingSafeEqual } from 'node:crypto';

/** A uid is public, and fits a DNS label and a path segment. */
export const UID_PATTERN = /^[0-9a-f]{16}$/;
export const SECRET_PATTERN = /^[\w-]{43}$/;

/** Asking for random bytes costs the same for a few as for a few thousand. */
let stock = Buffer.alloc(0);

function random(bytes: number, encoding: 'hex' | 'base64url'): string {
  if (stock.length < bytes) stock = randomBytes(4096);
  const text = stock.toString(encoding, 0, bytes);
  stock = stock.fill(0, 0, bytes).subarray(bytes);
  return text;
}

export function newUid(): string {
  return random(8, 'hex');
}

export function newSecret(): string {
  return random(32, 'base64url');
}

/** SHA-256, in 43 characters. */
export function digest(text: string): string {
  return hash('sha256', text, 'base64url');
}

/** Compares in a time that does not depend on where the two differ. */
export function sameText(a: string, b: string): boolean {
  const left = Buffer.from(a);
  const right = Buffer.from(b);
  return left.length === right.length && timingSafeEqual(left, right);
}

const USER_BYTES = 64;

/**
 * A user's name as tickets store and compare it. A full Pod's tickets must fit its annotations, so a long name is
 * cut and ends in "…" and its hash. A short name with "…" is treated alike, or it could pose as a long one.
 */
export function userKey(name: string): string {
  const bytes = (text: string): number => Buffer.byteLength(JSON.stringify(text)) - 2;
  if (bytes(name) <= USER_BYTES && !name.includes('…')) return name;
  const tail = `…${digest(name).slice(0, 22)}`;
  const head = [...name].slice(0, USER_BYTES);
  while (bytes(head.join('') + tail) > USER_BYTES) head.pop();
  return head.join('') + tail;
}

/** Whether a ticket's user is the one that somebody typed: by the whole name, or as tickets store it. */
export function isUser(stored: string | null | undefined, name: string): boolean {
  return stored === name || stored === userKey(name);
}
