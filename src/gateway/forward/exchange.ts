import { STATUS_CODES, type ServerResponse } from 'node:http';
import type { Session } from '../../pool/tickets/session.js';
import { responseHeaders, type Forwarding } from './rewrite-headers.js';

export interface ExchangeOptions {
  readonly res: ServerResponse;
  readonly session: Session;
  readonly forwarding: Forwarding;
  /** The request target for the app. */
  readonly path: string;
  /** The Pod failed. It is up to the callee to answer, if the answer has not begun. */
  readonly onFailure: (error: Error) => void;
  readonly onClose: () => void;
}

/** Writing it sends the headers, byte for byte. `flushHeaders` would send them as UTF-8. */
export const NO_BYTES = Buffer.alloc(0);

/** One request or WebSocket on its way to a Pod. It counts as open for its ticket until the client's side closes. */
export class Exchange {
  readonly res: ServerResponse;
  readonly session: Session;
  readonly forwarding: Forwarding;
  readonly path: string;
  private readonly onFailure: (error: Error) => void;
  private abort: (() => void) | undefined;
  private ended = false;

  constructor({ res, session, forwarding, path, onFailure, onClose }: ExchangeOptions) {
    this.res = res;
    this.session = session;
    this.forwarding = forwarding;
    this.path = path;
    this.onFailure = onFailure;
    const detach = session.attach(() => {
      this.end();
      res.destroy();
    });
    session.noteActivity();
    res.on('close', () => {
      this.end();
      detach();
      onClose();
    });
  }

  get over(): boolean {
    return this.ended;
  }

  /** Sets how the Pod's side is cut, and cuts it now if the exchange ended while that side was being opened. */
  abortWith(abort: (() => void) | undefined): void {
    if (this.ended) abort?.();
    else this.abort = abort;
  }

  /** Passes on the app's status and headers. False if that failed, and the body has nowhere to go. */
  begin(status: number, statusText: string | undefined, rawHeaders: readonly string[]): boolean {
    if (this.ended) return false;
    const { list, sized } = responseHeaders(rawHeaders, this.forwarding);
    const text = statusText && /^[ -~]+$/.test(statusText) ? statusText : (STATUS_CODES[status] ?? 'Unknown');
    try {
      this.res.writeHead(status, text, list);
    } catch (error) {
      this.fail(error as Error);
      return false;
    }
    // A stream of events may be silent for long, and its client waits for the headers.
    if (!sized) this.res.write(NO_BYTES);
    return true;
  }

  fail(error: Error): void {
    if (this.ended || this.res.writableEnded) return;
    this.end();
    // Only a cut connection tells the client that the answer is incomplete.
    if (this.res.headersSent) this.res.destroy();
    this.onFailure(error);
  }

  private end(): void {
    const abort = this.abort;
    this.ended = true;
    this.abort = undefined;
    abort?.();
  }
}
