/** What the gateway asks of the rest of the operator. It knows nothing else of pools, Pods or replicas. */
import type { Address } from './address.js';

export const END_REASONS = [
  'released',
  'idle',
  'unused',
  'inactive',
  'lifetime',
  'revoked',
  'pod-lost',
  'pool-deleted',
] as const;
export type EndReason = (typeof END_REASONS)[number];

export interface ServedPool {
  /** `namespace/name`. */
  readonly key: string;
  readonly appName: string;
  readonly title: string;
  readonly message?: string;
  /** In lower case. */
  readonly identityHeader?: string;
}

export interface Route {
  readonly pool: ServedPool;
  readonly address: Address;
  /** False for an address that the pool has left, and that only its live tickets still use. */
  readonly current: boolean;
}

export interface Backend {
  /** An IP address, without brackets. */
  readonly host: string;
  readonly port: number;
  /** Starts and ends with a slash. */
  readonly path: string;
}

/** A live ticket, as this replica knows it. */
export interface Session {
  readonly uid: string;
  /** The pool's key. */
  readonly pool: string;
  readonly pod: string;
  /** `digest` of the cookie's secret. */
  readonly secretHash: string;
  /** `userKey` of its holder. Unset for a ticket that was granted without identity. */
  readonly user?: string;
  readonly address: Address;
  /** Undefined while the Pod has no address. */
  readonly backend: Backend | undefined;
  /**
   * Counts a request or connection as open until the returned function is called, which may happen twice.
   * `close` is called if the ticket ends first, and must cut the connection to the Pod before it returns.
   */
  attach(close: (reason: EndReason) => void): () => void;
  /** The client sent data: a request, a piece of a body, or a WebSocket frame that is no ping or pong. */
  noteActivity(): void;
}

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
}

export interface Granted {
  readonly state: 'granted';
  readonly uid: string;
  readonly secret: string;
  readonly pod: string;
  readonly address: Address;
}

/** Why the queue stands still: the pool is paused, its app cannot start, or the cluster does not answer. */
export type Delay = 'Paused' | 'AppUnavailable' | 'ClusterUnavailable';

/** The body of a 202 answer, as it is. */
export interface Waiting {
  readonly state: 'waiting';
  readonly place: string;
  readonly position: number;
  readonly estimatedWaitSeconds: number | null;
  readonly podStarting: boolean;
  readonly reason?: Delay;
  readonly message?: string;
}

export interface Refused {
  readonly state: 'refused';
  /** ClientLimit is a 429, the others are 503. */
  readonly reason: 'Paused' | 'QueueFull' | 'ClientLimit' | 'Unavailable';
  readonly message: string;
  readonly retryAfterSeconds: number;
}

export type Answer = Granted | Waiting | Refused;

/** `ready` means: POST again. It also comes when a place is lost, since that POST tells what holds now. */
export type PlaceUpdate = Waiting | { readonly state: 'ready' };

export type PlaceWatch =
  | { readonly state: 'watching'; readonly stop: () => void }
  | { readonly state: 'invalid' }
  | { readonly state: 'too-many-sockets' };

/** No method throws or rejects, and each promise settles within a few seconds. */
export interface TicketService {
  /** The quick look, for every request. Where it finds nothing, `lookUp` decides. */
  session(uid: string): Session | undefined;
  /** May ask the leader, so call it only for a uid that came with a well-formed cookie. */
  lookUp(uid: string): Promise<Lookup>;
  request(request: TicketRequest): Promise<Answer>;
  /** Keeps a place present until `stop`. The first update comes soon after this returns, never before. */
  watch(pool: string, place: string, onUpdate: (update: PlaceUpdate) => void): PlaceWatch;
  giveUp(pool: string, place: string): void;
  /** Ends a ticket for its holder. False when that could not be recorded just now. */
  release(uid: string): Promise<boolean>;
}
