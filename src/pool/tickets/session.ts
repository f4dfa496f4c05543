/** What the gateway knows of a live ticket. */
import type { Address } from '../routing/address.js';
import type { EndReason } from './end-reasons.js';

export interface Backend {
  /** An IP address, without brackets. */
  readonly host: string;
  readonly port: number;
  /** Starts and ends with a slash. */
  readonly path: string;
  /** Unset if the Pod has no sidecar. */
  readonly sidecarPort?: number;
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
  /** A page reported keys, pointer, touch or scrolling. That is activity too. */
  noteInput(): void;
  /** A page whose script reports input is open, until the returned function is called. */
  noteReportingPage(): () => void;
  /**
   * A WebSocket ended without a close frame, or its client fell silent. If the pool has `reconnectSeconds`, the ticket
   * does not end as idle until that long from now. Call the returned function if the socket is resumed.
   */
  noteDrop(): () => void;
  /** Set by the gateway. These two hear what any replica gives to `TicketService.replaceSocket`. */
  onKeepaliveReplaced?: (name: string) => void;
  onLinkReplaced?: (id: string, attempt: number) => void;
  /** Like `attach`, but it counts as no connection and no use. */
  onEnd(listener: (reason: EndReason) => void): () => void;
  /**
   * Until the returned function is called, `listener` hears when `timeLeft` should be asked again: a turn's warning
   * began or was called off, the pool was edited, or there is a new leader. Activity is not announced.
   */
  onDeadlineChange(listener: () => void): () => void;
}
