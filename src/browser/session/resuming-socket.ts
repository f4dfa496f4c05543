import { Outbox } from '../../pool/script-protocol/outbox.js';
import {
  ABNORMAL,
  ACKNOWLEDGE_BYTES,
  CLOSE,
  closePiece,
  costOf,
  FIN,
  LinkClose,
  Opcode,
  PAGE_WINDOW_BYTES,
  RESUME_SUBPROTOCOL,
  resumeQuery,
  type Hello,
  type Piece,
} from '../../pool/script-protocol/resume.js';
import { CONNECT_MS, Link } from './link.js';
import { cut, decode, encoder, isBlob, join, messageOf, payloadBytesOf } from './message-pieces.js';

export const State = { CONNECTING: 0, OPEN: 1, CLOSING: 2, CLOSED: 3 } as const;
const NO_CODE = 1005;

/** All that a socket needs of its surroundings. It uses no DOM, so tests run it in Node.js too. */
export interface Network {
  /** The `ws:` address of `_ticket/resume`. */
  readonly resumeUrl: string;
  dial(url: string, protocols: string[]): WebSocket;
  /** Resolves when another attempt is worth making. */
  beforeRetry(): Promise<void>;
  onDropped(socket: ResumingSocket): void;
  /** The socket has a link, or has closed. */
  onSettled(socket: ResumingSocket): void;
}

export interface SocketHandlers {
  onOpen(): void;
  onMessage(data: string | ArrayBuffer | Blob): void;
  /** `failed`: it never opened, or the app broke the protocol. A browser then fires `error` first. */
  onClose(code: number, reason: string, failed: boolean): void;
  /** The other end does not resume sockets, or was not reached. No other handler is called after this one. */
  onDeclined(): void;
}

/** The page's end of a WebSocket that outlives its connection. */
export class ResumingSocket {
  readonly extensions = '';
  readyState: number = State.CONNECTING;
  binaryType: BinaryType = 'blob';
  private link: Link | undefined;
  /** Whether the current link has had its hello. */
  private linked = false;
  private hello: Hello | undefined;
  private attempt = 0;
  private droppedAt = 0;
  private readonly outbox = new Outbox();
  /** Reading a Blob takes time, and whatever is sent after it waits here for its turn. */
  private backlog: Promise<void> | undefined;
  /** The payload that no link has been given yet, and the pieces that hold it. */
  private unsentBytes = 0;
  private readonly unsent = new Set<Piece>();
  private received = 0;
  private unacknowledged = 0;
  private partial: Piece[] = [];

  constructor(
    url: string,
    private readonly protocols: readonly string[],
    private readonly network: Network,
    private readonly handlers: SocketHandlers,
  ) {
    // The first link waits for the app's answer, for as long as the browser would.
    this.connect(url, [...protocols, RESUME_SUBPROTOCOL]);
  }

  get protocol(): string {
    return this.hello?.protocol ?? '';
  }

  get bufferedAmount(): number {
    return this.unsentBytes + (this.link?.bufferedPayload ?? 0);
  }

  send(data: unknown): void {
    if (this.readyState === State.CONNECTING)
      throw new DOMException('Still connecting.', 'InvalidStateError');
    const message = isBlob(data) ? data : messageOf(data);
    // As in the browser's own, what is sent after `close` is counted and never leaves.
    this.unsentBytes += isBlob(message) ? message.size : message.bytes.length;
    if (this.readyState !== State.OPEN) return;
    if (!isBlob(message)) return this.enqueue(cut(message));
    this.enqueue(
      message.arrayBuffer().then((buffer) => cut({ opcode: Opcode.binary, bytes: new Uint8Array(buffer) })),
    );
  }

  close(code?: number, reason = ''): void {
    const bytes = encoder.encode(reason);
    if (code !== undefined && code !== 1000 && !(code >= 3000 && code <= 4999)) {
      throw new DOMException(
        `The close code must be 1000, or 3000 to 4999, not ${code}.`,
        'InvalidAccessError',
      );
    }
    if (bytes.length > 123) throw new DOMException('The close reason is over 123 bytes long.', 'SyntaxError');
    if (this.readyState >= State.CLOSING) return;
    this.readyState = State.CLOSING;
    if (this.hello) return this.enqueue([closePiece(code ?? (reason ? 1000 : undefined), bytes)]);
    this.link?.close(LinkClose.done);
    setTimeout(() => this.finish());
  }

  /** Replaces the link, which a change of network has probably broken. */
  relink(): void {
    if (this.hello?.holdMs) this.link?.lose();
  }

  nextResumeQuery(): string {
    return resumeQuery({ id: this.hello?.id ?? '', received: this.received, attempt: this.attempt + 1 });
  }

  /** Closes at once, by default as a lost connection does. */
  finish(code = ABNORMAL, reason = '', failed = this.hello === undefined): void {
    if (this.readyState === State.CLOSED) return;
    this.readyState = State.CLOSED;
    this.link?.close(LinkClose.done);
    this.link = undefined;
    this.network.onSettled(this);
    this.handlers.onClose(code, reason, failed);
  }

  private fail(): void {
    this.finish(ABNORMAL, '', true);
  }

  private enqueue(pieces: Piece[] | Promise<Piece[]>): void {
    if (!this.backlog && Array.isArray(pieces)) return this.flush(pieces);
    const backlog = Promise.all([pieces, this.backlog]).then(
      ([ready]) => {
        if (this.backlog === backlog) this.backlog = undefined;
        this.flush(ready);
      },
      () => this.finish(),
    );
    this.backlog = backlog;
  }

  private flush(added: readonly Piece[] = []): void {
    for (const piece of added) {
      this.outbox.add(piece);
      this.unsent.add(piece);
    }
    while (this.linked && this.outbox.sentCost < PAGE_WINDOW_BYTES) {
      const piece = this.outbox.next();
      if (!piece) return;
      if (this.unsent.delete(piece)) this.unsentBytes -= payloadBytesOf(piece);
      this.link?.send(piece);
    }
  }

  private connect(url: string, protocols: string[]): Link {
    const link: Link = new Link(this.network.dial(url, protocols), {
      onOpen: (protocol) => (protocol === RESUME_SUBPROTOCOL ? link.allowSilence(CONNECT_MS) : link.lose()),
      onMessage: (data) => {
        if (!this.linked) this.greet(link, data);
        else if (typeof data === 'string') this.hearAcknowledgement(Number(data));
        else this.receive(new Uint8Array(data));
      },
      onLost: (code) => this.recover(code),
    });
    return (this.link = link);
  }

  private greet(link: Link, data: string | ArrayBuffer): void {
    // An older gateway passes our subprotocol on to the app, and some apps accept whichever they are offered.
    if (typeof data !== 'string' || !data.includes('"holdMs":')) return link.lose();
    const hello = JSON.parse(data) as Hello;
    // A browser refuses a server that picks none of the subprotocols that it was offered.
    if (this.protocols.length > 0 && !this.protocols.includes(hello.protocol)) return this.fail();
    if (!this.outbox.rewind(hello.received)) return this.finish();
    this.hello = hello;
    this.linked = true;
    link.expectHeartbeats(hello.heartbeatMs);
    this.flush();
    this.network.onSettled(this);
    if (this.readyState !== State.CONNECTING) return;
    this.readyState = State.OPEN;
    this.handlers.onOpen();
  }

  private hearAcknowledgement(count: number): void {
    if (!this.outbox.acknowledge(count)) return this.finish();
    if (this.unacknowledged > 0) this.acknowledge();
    this.flush();
  }

  private acknowledge(): void {
    this.unacknowledged = 0;
    this.link?.send(String(this.received));
  }

  private receive(piece: Piece): void {
    const [head = 0, high, low = 0] = piece;
    this.received += 1;
    this.unacknowledged += costOf(piece);
    if (head === CLOSE) {
      const reason = decode(piece.subarray(3));
      if (reason === undefined) return this.fail();
      return this.finish(high === undefined ? NO_CODE : high * 256 + low, reason);
    }
    if (this.unacknowledged >= ACKNOWLEDGE_BYTES) this.acknowledge();
    this.partial.push(piece);
    if (!(head & FIN)) return;
    const pieces = this.partial;
    this.partial = [];
    if (this.readyState !== State.OPEN) return;
    const data = join(pieces, this.binaryType);
    if (data === undefined) this.fail();
    else this.handlers.onMessage(data);
  }

  private recover(code: number): void {
    const { hello, linked } = this;
    this.link = undefined;
    this.linked = false;
    if (code === LinkClose.gone || code === LinkClose.ticketEnded) return this.finish();
    if (!hello) {
      this.readyState = State.CLOSED;
      return this.handlers.onDeclined();
    }
    if (linked) {
      this.droppedAt = Date.now();
      this.network.onDropped(this);
      return this.resume();
    }
    if (Date.now() - this.droppedAt > hello.holdMs) return this.finish();
    void this.network.beforeRetry().then(() => this.resume());
  }

  private resume(): void {
    if (this.readyState === State.CLOSED) return;
    const query = this.nextResumeQuery();
    this.attempt += 1;
    try {
      this.connect(this.network.resumeUrl + query, [RESUME_SUBPROTOCOL]).allowSilence(CONNECT_MS);
    } catch {
      // The page's policy forbids that address.
      this.finish();
    }
  }
}
