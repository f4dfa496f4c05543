/**
 * What the leader and each replica, itself included, ask of one another. All values travel as JSON.
 *
 * Replicas of two releases meet during an upgrade, so add to these messages and never change or rename anything in
 * them. A replica ignores a field that it does not know, and a call of a method that it lacks fails.
 */
import type { Pod } from '../../api/objects.js';
import { LOGGED_BUG } from '../../log/logger.js';
import type { CompatibleReason } from '../../pool/tickets/end-reasons.js';
import type { Granted, Refused, Waiting } from '../../pool/queue/answer-types.js';
import type { Availability } from '../../pool/queue/free-slots-for-directory.js';
import type { Usage } from '../../pool/tickets/expiry.js';
import type { TimeLeft } from '../../pool/tickets/time-left.js';
import type { PoolReport } from '../../pool/metrics-interface.js';
import type { Place } from '../../pool/queue/place-token.js';

/** A place's position and estimated wait, and why the queue stands still. The messages call it `standing`. */
export type QueueStatus = Omit<Waiting, 'state' | 'place' | 'placeRanOut'>;

export interface PlaceRef {
  readonly pool: string;
  readonly id: string;
}

export interface TicketRef {
  readonly pool: string;
  readonly uid: string;
}

export interface ReplacedSocket extends TicketRef {
  /** What the page's script called a keep-alive socket, or the id of a socket that a sidecar holds. */
  readonly name: string;
  /** Only for a sidecar's socket: its links before this attempt are the replaced ones. */
  readonly attempt?: number;
}

/** A place that a visitor has shown, by sending its token. The replica has checked the signature. */
export interface ShownPlace {
  readonly place: Place;
  /** It has not run out. A leader that does not know the place takes it in only then. */
  readonly fresh: boolean;
}

export interface ForwardedRequest {
  readonly pool: string;
  readonly shown?: ShownPlace;
  /** `clientTag`. */
  readonly client: string;
  /** `userKey`. */
  readonly user?: string;
  /** A hash of the value that the tabs of one browser share. */
  readonly browser?: string;
  /** Not in release 0.1. See `TicketRequest.forConnection`. */
  readonly forConnection?: boolean;
}

export type Decision =
  Granted | Refused | { readonly state: 'waiting'; readonly place: Place; readonly standing: QueueStatus };

export interface HandedPlace {
  readonly pool: string;
  readonly place: Place;
  readonly watched: boolean;
  readonly polledMsAgo?: number;
  /**
   * An earlier leader had it in its queue, so it has passed `queue.maxPerClient` and is not checked again. A place
   * that was given out while nobody led has not.
   */
  readonly vetted: boolean;
}

/** A place whose visitor let an offer pass and has not asked since, and how long ago that was. */
export type Lapse = readonly [placeId: string, msAgo: number];

export interface HandOver {
  readonly places: readonly HandedPlace[];
  /** By place id, from the replica's own time as the leader. */
  readonly uncollected: readonly (readonly [string, Granted])[];
  /** As the last leader told them. */
  readonly lapses?: readonly Lapse[];
}

export interface PlaceNews extends PlaceRef {
  /** What the place's watchers must hear: its new status, that it has an offer, or that it has left the queue. */
  readonly news: QueueStatus | 'ready' | 'gone';
}

export interface UsageQuestion {
  readonly uids: readonly string[];
  /** The pool of each uid. A leader of the early 0.1 names none, here or in any other call about a ticket. */
  readonly pools?: readonly string[];
  /** Also seal the tickets: let no new request in on them for some seconds, or until `unseal`, since they are about to end. */
  readonly seal: boolean;
}

export interface TicketEnding extends CompatibleReason {
  readonly uid: string;
  readonly pool?: string;
}

export interface LeaderApi {
  /** A replica's first call. */
  handOver(what: HandOver): Promise<void>;
  request(asked: ForwardedRequest): Promise<Decision>;
  /** News of the place follows, the first at once. */
  watch(wish: { readonly pool: string; readonly shown: ShownPlace }): Promise<void>;
  unwatch(place: PlaceRef): Promise<void>;
  giveUp(place: PlaceRef): Promise<void>;
  release(uid: string, pool?: string): Promise<boolean>;
  lookUp(uid: string, pool?: string): Promise<{ readonly pod?: Pod } & Partial<CompatibleReason>>;
  report(): Promise<readonly PoolReport[]>;
  /** Not in the early 0.1. Null for a ticket with no end in sight. */
  timeLeft(tickets: readonly TicketRef[]): Promise<readonly (TimeLeft | null)[]>;
  /** Not in the early 0.1. */
  availability(pools: readonly string[]): Promise<readonly Availability[]>;
  /** Not in 0.1. The leader passes it on to every replica. */
  replaceSockets(sockets: readonly ReplacedSocket[]): Promise<void>;
}

export interface ReplicaApi {
  tell(news: readonly PlaceNews[]): Promise<void>;
  /** Null for a ticket that the replica does not know. */
  usage(question: UsageQuestion): Promise<readonly (Usage | null)[]>;
  unseal(uids: readonly string[], pools?: readonly string[]): Promise<void>;
  /** Resolves once the tickets' connections are closed. */
  close(endings: readonly TicketEnding[]): Promise<void>;
  /** Not in the early 0.1. `timeLeft` now has another answer for these tickets. */
  deadlinesChanged(tickets: readonly TicketRef[]): Promise<void>;
  /** Not in the early 0.1. All lapsed places, in place of the last such list, to be kept for the next leader. */
  keepLapses(lapses: readonly Lapse[]): Promise<void>;
  /** Not in 0.1. Their pages have connected again through some replica, so these sockets hold no ticket any more. */
  replaceSockets(sockets: readonly ReplacedSocket[]): Promise<void>;
}

/** Fails a call on purpose, so that the caller goes on as it does without an answer. */
export class CannotAnswer extends Error {}
/** A call that fails with this message was not begun, so it may be repeated. Release 0.1 sends the same words. */
export const NO_LONGER_LEADS = 'this replica no longer leads';

/**
 * Answers a call of either API. Any other error in `answer` is a bug, and `onBug` logs it here, where its stack is. So a
 * caller may pass over a failed call: that was logged, or its link is gone, or the peer is too old for it.
 */
export async function answerCall<R>(
  answer: () => R | Promise<R>,
  onBug: (error: unknown) => void,
): Promise<R> {
  try {
    return await answer();
  } catch (cause) {
    if (cause instanceof CannotAnswer) throw cause;
    onBug(cause);
    throw new Error(LOGGED_BUG, { cause });
  }
}
