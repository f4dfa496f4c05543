import { EventEmitter } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { WebSocket } from 'ws';
import { ResumingSocket } from '../../src/browser/session/resuming-socket.js';
import { RESUME_PATH } from '../../src/pool/script-protocol/resume.js';

/** Opens one link. It is called anew for each, so it may choose another replica. */
export type Dial = (url: URL, protocols: string[]) => WebSocket;

/**
 * The session script's own socket, with the events of `ws`: open, message (Buffer, isBinary) and close (code, reason).
 * It also emits dropped and resumed, and error if it never opens.
 */
export class ResumableClient extends EventEmitter {
  /** The current link. `link.terminate()` is a drop. */
  link!: WebSocket;
  private readonly socket: ResumingSocket;

  /** `session` is the session's address, with its last slash, and `path` follows it. */
  constructor(session: string, path: string, dial: Dial, { protocols = [] as string[], retryMs = 100 } = {}) {
    super();
    const base = session.replace(/^http/, 'ws');
    const fail = (why: string) => {
      if (this.listenerCount('error') > 0) this.emit('error', new Error(why));
    };
    this.socket = new ResumingSocket(
      base + path,
      protocols,
      {
        resumeUrl: base + RESUME_PATH,
        dial: (url, offered) => (this.link = dial(new URL(url), offered).on('error', () => {})) as never,
        beforeRetry: () => sleep(retryMs, undefined, { ref: false }),
        onDropped: () => this.emit('dropped'),
        onSettled: ({ readyState }) =>
          (readyState === WebSocket.OPEN || readyState === WebSocket.CLOSING) && this.emit('resumed'),
      },
      {
        onOpen: () => this.emit('open'),
        onMessage: (data) => this.emit('message', Buffer.from(data as string), typeof data !== 'string'),
        onClose: (code, reason, failed) => {
          if (failed) fail('The app did not accept the socket');
          this.emit('close', code, reason);
        },
        onDeclined: () => {
          fail('The gateway did not open a resumable socket');
          this.emit('close', 1006, '');
        },
      },
    );
    this.socket.binaryType = 'arraybuffer';
  }

  get readyState(): number {
    return this.socket.readyState;
  }

  get bufferedAmount(): number {
    return this.socket.bufferedAmount;
  }

  get protocol(): string {
    return this.socket.protocol;
  }

  send(data: string | Uint8Array | Blob): void {
    this.socket.send(data);
  }

  close(code?: number, reason?: string): void {
    this.socket.close(code, reason);
  }

  /** What the script does on the browser's `online` event. */
  relink(): void {
    this.socket.relink();
  }

  /** Vanishes without a word, and does not come back. */
  terminate(): void {
    this.link.terminate();
    this.socket.finish();
  }
}
