/** What a visitor's request comes to, by the limits for clients and users. */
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
  // A place of one's own yields only to tickets, written or being written.
  const places = matcher.holders.placesOf(user).filter((entry) => !own || entry.offer?.claimed);
  if (tickets.length + places.length < matcher.rules.spec.identity.maxTicketsPerUser) return undefined;
  const held = tickets.at(-1);
  const [entry] = places;
  return held ? { kind: 'ticket', held } : entry && { kind: 'place', entry };
}
