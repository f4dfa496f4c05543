/**
 * What the leader and each replica, itself included, ask of one another. Replicas of two releases meet during an
 * upgrade, so add to these messages and never change them. All values travel as JSON.
 */
import type { Pod } from '../../api/objects.js';
import type { EndReason } from '../../pool/tickets/end-reasons.js';
import type { Granted, Refused, Waiting } from '../../pool/queue/answers.js';
import type { Usage } from '../../pool/tickets/expiry.js';
import type { PoolReport } from '../../pool/pool-metrics.js';
import type { Place } from '../../pool/queue/place-token.js';

export type QueueStatus = Omit<Waiting, 'state' | 'place'>;

export interface PlaceRef {
  readonly pool: string;
  readonly id: string;
}

/** A place whose signature the replica has checked. Only a fresh one counts where the leader does not know it. */
export interface ShownPlace {
  readonly place: Place;
  readonly fresh: boolean;
}

export interface ForwardedRequest {
  readonly pool: string;
  readonly shown?: ShownPlace;
  /** `clientTag`. */
  readonly client: string;
  /** `userKey`. */
  readonly user?: string;
}

export type Decision =
  Granted | Refused | { readonly state: 'waiting'; readonly place: Place; readonly standing: QueueStatus };

export interface HandedPlace {
  readonly pool: string;
  readonly place: Place;
  readonly watched: boolean;
  readonly polledMsAgo?: number;
  /** A leader has had it in its queue. */
  readonly vetted: boolean;
}

export interface HandOver {
  readonly places: readonly HandedPlace[];
  /** By place id, from the replica's own time as the leader. */
  readonly uncollected: readonly (readonly [string, Granted])[];
}

export interface PlaceNews extends PlaceRef {
  readonly news: QueueStatus | 'ready' | 'gone';
}

export interface LeaderApi {
  /** A replica's first call. */
  handOver(what: HandOver): Promise<void>;
  request(asked: ForwardedRequest): Promise<Decision>;
  /** News of the place follows, the first at once. */
  watch(wish: { readonly pool: string; readonly shown: ShownPlace }): Promise<void>;
  unwatch(place: PlaceRef): Promise<void>;
  giveUp(place: PlaceRef): Promise<void>;
  release(uid: string): Promise<boolean>;
  lookUp(uid: string): Promise<{ readonly pod?: Pod; readonly reason?: EndReason }>;
  report(): Promise<readonly PoolReport[]>;
}

export interface ReplicaApi {
  tell(news: readonly PlaceNews[]): Promise<void>;
  /** Null for a ticket that the replica does not know. With `seal`, it holds new requests for them back for a while. */
  usage(question: {
    readonly uids: readonly string[];
    readonly seal: boolean;
  }): Promise<readonly (Usage | null)[]>;
  unseal(uids: readonly string[]): Promise<void>;
  /** Resolves once the tickets' connections are closed. */
  close(endings: readonly { readonly uid: string; readonly reason: EndReason }[]): Promise<void>;
}
