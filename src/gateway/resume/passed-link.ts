import { LinkClose, PAGE_LEFT } from '../../pool/script-protocol/resume.js';
import type { Session } from '../../pool/tickets/session.js';
import type { Timing } from '../limits-and-timeouts.js';
import { isData } from './app-frames.js';
import { LinkLiveness } from './link-liveness.js';
import { closeLink, type Link } from './link-server.js';

/** The script answers any close code that it does not know with a resume. */
const RESTART = 1012;

export interface PassedLinkOptions {
  readonly page: Link;
  readonly sidecar: Link;
  readonly session: Session;
  /** How long the sidecar was told to hold the socket. */
  readonly holdMs: number;
  readonly timing: Timing;
  /** Called once. After a drop, the sidecar holds the socket. */
  readonly onClosed: (dropped: boolean) => void;
}

/** Reads `from` only as fast as `to` takes it. */
function carry(from: Link, to: Link): void {
  from.webSocket.on('message', (data: Buffer, binary) => {
    to.webSocket.send(data, { binary });
    if (to.tcp.writableNeedDrain) from.webSocket.pause();
  });
  to.tcp.on('drain', () => from.webSocket.resume());
}

/** A page's link that this replica passes through to a sidecar. It keeps no message, and counts the ticket's use. */
export class PassedLink {
  private readonly liveness: LinkLiveness;
  private readonly detach: () => void;
  private closed = false;

  constructor(readonly options: PassedLinkOptions) {
    const { page, sidecar, session, timing } = options;
    this.liveness = new LinkLiveness(page, timing);
    this.detach = session.attach((reason) => this.close(false, { page: LinkClose.ticketEnded, reason }));
    carry(page, sidecar);
    carry(sidecar, page);
    page.webSocket.on('message', (data: Buffer, isPiece) => {
      if (isPiece && isData(data)) session.noteActivity();
    });
    page.webSocket.on('close', (code) => {
      if (PAGE_LEFT.includes(code)) this.close(false, { sidecar: LinkClose.done });
      else this.close(true, code === LinkClose.abandoned ? { sidecar: code } : {});
    });
    sidecar.webSocket.on('close', (code) => {
      const isFinal = code === LinkClose.gone || code === LinkClose.ticketEnded;
      this.close(!isFinal, isFinal ? { page: code } : {});
    });
  }

  beat(heartbeatMs: number): void {
    this.liveness.beat(heartbeatMs);
  }

  /** Has the page open a new link at once. */
  sendAway(): void {
    this.close(true, { page: RESTART, reason: 'restarting' });
  }

  /** A side for which no close code is given is cut. */
  private close(dropped: boolean, codes: { page?: number; sidecar?: number; reason?: string }): void {
    if (this.closed) return;
    this.closed = true;
    for (const side of ['page', 'sidecar'] as const) {
      const { webSocket } = this.options[side];
      const code = codes[side];
      webSocket.removeAllListeners('message').resume();
      if (code === undefined) webSocket.terminate();
      else closeLink(webSocket, code, codes.reason, this.options.timing);
    }
    this.options.onClosed(dropped);
    this.detach();
  }
}
