import { Outbox } from '../../pool/script-protocol/outbox.js';
import {
  ACKNOWLEDGE_BYTES,
  CLOSE,
  closePiece,
  costOf,
  GOING_AWAY,
  LinkClose,
  PAGE_LEFT,
  PAGE_PIECE_BYTES,
  PAGE_WINDOW_BYTES,
  type Hello,
  type Resume,
} from '../../pool/script-protocol/resume.js';
import type { Session } from '../../pool/tickets/session.js';
import type { Timing } from '../limits-and-timeouts.js';
import { isData, MAX_CONTROL_BYTES } from './app-frames.js';
import type { AppSide } from './app-side.js';
import { LinkLiveness } from './link-liveness.js';
import { closeLink, type Link } from './link-server.js';
import type { MemoryBudget } from './memory-budget.js';

/** The script may start one more piece just below its window. */
const MOST_OWED = PAGE_WINDOW_BYTES + 2 * PAGE_PIECE_BYTES;
const LONGEST_TIMER_MS = 2 ** 31 - 1;

/** What a socket needs of its ticket. */
export interface SocketOwner extends Pick<Session, 'pool' | 'noteActivity' | 'noteDrop'> {
  attach(close: (reason: string) => void): () => void;
  onEnd(listener: (reason: string) => void): () => void;
}

/** What all resumable sockets of a replica or a sidecar share. */
export interface Shared {
  readonly budget: MemoryBudget;
  readonly timing: Timing;
  readonly heartbeatMs: number;
  readonly holdMs: (session: SocketOwner) => number;
  readonly onClosed: (socket: ResumableSocket) => void;
}

/** The app's end of a WebSocket that outlives its connection to the page. Between two links it is held. */
export class ResumableSocket {
  /** The current connection to the page, directly or through a replica. */
  private link: Link | undefined;
  private liveness: LinkLiveness | undefined;
  private attempt = -1;
  private closed = false;
  /** The `holdMs` of the last hello. */
  private promisedMs = 0;
  private readonly outbox = new Outbox();
  private received = 0;
  private acknowledged = 0;
  /** The cost of the pieces between those two counts. */
  private owed = 0;
  /** This grows by a heartbeat at a time, so that a stall of our own is not held against the app. */
  private closingMs = 0;
  /** Undoes what `use` or `hold` has set up. */
  private leaveState: (() => void) | undefined;
  private callOffDrop: (() => void) | undefined;

  constructor(
    readonly id: string,
    readonly session: SocketOwner,
    private readonly app: AppSide,
    private readonly protocol: string,
    private readonly shared: Shared,
  ) {
    app.onReady = () => this.pump();
  }

  /** Makes this the socket's link, in place of any other. */
  attach(link: Link, { received, attempt }: Omit<Resume, 'id'>): void {
    const { webSocket, tcp } = link;
    if (attempt <= this.attempt) return webSocket.terminate();
    this.link?.webSocket.terminate();
    this.link = link;
    if (!this.outbox.rewind(received)) return this.discard();
    this.outbox.acknowledge(received);
    this.attempt = attempt;
    this.liveness = new LinkLiveness(link, this.shared.timing);
    this.use();

    webSocket.on('message', (data: Buffer, isBinary) => {
      if (this.link === link) this.receive(data, isBinary);
    });
    webSocket.on('close', (code) => {
      if (this.link === link) this.unlink(code);
    });
    tcp.on('drain', () => this.flush());
    const { id, protocol, shared, session } = this;
    const { heartbeatMs } = shared;
    this.promisedMs = shared.holdMs(session);
    const hello: Hello = {
      id,
      protocol,
      received: this.received,
      heartbeatMs,
      holdMs: this.promisedMs,
    };
    webSocket.send(JSON.stringify(hello));
    this.pump();
  }

  /** Called at each heartbeat. */
  beat(): void {
    const { link, app } = this;
    const { heartbeatMs, timing, budget } = this.shared;
    if (app.closing && !app.busy && this.outbox.cost < budget.limitOf(this)) this.closingMs += heartbeatMs;
    if (this.closingMs > timing.pong) app.destroy();
    // The budget may have room again.
    this.pump();
    if (!link) return;
    if (!link.tcp.writableNeedDrain) this.acknowledge();
    this.liveness?.beat(heartbeatMs);
  }

  /** Cuts the app's side, which the app and the page both see as a lost connection. */
  discard(code: number = LinkClose.gone, reason?: string): void {
    this.app.destroy();
    if (this.link) closeLink(this.link.webSocket, code, reason, this.shared.timing);
    this.release();
  }

  private readonly onTicketEnd = (reason: string): void => this.discard(LinkClose.ticketEnded, reason);

  private use(): void {
    this.leaveState?.();
    this.leaveState = this.session.attach(this.onTicketEnd);
    this.callOffDrop?.();
    this.callOffDrop = undefined;
    this.shared.budget.setHeld(this, false);
  }

  /** A held socket is no use of its ticket: the drop alone says how long the ticket waits for it. */
  private hold(ms: number): void {
    this.callOffDrop = this.session.noteDrop();
    this.leaveState?.();
    const stopWatching = this.session.onEnd(this.onTicketEnd);
    const timer = setTimeout(() => this.discard(), Math.min(ms, LONGEST_TIMER_MS));
    this.leaveState = () => {
      stopWatching();
      clearTimeout(timer);
    };
    this.shared.budget.setHeld(this, true);
  }

  private unlink(code: number): void {
    this.link = undefined;
    if (PAGE_LEFT.includes(code)) {
      this.app.end(closePiece(GOING_AWAY));
      return this.release();
    }
    // The script gives up a link that may be healthy, trusting the hello. The spec may have changed since.
    const holdMs = this.shared.holdMs(this.session) || (code === LinkClose.abandoned ? this.promisedMs : 0);
    if (holdMs === 0) return this.discard();
    this.hold(holdMs);
    this.pump();
  }

  private release(): void {
    if (this.closed) return;
    this.closed = true;
    this.link = undefined;
    this.leaveState?.();
    this.shared.budget.forget(this);
    this.shared.onClosed(this);
  }

  private receive(data: Buffer, isPiece: boolean): void {
    if (!isPiece) return this.outbox.acknowledge(Number(data.toString())) ? this.pump() : this.discard();
    this.received += 1;
    this.owed += costOf(data);
    if (this.owed > MOST_OWED) return this.discard();
    if (isData(data)) this.session.noteActivity();
    else if (data[0] !== CLOSE || data.length > 1 + MAX_CONTROL_BYTES) return this.discard();
    this.app.write(data);
    if (this.app.busy) this.pump();
    else this.flush();
  }

  /**
   * The script is slowed by withholding acknowledgements. Pausing the link instead would also hold up the script's
   * own acknowledgements, and deadlock with an app that does not read until it can write.
   */
  private acknowledge(): void {
    if (!this.app.busy) {
      this.acknowledged = this.received;
      this.owed = 0;
    }
    this.link?.webSocket.send(String(this.acknowledged));
  }

  /** Reads the app for as long as there is room. */
  private pump(): void {
    if (this.closed) return;
    const { outbox, app } = this;
    const { budget } = this.shared;
    const limit = budget.limitOf(this);
    while (outbox.cost < limit) {
      const piece = app.read();
      if (!piece) break;
      outbox.add(piece);
    }
    this.flush();
    budget.record(this, outbox.cost + this.owed);
  }

  private flush(): void {
    if (!this.link || this.link.tcp.writableNeedDrain) return;
    const { webSocket, tcp } = this.link;
    if (this.owed >= ACKNOWLEDGE_BYTES && !this.app.busy) this.acknowledge();
    tcp.cork();
    while (!tcp.writableNeedDrain) {
      const piece = this.outbox.next();
      if (!piece) break;
      webSocket.send(piece);
    }
    tcp.uncork();
  }
}
