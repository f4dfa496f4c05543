import type { IncomingMessage } from 'node:http';
import type { Socket } from 'node:net';
import { WebSocketServer, type WebSocket } from 'ws';
import { PAGE_PIECE_BYTES, RESUME_SUBPROTOCOL } from '../../pool/script-protocol/resume.js';
import type { Timing } from '../limits-and-timeouts.js';

/** One connection that carries a resumable socket. */
export interface Link {
  readonly webSocket: WebSocket;
  readonly tcp: Socket;
}

function ignore(): void {}

/** Answers the handshakes of links. */
export class LinkServer {
  private readonly server = new WebSocketServer({
    noServer: true,
    clientTracking: false,
    autoPong: false,
    // One read can hold 9,000 messages. This takes one in each turn of the event loop, so that others get their turn.
    allowSynchronousEvents: false,
    maxPayload: 1 + PAGE_PIECE_BYTES,
    handleProtocols: () => RESUME_SUBPROTOCOL,
  });

  /** Undefined if the handshake was bad, or its client has left. */
  accept(req: IncomingMessage, head: Buffer, cookies: readonly string[] = []): Link | undefined {
    const tcp = req.socket;
    let link: Link | undefined;
    const addCookies = (lines: string[]): void =>
      void lines.push(...cookies.map((each) => `Set-Cookie: ${each}`));
    // ws writes the 101 as a string, and a cookie's characters stand for bytes.
    tcp.setDefaultEncoding('latin1');
    // Without `verifyClient`, ws calls back at once, or answers a bad handshake itself.
    this.server.on('headers', addCookies);
    this.server.handleUpgrade(req, tcp, head, (webSocket) => (link = { webSocket, tcp }));
    this.server.off('headers', addCookies);
    tcp.setDefaultEncoding('utf8');
    if (link) listenTo(link);
    return link;
  }
}

/** What every link needs. An error is followed by a close, which its owner handles. */
export function listenTo({ webSocket, tcp }: Link): void {
  webSocket.on('error', ignore);
  // Pongs to a peer that pings and does not read would pile up without bound.
  webSocket.on('ping', (data) => tcp.writableNeedDrain || webSocket.pong(data));
}

export function closeLink(
  webSocket: WebSocket,
  code: number,
  reason: string | undefined,
  timing: Timing,
): void {
  webSocket.close(code, reason);
  setTimeout(() => webSocket.terminate(), timing.linger).unref();
}
