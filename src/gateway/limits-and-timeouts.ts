/** What the gateway accepts, and how much it keeps. docs/reference/limits.md states the figures. */
export const LIMITS = {
  headerBytes: 32 * 1024,
  ticketBodyBytes: 4096,
  /** This and the next are for the waiting room's and the keep-alive sockets, on which clients send no data. */
  messageBytes: 1024,
  messagesPerBeat: 50,
  /** Each cookie that names an unknown ticket may cost a call to the leader. */
  cookiesTried: 4,
  cookiesSwept: 16,
  /** Unanswered requests on one connection. */
  pipelinedRequests: 100,
  responseHeaderBytes: 64 * 1024,
  /** Of a page's start, while the place for the session script is being looked for. */
  heldPageCharacters: 64 * 1024,
  /** How far that search goes: in all, and within tags. */
  headCharacters: 4 * 1024 * 1024,
  headTagCharacters: 256 * 1024,
  /** For all compressed pages that are being changed. */
  unpackBytes: 96 * 1024 * 1024,
  /** Pairs of ticket and address for which a browser may be told that its copy is still good. */
  rememberedAddresses: 20_000,
} as const;

/** In milliseconds. */
export interface Timing {
  readonly headers: number;
  /** For a `_ticket` body, and for the rest of a body whose request has been answered. */
  readonly body: number;
  /** Longer than load balancers keep a connection (up to 4,000 s on AWS), so that they close it first. */
  readonly keepAlive: number;
  readonly connect: number;
  /** For the app to begin its answer, where a Pod that hangs would leave the visitor no way to a new ticket. */
  readonly pageLoad: number;
  /** For memory to unpack a page in. After that the page passes without the session script. */
  readonly unpackWait: number;
  readonly listenRetry: number;
  /** The time between two checks of all WebSockets, at which quiet ones are pinged. Load balancers cut at 30 s. */
  readonly beat: number;
  /** For a client to answer a ping. */
  readonly pong: number;
  /** For the second side of a WebSocket to close after the first. */
  readonly linger: number;
  /** For a sidecar to accept a connection. Its answer then takes as long as the app's does. */
  readonly sidecar: number;
}

export const TIMING: Timing = {
  headers: 15_000,
  body: 10_000,
  keepAlive: 4_020_000,
  connect: 10_000,
  pageLoad: 20_000,
  unpackWait: 5000,
  listenRetry: 1000,
  beat: 15_000,
  pong: 45_000,
  linger: 5000,
  sidecar: 3000,
};
