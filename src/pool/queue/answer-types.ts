/** What a visitor who asks for a ticket can be told. */
import type { Address } from '../routing/address.js';
import type { MaintenanceNotice } from '../schedule/maintenance.js';

export interface Granted {
  readonly state: 'granted';
  readonly uid: string;
  readonly secret: string;
  readonly pod: string;
  readonly address: Address;
  /** The user had this ticket already, and another browser may be using it. */
  readonly existing?: true;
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
  readonly maintenance?: MaintenanceNotice;
  /** The place that came with the request is no longer in the queue, and `place` is a new one at the back. */
  readonly placeRanOut?: true;
}

export interface Refused {
  readonly state: 'refused';
  /** ClientLimit and UserLimit are a 429, the others are 503. Only a connection is told UserLimit. */
  readonly reason: 'Paused' | 'QueueFull' | 'ClientLimit' | 'UserLimit' | 'Unavailable';
  readonly message: string;
  readonly retryAfterSeconds: number;
  /** With `Paused`, for a visitor who keeps a place. */
  readonly position?: number;
  /** With `Paused`. */
  readonly maintenance?: MaintenanceNotice;
}

export type Answer = Granted | Waiting | Refused;

/** `ready` means: POST again. It also comes when a place is lost, and the answer to that POST then says so. */
export type PlaceUpdate = Waiting | { readonly state: 'ready' };
