/** What the gateway asks of the rest of the operator. It knows nothing else of pools, Pods or replicas. */
import type { Answer, PlaceUpdate } from './queue/answer-types.js';
import type { Availability } from './queue/free-slots-for-directory.js';
import type { EndReason } from './tickets/end-reasons.js';
import type { Session } from './tickets/session.js';
import type { TimeLeft } from './tickets/time-left.js';

export type Lookup =
  | { readonly state: 'live'; readonly session: Session }
  /** Ended, or never granted. The reason is known for a while after the end. */
  | { readonly state: 'gone'; readonly reason?: EndReason }
  /** Nobody can say just now: answer 503, and clear no cookie. */
  | { readonly state: 'unsure' };

export interface TicketRequest {
  readonly pool: string;
  /** As the visitor sent it. One that is forged, expired or spent counts as none. */
  readonly place?: string;
  /** The client's true address; for IPv6, its /64. */
  readonly client: string;
  /** `userKey` of the user, where the pool has an identity header. */
  readonly user?: string;
  /** A random value that only the tabs of one browser know. Requests with the same share one place and one ticket. */
  readonly browser?: string;
  /** The ticket is for one connection, in Connection mode. It is never shared with another request of its user. */
  readonly forConnection?: boolean;
}

export type PlaceWatch =
  | { readonly state: 'watching'; readonly stop: () => void }
  | { readonly state: 'invalid' }
  | { readonly state: 'too-many-sockets' };

/**
 * No method throws or rejects, and each promise settles within a few seconds. `pool` is always a pool's key. A uid
 * names a ticket only together with its pool, since anybody can write another's uid on a Pod of their own.
 */
export interface TicketService {
  /** The quick look, for every request. Where it finds nothing, `lookUp` decides. */
  session(uid: string, pool: string): Session | undefined;
  /** May ask the leader, so call it only for a uid that came with a well-formed cookie. */
  lookUp(uid: string, pool: string): Promise<Lookup>;
  /** The secret that a signed-in user's ticket is granted with. The caller must know that it speaks to that user. */
  userSecret(uid: string): string;
  request(request: TicketRequest): Promise<Answer>;
  /** Keeps a place present until `stop`. The first update comes soon after this returns, never before. */
  watch(pool: string, place: string, onUpdate: (update: PlaceUpdate) => void): PlaceWatch;
  giveUp(pool: string, place: string): void;
  /**
   * Tells the other replicas that a page has replaced its keep-alive socket of that name. With `attempt`, it has
   * replaced the earlier links of the sidecar's socket with that id. The news may get lost.
   */
  replaceSocket(session: Session, name: string, attempt?: number): void;
  /** Ends a ticket for its holder. False when that could not be recorded just now. */
  release(uid: string, pool: string): Promise<boolean>;
  /** Undefined while no end is in sight. Asking is no use of the ticket, and callers share their calls to the leader. */
  timeLeft(session: Session): Promise<TimeLeft | undefined>;
  /** Takes no ticket and no place. */
  availability(pool: string): Promise<Availability>;
}
