/**
 * What replicas say to a Pod's sidecar. A sidecar outlives upgrades of the operator, so later releases may add fields,
 * and must not change these. docs/internals/socket-protocol.md gives the reasons.
 */
import type { Resume } from './script-protocol/resume.js';

export interface SidecarAddress {
  readonly host: string;
  readonly port: number;
}

/**
 * A WebSocket that carries one link. The replica sends a `LinkRequest`, and the sidecar a `LinkAnswer`. After
 * `linked`, the messages are those of the session script.
 */
export const LINK_PATH = '/v1/link';
/** GET lists the uids of the tickets that have sockets. DELETE on `/<uid>` closes that ticket's sockets for good. */
export const TICKETS_PATH = '/v1/tickets';

/** The handshake for the app. It names no host, since the sidecar dials only the address that it was started with. */
export interface Open {
  /** The sidecar declines any port but its app's. */
  readonly port: number;
  readonly path: string;
  readonly headers: Readonly<Record<string, string | string[]>>;
  readonly protocols: readonly string[];
}

export type LinkRequest = {
  /** The uid of the ticket that the replica has checked. */
  readonly ticket: string;
  /** The pool's `reconnectSeconds`, in milliseconds. */
  readonly holdMs: number;
} & ({ readonly open: Open } | { readonly resume: Resume });

export type LinkAnswer =
  /** `cookies` are the app's `Set-Cookie` values, as it sent them. */
  | { readonly state: 'linked'; readonly id: string; readonly cookies?: readonly string[] }
  /** The app refused the socket, the socket has closed, or the ticket has ended. */
  | { readonly state: 'gone'; readonly cookies?: readonly string[] }
  /** Another ticket opened that socket. */
  | { readonly state: 'not-yours' }
  /** The app gave no answer. */
  | { readonly state: 'app-failed'; readonly error: string }
  /** The sidecar has not asked the app, so the replica can hold the socket itself. */
  | { readonly state: 'declined'; readonly why: string };

/** A socket's id starts with this if a sidecar holds it. The ids that replicas make are random. */
export const SIDECAR_ID_PREFIX = 'sidecar-';
