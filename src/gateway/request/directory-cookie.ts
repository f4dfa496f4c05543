/**
 * A ticket's cookie is sent only below its pool's base, so the directory at `/` never sees it. A listed pool therefore
 * sets a second one, which names the browser's tickets by their public uids and opens nothing:
 *
 *     ticketpool.held.<tag>=<uid>.<uid>
 */
import { schemeOf, type ParsedRequest } from './parse-request.js';

const UIDS_KEPT = 4;

/** `uids` come oldest first. */
export function setDirectoryCookie(request: ParsedRequest, tag: string, uids: readonly string[]): string {
  const value = [...new Set(uids)].slice(-UIDS_KEPT).join('.');
  const secure = schemeOf(request) === 'https' ? '; Secure' : '';
  return `ticketpool.held.${tag}=${value}; Path=/; HttpOnly; SameSite=Lax${secure}`;
}

/** Oldest first. Their tickets may have ended. */
export function readDirectoryCookie({ headers }: ParsedRequest, tag: string): string[] {
  const [, rest = ''] = headers.cookie?.split(`ticketpool.held.${tag}=`, 2) ?? [];
  return rest.split(';', 1).flatMap((value) => value.split('.', UIDS_KEPT));
}
