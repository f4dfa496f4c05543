import { randomBytes } from 'node:crypto';
import { Condition } from '../async/condition.js';
import { LIMITS, type Timing } from '../gateway/limits-and-timeouts.js';
import { AppSide } from '../gateway/resume/app-side.js';
import { dialApp } from '../gateway/resume/dial-app.js';
import { closeLink, type Link } from '../gateway/resume/link-server.js';
import { MemoryBudget } from '../gateway/resume/memory-budget.js';
import { ResumableSocket, type Shared } from '../gateway/resume/resumable-socket.js';
import { LinkClose, type Resume } from '../pool/script-protocol/resume.js';
import { SIDECAR_ID_PREFIX, type LinkAnswer, type LinkRequest, type Open } from '../pool/sidecar-protocol.js';
import { TtlMap } from '../pool/ttl-map.js';
import { TicketSockets } from './ticket-sockets.js';

const SOCKETS_PER_TICKET = 64;
const ENDED_KEPT_MS = 3_600_000;
const ENDED_KEPT = 10_000;

export interface AppSocketsOptions {
  /** The Pod's address. With `appPort`, it is the only one that is ever dialled. */
  readonly host: string;
  readonly appPort: number;
  readonly maxSockets: number;
  readonly timing: Timing;
  readonly heartbeatMs: number;
}

/** The sidecar's sockets to its app, each bound to the ticket that opened it. */
export class AppSockets {
  private readonly sockets = new Map<string, ResumableSocket>();
  private readonly tickets = new Map<string, TicketSockets>();
  /** A link can arrive after its ticket's end, from a replica that has not heard of that yet. */
  private readonly ended = new TtlMap<true>(ENDED_KEPT_MS, ENDED_KEPT);
  private readonly shared: Omit<Shared, 'holdMs' | 'onClosed'>;
  private readonly closings = new Condition();
  /** Includes the sockets that are being opened. */
  private count = 0;

  constructor(private readonly options: AppSocketsOptions) {
    this.shared = { timing: options.timing, heartbeatMs: options.heartbeatMs, budget: new MemoryBudget() };
  }

  get uids(): string[] {
    return [...this.tickets.keys()];
  }

  link(link: Link, request: LinkRequest): void {
    if (this.ended.get(request.ticket, performance.now())) return this.refuse(link, { state: 'gone' });
    if ('open' in request) return void this.open(link, request, request.open);
    this.resume(link, request, request.resume);
  }

  /** The connections to the app are cut before this returns. */
  endTicket(uid: string): void {
    this.ended.set(uid, true, performance.now());
    this.tickets.get(uid)?.end();
  }

  beat(): void {
    for (const socket of this.sockets.values()) socket.beat();
  }

  /** Resolves once there is no socket, or `signal` has fired. */
  whenEmpty(signal: AbortSignal): Promise<void> {
    return this.closings.wait(() => this.count === 0, Infinity, signal);
  }

  close(): void {
    for (const ticket of this.tickets.values()) ticket.end();
  }

  private async open(link: Link, { ticket: uid, holdMs }: LinkRequest, open: Open): Promise<void> {
    const { host, appPort, maxSockets, timing } = this.options;
    const ticket = this.tickets.get(uid) ?? new TicketSockets(uid);
    if (open.port !== appPort)
      return this.refuse(link, { state: 'declined', why: `it serves only port ${appPort}` });
    if (this.count >= maxSockets || ticket.count >= SOCKETS_PER_TICKET)
      return this.refuse(link, { state: 'declined', why: 'it has no room for another socket' });

    ticket.holdMs = holdMs;
    this.countSocket(ticket, +1);
    const dialling = new AbortController();
    const abort = (): void => dialling.abort();
    const stopWatching = ticket.onEnd(abort);
    link.webSocket.once('close', abort);
    try {
      const { socket, protocol, cookies } = await dialApp(
        {
          backend: { host, port: appPort },
          path: open.path,
          headers: open.headers,
          maxHeaderSize: LIMITS.responseHeaderBytes,
          mapAnswer: (headers) => headers,
        },
        { protocols: open.protocols, connectMs: timing.connect, signal: dialling.signal },
      );
      if (socket)
        this.start(link, ticket, new AppSide(socket, ticket.pool, timing.linger), protocol, cookies);
      else this.refuse(link, { state: 'gone', cookies });
    } catch (error) {
      const failure = { state: 'app-failed', error: (error as Error).message } as const;
      this.refuse(link, dialling.signal.aborted ? { state: 'gone' } : failure);
    } finally {
      link.webSocket.off('close', abort);
      stopWatching();
      this.countSocket(ticket, -1);
    }
  }

  private start(
    link: Link,
    ticket: TicketSockets,
    app: AppSide,
    protocol: string,
    cookies: readonly string[],
  ): void {
    const id = SIDECAR_ID_PREFIX + randomBytes(16).toString('base64url');
    const socket = new ResumableSocket(id, ticket, app, protocol, {
      ...this.shared,
      holdMs: () => ticket.holdMs,
      onClosed: () => {
        this.sockets.delete(id);
        this.countSocket(ticket, -1);
      },
    });
    this.sockets.set(id, socket);
    this.countSocket(ticket, +1);
    answer(link, { state: 'linked', id, cookies });
    socket.attach(link, { received: 0, attempt: 0 });
  }

  private resume(link: Link, { ticket: uid, holdMs }: LinkRequest, resume: Resume): void {
    const socket = this.sockets.get(resume.id);
    const ticket = this.tickets.get(uid);
    if (!socket) return this.refuse(link, { state: 'gone' });
    if (socket.session !== ticket) return this.refuse(link, { state: 'not-yours' });
    ticket.holdMs = holdMs;
    answer(link, { state: 'linked', id: resume.id });
    socket.attach(link, resume);
  }

  private refuse(link: Link, refusal: LinkAnswer): void {
    answer(link, refusal);
    closeLink(link.webSocket, LinkClose.gone, undefined, this.options.timing);
  }

  private countSocket(ticket: TicketSockets, change: number): void {
    this.count += change;
    ticket.count += change;
    if (ticket.count > 0) this.tickets.set(ticket.uid, ticket);
    else this.tickets.delete(ticket.uid);
    this.closings.notify();
  }
}

function answer({ webSocket }: Link, message: LinkAnswer): void {
  webSocket.send(JSON.stringify(message));
}
