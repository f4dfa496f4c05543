import { randomBytes } from 'node:crypto';
import type { IncomingMessage, ServerResponse } from 'node:http';
import { WebSocketServer } from 'ws';
import {
  LinkClose,
  PAGE_PIECE_BYTES,
  parseResumeQuery,
  RESUME_SUBPROTOCOL,
  type Resume,
} from '../../pool/script-protocol/resume.js';
import type { SocketRelay } from '../../pool/socket-relay.js';
import type { Session } from '../../pool/tickets/session.js';
import type { Timing } from '../limits-and-timeouts.js';
import type { Handshake } from '../port-listener.js';
import { sendError, type HttpError } from '../send-response.js';
import { AppSide } from './app-side.js';
import { dialApp, type AppAnswer, type AppRequest } from './dial-app.js';
import { MemoryBudget } from './memory-budget.js';
import { closeLink, ResumableSocket, type Link, type Shared } from './resumable-socket.js';
import { splice } from './splice.js';

const BAD_RESUME: HttpError = {
  status: 400,
  reason: 'BadResume',
  message: 'A resume needs the query ?id=…&received=…&attempt=…, in that order.',
};
const NOT_YOURS: HttpError = {
  status: 403,
  reason: 'NotYourSocket',
  message: 'This socket was not opened with your ticket.',
};
const HOLDER_AWAY: HttpError = {
  status: 503,
  reason: 'Unavailable',
  message: 'The replica that holds this socket does not answer. Try again in a moment.',
  headers: { 'retry-after': '1' },
};

export interface ResumableOptions {
  readonly timing: Timing;
  readonly heartbeatMs: number;
  /** Unset where there is no other replica. */
  readonly relay?: SocketRelay | undefined;
  /** The pool's `reconnectSeconds` as they are now, or 0. */
  readonly holdMs: (session: Session) => number;
  /** Keeps a draining gateway running until the returned function is called. */
  readonly keepRunning: () => () => void;
}

/** A handshake that has passed the ticket check, and where it goes. */
export interface Opening extends AppRequest {
  readonly session: Session;
  /** The Pod did not answer. It is up to the callee to respond. */
  readonly onFailure: (error: Error) => void;
}

function ticketOf({ pool, pod, uid }: Session): string {
  return `${pool}/${pod}/${uid}`;
}

function protocolsOf(req: IncomingMessage): string[] {
  return req.headers['sec-websocket-protocol']?.split(',').map((name) => name.trim()) ?? [];
}

export function asksToResume(req: IncomingMessage): boolean {
  return protocolsOf(req).at(-1) === RESUME_SUBPROTOCOL;
}

function ignore(): void {}

/** Opens resumable sockets, and brings each resume to its socket, on this replica or another. */
export class ResumableSockets {
  private readonly server = new WebSocketServer({
    noServer: true,
    clientTracking: false,
    autoPong: false,
    // One read can hold 9,000 messages. This takes one in each turn of the event loop, so that others get their turn.
    allowSynchronousEvents: false,
    maxPayload: 1 + PAGE_PIECE_BYTES,
    handleProtocols: () => RESUME_SUBPROTOCOL,
  });
  private readonly sockets = new Map<
    string,
    { readonly socket: ResumableSocket; readonly letGo: () => void }
  >();
  private readonly shared: Shared;

  constructor(private readonly options: ResumableOptions) {
    this.shared = { ...options, budget: new MemoryBudget(), onClosed: ({ id }) => this.forget(id) };
    if (options.relay) options.relay.onResume = (req, head, resume) => this.link(req, head, resume);
  }

  open(req: IncomingMessage, res: ServerResponse, handshake: Handshake, opening: Opening): void {
    const { session } = opening;
    const dialling = new AbortController();
    const abort = (): void => {
      dialling.abort();
      handshake.socket.destroy();
    };
    const detach = session.attach(abort);
    const letGo = this.options.keepRunning();
    session.noteActivity();
    handshake.socket.once('close', abort);
    const protocols = protocolsOf(req).slice(0, -1);
    void dialApp(opening, {
      protocols,
      connectMs: this.options.timing.connect,
      signal: dialling.signal,
    })
      .then((answer) => {
        res.detachSocket(handshake.socket);
        this.start(this.accept(req, handshake.head, answer.cookies), session, answer);
      })
      .catch((error: Error) => dialling.signal.aborted || opening.onFailure(error))
      .finally(() => {
        handshake.socket.off('close', abort);
        detach();
        letGo();
      });
  }

  /** Takes a handshake at `_ticket/resume` that has passed the ticket check. */
  resume(
    req: IncomingMessage,
    res: ServerResponse,
    handshake: Handshake,
    session: Session,
    query: string,
  ): void {
    const { relay, keepRunning } = this.options;
    const resume = parseResumeQuery(query);
    if (!resume) return sendError(res, BAD_RESUME);
    const own = this.sockets.get(resume.id)?.socket;
    if (own && ticketOf(own.session) !== ticketOf(session)) return sendError(res, NOT_YOURS);
    const client = handshake.socket;
    const answerHere = (): void => {
      res.detachSocket(client);
      this.link(req, handshake.head, resume);
    };
    if (own || !relay) return answerHere();

    client.once('close', keepRunning());
    void relay.connect(ticketOf(session), resume, req.headers['sec-websocket-key'] ?? '').then((relayed) => {
      if (relayed.state === 'forged') return sendError(res, NOT_YOURS);
      if (relayed.state === 'unreachable') return sendError(res, HOLDER_AWAY);
      if (relayed.state === 'gone') return answerHere();
      if (client.destroyed) return void relayed.socket.destroy();
      res.detachSocket(client);
      client.unshift(handshake.head);
      splice(client, relayed.socket, relayed.accept, this.options.timing);
    });
  }

  beat(): void {
    for (const { socket } of this.sockets.values()) socket.beat();
  }

  close(): void {
    for (const { socket } of this.sockets.values()) socket.discard();
  }

  private start(link: Link | undefined, session: Session, { socket: app, protocol }: AppAnswer): void {
    const { relay, timing, keepRunning } = this.options;
    if (!link) return void app?.destroy();
    // An HTTP error would make the script try a plain socket, and the app would be asked twice.
    if (!app) return closeLink(link.webSocket, LinkClose.gone, undefined, timing);
    const id = relay?.newId(ticketOf(session)) ?? randomBytes(16).toString('base64url');
    const socket = new ResumableSocket(id, session, new AppSide(app, timing.linger), protocol, this.shared);
    this.sockets.set(id, { socket, letGo: keepRunning() });
    socket.attach(link, { received: 0, attempt: 0 });
  }

  /** A page cannot see why a handshake was refused, so a socket that is gone is reported by a close code. */
  private link(req: IncomingMessage, head: Buffer, resume: Resume): void {
    const link = this.accept(req, head);
    if (!link) return;
    const socket = this.sockets.get(resume.id)?.socket;
    if (socket) socket.attach(link, resume);
    else closeLink(link.webSocket, LinkClose.gone, undefined, this.options.timing);
  }

  private accept(req: IncomingMessage, head: Buffer, cookies: readonly string[] = []): Link | undefined {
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
    link?.webSocket.on('error', ignore);
    return link;
  }

  private forget(id: string): void {
    this.sockets.get(id)?.letGo();
    this.sockets.delete(id);
  }
}
