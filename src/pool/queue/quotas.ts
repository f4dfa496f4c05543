/** The limits on how many tickets and places one client address, or one user, may have. */
import type { HeldTicket } from './holder-index.js';
import type { QueueEntry } from './queue.js';
import type { SlotMatcher } from './slot-matcher.js';

export function clientHasRoom(matcher: SlotMatcher, client: string): boolean {
  return matcher.holders.countOf(client) < (matcher.rules.spec.queue.maxPerClient ?? Infinity);
}

export type Existing =
  | { readonly kind: 'ticket'; readonly held: HeldTicket }
  | { readonly kind: 'place'; readonly entry: QueueEntry };

/**
 * What a user at the limit gets in place of something new: their latest session, or else the place that they
 * already have, so that a second browser waits with the first. `own` is the place that the request came with.
 */
export function existingAtUserLimit(
  matcher: SlotMatcher,
  user: string,
  own: QueueEntry | undefined,
): Existing | undefined {
  if (own?.offer?.claimed) return undefined;
  const tickets = matcher.holders.ticketsOf(user);
  // A request that brings a place may keep it however many other places the user has. Against it count only the
  // user's tickets, and places whose tickets are being written. Otherwise two places would each give way to the other.
  const places = matcher.holders.placesOf(user).filter((entry) => !own || entry.offer?.claimed);
  if (tickets.length + places.length < matcher.rules.spec.identity.maxTicketsPerUser) return undefined;
  const held = tickets.at(-1);
  const [entry] = places;
  return held ? { kind: 'ticket', held } : entry && { kind: 'place', entry };
}
