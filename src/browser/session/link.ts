import { ABNORMAL, LinkClose, type Piece } from '../../pool/script-protocol/resume.js';
import { payloadBytesOf } from './message-pieces.js';

/** How long an attempt to connect again may take. */
export const CONNECT_MS = 10_000;
/** After a stall of the page's thread a timer can run ahead of messages that have arrived. They get this long. */
const GRACE_MS = 1000;

export interface LinkHandlers {
  readonly onOpen?: (protocol: string) => void;
  readonly onMessage: (data: string | ArrayBuffer) => void;
  /** Called once, unless `close` comes first. */
  readonly onLost: (code: number, reason: string) => void;
}

/** One WebSocket to the gateway. A browser takes minutes to notice a silent drop, so this watches for silence. */
export class Link {
  private timer: ReturnType<typeof setTimeout> | undefined;
  private silenceMs: number | undefined;
  private watchedSince = 0;
  /** What was sent and may still be in the browser's buffer, oldest first, and the sums of both sizes. */
  private readonly buffered: { readonly bytes: number; readonly payload: number }[] = [];
  private readonly totals = { bytes: 0, payload: 0 };

  constructor(
    private readonly socket: WebSocket,
    private readonly handlers: LinkHandlers,
  ) {
    socket.binaryType = 'arraybuffer';
    socket.onopen = () => handlers.onOpen?.(socket.protocol);
    socket.onclose = ({ code, reason }) => this.lose(code, reason);
    socket.onmessage = ({ data }: MessageEvent<string | ArrayBuffer>) => {
      if (performance.now() - this.watchedSince > GRACE_MS / 2) this.allowSilence(this.silenceMs);
      handlers.onMessage(data);
    };
  }

  /** How many bytes of the page's own messages the browser has yet to send. */
  get bufferedPayload(): number {
    this.forgetSent();
    return this.totals.payload;
  }

  send(data: string | Piece): void {
    if (this.socket.readyState !== this.socket.OPEN) return;
    this.forgetSent();
    this.socket.send(data);
    // Our text messages are ASCII.
    const sizes = { bytes: data.length, payload: typeof data === 'string' ? 0 : payloadBytesOf(data) };
    this.buffered.push(sizes);
    this.totals.bytes += sizes.bytes;
    this.totals.payload += sizes.payload;
  }

  /**
   * The link counts as lost once it has been silent for this long. Each timer is set from a message, and not from
   * another timer: a background tab runs a chain of timers only once a minute.
   */
  allowSilence(ms: number | undefined): void {
    clearTimeout(this.timer);
    this.silenceMs = ms;
    this.watchedSince = performance.now();
    if (ms === undefined) return;
    this.timer = setTimeout(() => {
      this.watchedSince = -Infinity;
      this.timer = setTimeout(() => this.lose(), GRACE_MS);
    }, ms);
  }

  expectHeartbeats(everyMs: number): void {
    this.allowSilence(2 * everyMs);
  }

  lose(code = ABNORMAL, reason = ''): void {
    this.close(LinkClose.abandoned);
    this.handlers.onLost(code, reason);
  }

  close(code: number): void {
    const { socket } = this;
    clearTimeout(this.timer);
    socket.onopen = socket.onclose = socket.onmessage = null;
    socket.close(code);
  }

  private forgetSent(): void {
    const { buffered, totals, socket } = this;
    for (
      let oldest = buffered[0];
      oldest && totals.bytes - oldest.bytes >= socket.bufferedAmount;
      oldest = buffered[0]
    ) {
      buffered.shift();
      totals.bytes -= oldest.bytes;
      totals.payload -= oldest.payload;
    }
  }
}
