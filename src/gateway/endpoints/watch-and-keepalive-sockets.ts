/** The WebSockets that end at the gateway: the waiting room's, and those that hold a ticket for an open page. */
import type { IncomingMessage, ServerResponse } from 'node:http';
import { WebSocketServer, type WebSocket } from 'ws';
import type { TicketService } from '../../pool/ticket-service.js';
import type { Session } from '../../pool/tickets/session.js';
import { pageIn } from '../../pool/script-protocol/keepalive.js';
import { LinkClose } from '../../pool/script-protocol/resume.js';
import type { TicketHolds } from './ticket-holds.js';
import { LIMITS, type Timing } from '../limits-and-timeouts.js';
import type { Handshake } from '../port-listener.js';
import { HTTP_ERRORS, sendError, type HttpError } from '../send-response.js';

const RESTART = 1012;
/** Updates are small, so a client this far behind has stopped reading. */
const BACKLOG_BYTES = 16 * 1024;

const BAD_PLACE: HttpError = {
  status: 403,
  reason: 'InvalidPlace',
  message: 'This place is not in the queue. POST to _ticket for a new one.',
};
const TOO_MANY: HttpError = {
  status: 429,
  reason: 'TooManySockets',
  message: 'This place is already watched from too many sockets.',
  headers: { 'retry-after': '5' },
};

interface Watched {
  readonly port: number | undefined;
  silentBeats: number;
  messages: number;
}

function ignore(): void {}

export class WatchAndKeepaliveSockets {
  private readonly server = new WebSocketServer({
    noServer: true,
    clientTracking: false,
    maxPayload: LIMITS.messageBytes,
    // A flood of tiny messages then leaves the event loop to others.
    allowSynchronousEvents: false,
  });
  private readonly open = new Map<WebSocket, Watched>();
  /** Each ends one stream of events. Its client connects again, which shows that it is still there. */
  private readonly streams = new Set<() => void>();
  private refusing = false;

  constructor(
    private readonly service: TicketService,
    private readonly holds: TicketHolds,
    private readonly timing: Timing,
  ) {}

  watch(req: IncomingMessage, res: ServerResponse, handshake: Handshake, pool: string, place: string): void {
    if (this.refusing) return sendError(res, HTTP_ERRORS.draining);
    const watch = this.watchPlace(pool, place);
    if (watch.state === 'invalid') return sendError(res, BAD_PLACE);
    if (watch.state === 'too-many-sockets') return sendError(res, TOO_MANY);
    handshake.socket.once('close', watch.stop);
    watch.to.socket = this.accept(req, res, handshake);
  }

  /** Without a handshake the client gets a stream of events, which lasts until the next beat. */
  keepAlive(
    req: IncomingMessage,
    res: ServerResponse,
    handshake: Handshake | undefined,
    session: Session,
  ): void {
    if (!handshake) return this.stream(res, session);
    if (this.refusing) return sendError(res, HTTP_ERRORS.draining);
    const socket = this.accept(req, res, handshake);
    if (socket) this.hold(socket, session, pageIn(req.url ?? ''));
  }

  /** Browsers answer a ping without the page's help, so a background tab passes. */
  beat(): void {
    for (const end of this.streams) end();
    const allowed = this.timing.pong / this.timing.beat;
    for (const [socket, watched] of this.open) {
      watched.messages = 0;
      if (watched.silentBeats++ >= allowed) socket.terminate();
      else socket.ping();
    }
  }

  /** Tells the clients of one port, or of all, to connect again. */
  dismiss(port?: number): void {
    if (port === undefined) this.refusing = true;
    for (const end of this.streams) end();
    for (const [socket, watched] of this.open) {
      if ((port ?? watched.port) === watched.port) this.close(socket, RESTART, 'restarting');
    }
  }

  private stream(res: ServerResponse, session: Session): void {
    const end = this.holds.addStream(res, session);
    // A browser would not try again after an error status.
    if (this.refusing) return end();
    this.streams.add(end);
    res.once('close', () => this.streams.delete(end));
  }

  // The long-lived closures are made in methods of their own, so that they do not keep the request in memory.
  private watchPlace(
    pool: string,
    place: string,
  ): ReturnType<TicketService['watch']> & { to: { socket?: WebSocket } } {
    const to: { socket?: WebSocket } = {};
    const watch = this.service.watch(pool, place, (update) => {
      if (to.socket && to.socket.bufferedAmount > BACKLOG_BYTES) to.socket.terminate();
      else to.socket?.send(JSON.stringify(update));
    });
    return { ...watch, to };
  }

  private hold(socket: WebSocket, session: Session, page: string | undefined): void {
    this.holds.add(socket, session, page, (reason) => this.close(socket, LinkClose.ticketEnded, reason));
  }

  private accept(
    req: IncomingMessage,
    res: ServerResponse,
    { socket, head }: Handshake,
  ): WebSocket | undefined {
    let accepted: WebSocket | undefined;
    res.detachSocket(socket);
    // Without `verifyClient`, ws calls back at once, or answers a bad handshake itself.
    this.server.handleUpgrade(req, socket, head, (webSocket) => (accepted = webSocket));
    if (accepted) this.track(accepted, socket.localPort);
    return accepted;
  }

  private track(socket: WebSocket, port: number | undefined): void {
    const watched: Watched = { port, silentBeats: 0, messages: 0 };
    const heard = (): void => {
      watched.silentBeats = 0;
      watched.messages += 1;
      if (watched.messages === LIMITS.messagesPerBeat + 1) this.close(socket, 1008, 'too many messages');
    };
    this.open.set(socket, watched);
    socket.on('pong', heard).on('ping', heard).on('message', heard).on('error', ignore);
    socket.on('close', () => this.open.delete(socket));
  }

  private close(socket: WebSocket, code: number, reason: string): void {
    socket.close(code, reason);
    setTimeout(() => socket.terminate(), this.timing.linger).unref();
  }
}
