import type { IncomingMessage, ServerResponse } from 'node:http';
import { LinkClose } from '../../pool/script-protocol/resume.js';
import type { LinkRequest, SidecarAddress } from '../../pool/sidecar-protocol.js';
import type { TicketService } from '../../pool/ticket-service.js';
import type { Session } from '../../pool/tickets/session.js';
import type { Timing } from '../limits-and-timeouts.js';
import type { Handshake } from '../port-listener.js';
import { askSidecar, type Outcome } from './ask-sidecar.js';
import { closeLink, type Link, type LinkServer } from './link-server.js';
import { PassedLink } from './passed-link.js';

/** A ticket with more sockets than this still works, but the drops of the oldest cannot be called off. */
const SOCKETS_REMEMBERED = 64;

export interface SidecarLinksOptions {
  readonly service: Pick<TicketService, 'replaceSocket'>;
  readonly timing: Timing;
  readonly heartbeatMs: number;
  /** The pool's `reconnectSeconds` as they are now, or 0. */
  readonly holdMs: (session: Pick<Session, 'pool'>) => number;
  /** Keeps a draining gateway running until the returned function is called. */
  readonly keepRunning: () => () => void;
}

/** A page's handshake that has passed the ticket check. */
export interface Arrival {
  readonly req: IncomingMessage;
  readonly res: ServerResponse;
  readonly handshake: Handshake;
  readonly session: Session;
}

export interface Passing {
  readonly address: SidecarAddress;
  readonly request: LinkRequest;
  /** Maps the app's cookies into the session. */
  readonly mapCookies?: (cookies: readonly string[]) => readonly string[];
  /** The handshake has not been answered, and it is up to the callee to do so. */
  readonly onNoLink: (outcome: Exclude<Outcome, { state: 'linked' | 'gone' }>) => void;
}

/** The newest link of one socket that this replica has seen or heard of. */
interface Latest {
  readonly attempt: number;
  callOffDrop?: () => void;
}

/** Passes links through to the sidecars that hold their sockets. */
export class SidecarLinks {
  draining = false;
  private readonly links = new Set<PassedLink>();
  /** By the socket's id. */
  private readonly latest = new WeakMap<Session, Map<string, Latest>>();

  constructor(
    private readonly options: SidecarLinksOptions,
    private readonly server: LinkServer,
  ) {}

  pass(arrival: Arrival, { address, request, mapCookies = () => [], onNoLink }: Passing): void {
    const { req, res, handshake, session } = arrival;
    const { service, timing, keepRunning } = this.options;
    // A socket whose first link never reached the page cannot be resumed, so the sidecar need not hold it.
    const giveUp = (): void =>
      'open' in request
        ? closeLink(sidecar.webSocket, LinkClose.done, undefined, timing)
        : sidecar.webSocket.terminate();
    const detach = session.attach(() => {
      sidecar.webSocket.terminate();
      handshake.socket.destroy();
    });
    const letGo = keepRunning();
    const settle = (outcome: Outcome): void => {
      if (handshake.socket.destroyed) return giveUp();
      if (outcome.state !== 'linked' && outcome.state !== 'gone') return onNoLink(outcome);
      res.detachSocket(handshake.socket);
      const page = this.server.accept(req, handshake.head, mapCookies(outcome.cookies ?? []));
      if (!page) giveUp();
      else if (outcome.state === 'gone') closeLink(page.webSocket, LinkClose.gone, undefined, timing);
      else this.add({ page, sidecar }, session, outcome.id, request);
    };
    const sidecar = askSidecar(address, request, timing.sidecar, (outcome) => {
      handshake.socket.off('close', giveUp);
      const reachesPage = !handshake.socket.destroyed && ['linked', 'gone', 'down'].includes(outcome.state);
      settle(outcome);
      // The page now has its socket back, or learns that it is gone. Its last link may have dropped on any replica.
      if ('resume' in request && reachesPage)
        service.replaceSocket(session, request.resume.id, request.resume.attempt);
      detach();
      letGo();
    });
    handshake.socket.once('close', giveUp);
  }

  beat(): void {
    const { heartbeatMs, holdMs } = this.options;
    for (const link of this.links) {
      link.beat(heartbeatMs);
      // The sidecar and the page both learn of an edit to `reconnectSeconds` from a new link.
      const { session, holdMs: toldMs } = link.options;
      if (toldMs > 0 && toldMs !== holdMs(session)) link.sendAway();
    }
  }

  /** Sends the links to other replicas, except those whose sockets would not be held meanwhile. */
  drain(): void {
    this.draining = true;
    for (const link of this.links) if (link.options.holdMs > 0) link.sendAway();
  }

  private add(ends: { page: Link; sidecar: Link }, session: Session, id: string, request: LinkRequest): void {
    const { holdMs } = request;
    const noteEnd = this.track(session, id, 'resume' in request ? request.resume.attempt : 0);
    const letGo = this.options.keepRunning();
    const link: PassedLink = new PassedLink({
      ...ends,
      session,
      holdMs,
      timing: this.options.timing,
      onClosed: (dropped) => {
        this.links.delete(link);
        noteEnd(dropped);
        letGo();
      },
    });
    this.links.add(link);
    // The page can resume only once it has the socket's id, which is in the sidecar's next message.
    if (this.draining && holdMs > 0) ends.sidecar.webSocket.once('message', () => link.sendAway());
  }

  /** Calls off the socket's last drop. The end of a link counts as a new one, unless a newer link has replaced it. */
  private track(session: Session, id: string, attempt: number): (dropped: boolean) => void {
    const sockets = this.latest.get(session) ?? new Map<string, Latest>();
    this.latest.set(session, sockets);
    session.onLinkReplaced ??= (...newer) => void this.track(session, ...newer);
    const earlier = sockets.get(id);
    if (earlier && earlier.attempt >= attempt) return () => undefined;
    earlier?.callOffDrop?.();
    const own: Latest = { attempt };
    sockets.delete(id);
    sockets.set(id, own);
    const [oldest = ''] = sockets.keys();
    if (sockets.size > SOCKETS_REMEMBERED) sockets.delete(oldest);
    return (dropped) => {
      if ((sockets.get(id) ?? own) !== own) return;
      if (dropped) own.callOffDrop = session.noteDrop();
      else sockets.delete(id);
    };
  }
}
