import { randomBytes } from 'node:crypto';
import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Logger } from '../../log/logger.js';
import {
  LinkClose,
  parseResumeQuery,
  RESUME_SUBPROTOCOL,
  type Resume,
} from '../../pool/script-protocol/resume.js';
import { SIDECAR_ID_PREFIX, type SidecarAddress } from '../../pool/sidecar-protocol.js';
import type { SocketRelay } from '../../pool/socket-relay.js';
import type { Session } from '../../pool/tickets/session.js';
import type { Handshake } from '../port-listener.js';
import { HTTP_ERRORS, sendError, type HttpError } from '../send-response.js';
import { AppSide } from './app-side.js';
import { cookiesIn, dialApp, type AppAnswer, type AppRequest } from './dial-app.js';
import { closeLink, LinkServer, type Link } from './link-server.js';
import { MemoryBudget } from './memory-budget.js';
import { ResumableSocket, type Shared } from './resumable-socket.js';
import { SidecarLinks, type Arrival, type SidecarLinksOptions } from './sidecar-links.js';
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
  message: 'The replica or sidecar that holds this socket does not answer. Try again in a moment.',
  headers: { 'retry-after': '1' },
};

export interface ResumableOptions extends SidecarLinksOptions {
  /** Unset where there is no other replica. */
  readonly relay?: SocketRelay | undefined;
  readonly log: Logger;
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

function sidecarOf({ backend }: Session): SidecarAddress | undefined {
  return backend?.sidecarPort ? { host: backend.host, port: backend.sidecarPort } : undefined;
}

function protocolsOf(req: IncomingMessage): string[] {
  return req.headers['sec-websocket-protocol']?.split(',').map((name) => name.trim()) ?? [];
}

export function asksToResume(req: IncomingMessage): boolean {
  return protocolsOf(req).at(-1) === RESUME_SUBPROTOCOL;
}

/** Opens resumable sockets, and brings each resume to its socket, on this replica, on another, or in a sidecar. */
export class ResumableSockets {
  private readonly server = new LinkServer();
  private readonly sidecars: SidecarLinks;
  /** Those for which the log has said that their sidecar takes no socket. */
  private readonly warned = new WeakSet<Session>();
  private readonly sockets = new Map<
    string,
    { readonly socket: ResumableSocket; readonly ticket: string; readonly letGo: () => void }
  >();
  private readonly shared: Shared;

  constructor(private readonly options: ResumableOptions) {
    this.shared = { ...options, budget: new MemoryBudget(), onClosed: ({ id }) => this.forget(id) };
    this.sidecars = new SidecarLinks(options, this.server);
  }

  open(req: IncomingMessage, res: ServerResponse, handshake: Handshake, opening: Opening): void {
    const { session, backend, path, headers, mapAnswer, onFailure } = opening;
    const arrival = { req, res, handshake, session };
    const address = sidecarOf(session);
    const holdMs = this.options.holdMs(session);
    session.noteActivity();
    if (!address || holdMs === 0) return this.openHere(arrival, opening);
    const open = { port: backend.port, path, headers, protocols: protocolsOf(req).slice(0, -1) };
    this.sidecars.pass(arrival, {
      address,
      request: { ticket: session.uid, holdMs, open },
      mapCookies: (cookies) => cookiesIn(mapAnswer(cookies.flatMap((cookie) => ['Set-Cookie', cookie]))),
      onNoLink: (outcome) => {
        if (outcome.state === 'app-failed') return onFailure(new Error(outcome.error));
        this.warnOnce(session, 'why' in outcome ? outcome.why : outcome.state);
        this.openHere(arrival, opening);
      },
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
    if (resume.id.startsWith(SIDECAR_ID_PREFIX))
      return this.resumeInSidecar({ req, res, handshake, session }, resume);
    const own = this.sockets.get(resume.id);
    if (own && own.ticket !== ticketOf(session)) return sendError(res, NOT_YOURS);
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

  /** A page cannot see why a handshake was refused, so a socket that is gone is reported by a close code. */
  link(req: IncomingMessage, head: Buffer, resume: Resume): void {
    const link = this.server.accept(req, head);
    if (!link) return;
    const socket = this.sockets.get(resume.id)?.socket;
    if (socket) socket.attach(link, resume);
    else closeLink(link.webSocket, LinkClose.gone, undefined, this.options.timing);
  }

  beat(): void {
    for (const { socket } of this.sockets.values()) socket.beat();
    this.sidecars.beat();
  }

  /** Sends the links that sidecars hold to other replicas. */
  drain(): void {
    this.sidecars.drain();
  }

  close(): void {
    for (const { socket } of this.sockets.values()) socket.discard();
  }

  private openHere({ req, res, handshake, session }: Arrival, opening: Opening): void {
    const dialling = new AbortController();
    const abort = (): void => {
      dialling.abort();
      handshake.socket.destroy();
    };
    const detach = session.attach(abort);
    const letGo = this.options.keepRunning();
    handshake.socket.once('close', abort);
    const protocols = protocolsOf(req).slice(0, -1);
    void dialApp(opening, {
      protocols,
      connectMs: this.options.timing.connect,
      signal: dialling.signal,
    })
      .then(
        (answer) => {
          res.detachSocket(handshake.socket);
          this.start(this.server.accept(req, handshake.head, answer.cookies), session, answer);
        },
        (error: Error) => dialling.signal.aborted || opening.onFailure(error),
      )
      .catch((error: unknown) => {
        this.options.log.bug(error, { pool: session.pool });
        abort();
      })
      .finally(() => {
        handshake.socket.off('close', abort);
        detach();
        letGo();
      });
  }

  private start(link: Link | undefined, session: Session, { socket: app, protocol }: AppAnswer): void {
    const { relay, timing, keepRunning } = this.options;
    if (!link) return void app?.destroy();
    // An HTTP error would make the script try a plain socket, and the app would be asked twice.
    if (!app) return closeLink(link.webSocket, LinkClose.gone, undefined, timing);
    const id = relay?.newId(ticketOf(session)) ?? randomBytes(16).toString('base64url');
    const socket = new ResumableSocket(
      id,
      session,
      new AppSide(app, session.pool, timing.linger),
      protocol,
      this.shared,
    );
    this.sockets.set(id, { socket, ticket: ticketOf(session), letGo: keepRunning() });
    socket.attach(link, { received: 0, attempt: 0 });
  }

  private resumeInSidecar(arrival: Arrival, resume: Resume): void {
    const { req, res, handshake, session } = arrival;
    const address = sidecarOf(session);
    const holdMs = this.options.holdMs(session);
    if (!address) return sendError(res, NOT_YOURS);
    if (this.sidecars.draining && holdMs > 0) return sendError(res, HTTP_ERRORS.draining);
    this.sidecars.pass(arrival, {
      address,
      request: { ticket: session.uid, holdMs, resume },
      onNoLink: ({ state }) => {
        if (state !== 'down') return sendError(res, state === 'not-yours' ? NOT_YOURS : HOLDER_AWAY);
        // This replica has no such socket either, so the page is told that it is gone.
        res.detachSocket(handshake.socket);
        this.link(req, handshake.head, resume);
      },
    });
  }

  private warnOnce(session: Session, why: string): void {
    if (this.warned.has(session)) return;
    this.warned.add(session);
    const { pool, pod, uid } = session;
    this.options.log.warn({ pool, pod, uid, why }, 'The sidecar takes no socket, so this replica holds it');
  }

  private forget(id: string): void {
    this.sockets.get(id)?.letGo();
    this.sockets.delete(id);
  }
}
