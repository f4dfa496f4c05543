/** What the gateway needs of other replicas to resume a socket. It never learns their addresses. */
import type { Socket } from 'node:net';
import type { Resume } from './script-protocol/resume.js';

export type Relayed =
  /** The other replica has accepted the handshake, with this `Sec-WebSocket-Accept`. */
  | { readonly state: 'connected'; readonly socket: Socket; readonly accept: string }
  /** No replica made that id for this ticket. */
  | { readonly state: 'forged' }
  /** The replica that held the socket has died. */
  | { readonly state: 'gone' }
  | { readonly state: 'unreachable' };

/** `ticket` is any text that names one ticket. */
export interface SocketRelay {
  /** An id for a socket that this replica holds. */
  newId(ticket: string): string;
  /** Passes a visitor's handshake, known by its `Sec-WebSocket-Key`, to the replica that made the id. */
  connect(ticket: string, resume: Resume, key: string): Promise<Relayed>;
}
