/** What the gateway accepts from a client. docs/gateway.md states each figure. */
export const LIMITS = {
  headerBytes: 32 * 1024,
  ticketBodyBytes: 4096,
  /** On the gateway's own sockets, where a client has nothing to say. */
  messageBytes: 1024,
  messagesPerBeat: 50,
  /** Each cookie that names an unknown ticket may cost a call to the leader. */
  cookiesTried: 4,
  cookiesSwept: 16,
} as const;

/** In milliseconds. */
export interface Timing {
  readonly headers: number;
  /** For a `_ticket` body, and for the rest of a body whose request has been answered. */
  readonly body: number;
  /** Longer than load balancers keep a connection (60 to 600 s), so that they close it first. */
  readonly keepAlive: number;
  readonly connect: number;
  readonly listenRetry: number;
  /** How often WebSockets are looked at, and silent ones pinged. */
  readonly beat: number;
  readonly pong: number;
  /** For the second side of a WebSocket to close after the first. */
  readonly linger: number;
}

export const TIMING: Timing = {
  headers: 15_000,
  body: 10_000,
  keepAlive: 620_000,
  connect: 10_000,
  listenRetry: 1000,
  beat: 15_000,
  pong: 45_000,
  linger: 5000,
};
