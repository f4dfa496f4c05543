/**
 * How the session script and the gateway carry one WebSocket of the app over a series of links. A link is a
 * WebSocket between the two. docs/internals/socket-protocol.md describes the protocol.
 */

/** Offered after the page's own subprotocols, on the socket's own address, to ask for a resumable socket. */
export const RESUME_SUBPROTOCOL = 'ticketpool.resume.1';
/** Where every later link goes, below the session address. */
export const RESUME_PATH = '_ticket/resume';

/** Close codes of a link. */
export const LinkClose = {
  /** From the script: the socket has closed, and nothing is left to deliver. */
  done: 1000,
  /** From the gateway: the ticket has ended. The close reason says why. */
  ticketEnded: 4000,
  /** From the gateway: the app's side is not open, so there is nothing to resume. */
  gone: 4001,
  /** From the script: it takes this link for dead, and will open another. */
  abandoned: 4002,
} as const;

export const GOING_AWAY = 1001;
/** With these a browser closes the sockets of a page that is closed or left. 1005 stands for no code. */
export const PAGE_LEFT: readonly number[] = [LinkClose.done, GOING_AWAY, 1005];
/** How often the script hears from the gateway. It takes twice that silence for a drop. */
export const HEARTBEAT_MS = 5000;

/**
 * A binary message on a link is a piece: the first byte of a WebSocket frame (RFC 6455, 5.2), then a payload. Large
 * messages are cut into pieces, so the gateway never holds a whole one and a slow link still shows progress.
 */
export type Piece = Uint8Array<ArrayBuffer>;

export const FIN = 0x80;
export const Opcode = { continuation: 0, text: 1, binary: 2, close: 8, ping: 9, pong: 10 } as const;
export const CLOSE = FIN | Opcode.close;
/** The close code for a connection that ended without a close frame. */
export const ABNORMAL = 1006;

/** The app gets a frame for each piece. Chromium cuts its own messages at about this size, so apps expect it. */
export const PAGE_PIECE_BYTES = 128 * 1024;
/** The script sends no further piece while this much is unacknowledged. */
export const PAGE_WINDOW_BYTES = 512 * 1024;
/** Each side acknowledges once it has received this much, and at every heartbeat. */
export const ACKNOWLEDGE_BYTES = 32 * 1024;

/** What a piece counts for in those limits. Keeping a small one takes more memory than its bytes do. */
export function costOf(piece: Uint8Array): number {
  return piece.length + 256;
}

export function closePiece(code?: number, reason: Uint8Array = new Uint8Array()): Piece {
  return Uint8Array.from(code === undefined ? [CLOSE] : [CLOSE, code >> 8, code & 255, ...reason]);
}

/** The gateway's first text message on each link. */
export interface Hello {
  /** Names the socket in a resume. */
  readonly id: string;
  /** The subprotocol that the app chose. */
  readonly protocol: string;
  /** How many pieces have arrived. The script goes on from there. */
  readonly received: number;
  /** The gateway sends something at least this often. */
  readonly heartbeatMs: number;
  /** How long the gateway holds the app's side after a drop. */
  readonly holdMs: number;
}

/** The query of a resume. */
export interface Resume {
  readonly id: string;
  /** How many pieces the script has received. */
  readonly received: number;
  /** Rises with each attempt, so that one which was delayed cannot replace a newer link. */
  readonly attempt: number;
}

export function resumeQuery({ id, received, attempt }: Resume): string {
  return `?id=${id}&received=${received}&attempt=${attempt}`;
}

export function parseResumeQuery(query: string): Resume | undefined {
  const [, id, received, attempt] =
    /^\?id=([\w-]{1,600})&received=(\d{1,15})&attempt=(\d{1,15})$/.exec(query) ?? [];
  return id === undefined ? undefined : { id, received: Number(received), attempt: Number(attempt) };
}
