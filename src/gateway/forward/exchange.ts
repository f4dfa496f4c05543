import { STATUS_CODES, type ServerResponse } from 'node:http';
import type { Transform, Writable } from 'node:stream';
import type { EndReason } from '../../pool/tickets/end-reasons.js';
import type { Session } from '../../pool/tickets/session.js';
import type { ParsedRequest } from '../request/parse-request.js';
import type { CacheRules } from './cache-rules.js';
import { headerValue, type HeaderList } from './raw-headers.js';
import type { PageInjection } from './injection/page-injection.js';
import { requestHeaders, responseHeaders, type Forwarding } from './rewrite-headers.js';

export interface ExchangeOptions {
  readonly res: ServerResponse;
  readonly session: Session;
  readonly forwarding: Forwarding;
  /** The request target for the app. */
  readonly path: string;
  readonly cacheRules: CacheRules;
  /** Whether the path lies below one of `backend.staticPaths`. */
  readonly isStatic: boolean;
  /** Set for a page load that is to get the session script. */
  readonly injection: PageInjection | undefined;
  /** The Pod failed. The callback must answer the client, unless the answer has already begun. */
  readonly onFailure: (error: Error) => void;
  /** Answers the client if the ticket ends before the app has answered. Unset: the connection is cut. */
  readonly onTicketEnd: ((reason: EndReason) => void) | undefined;
  readonly onClose: () => void;
}

/** Writing it sends the headers, byte for byte. `flushHeaders` would send them as UTF-8. */
export const NO_BYTES = Buffer.alloc(0);

const NO_STREAMS: readonly Transform[] = [];

/** One request or WebSocket on its way to a Pod. It counts as open for its ticket until the client's side closes. */
export class Exchange {
  readonly res: ServerResponse;
  readonly session: Session;
  readonly forwarding: Forwarding;
  readonly request: ParsedRequest;
  readonly path: string;
  readonly isStatic: boolean;
  private streams = NO_STREAMS;
  private abort: (() => void) | undefined;
  private begun = false;
  private ended = false;

  constructor(private readonly options: ExchangeOptions) {
    const { res, session, forwarding, onTicketEnd, onClose } = options;
    this.res = res;
    this.session = session;
    this.forwarding = forwarding;
    this.request = forwarding.request;
    this.path = options.path;
    this.isStatic = options.isStatic;
    const detach = session.attach((reason) => {
      this.end();
      if (onTicketEnd && !this.begun && !res.headersSent) onTicketEnd(reason);
      else res.destroy();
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

  /** Whether the app's headers have come. Those of a page that is being changed reach the client later. */
  get answered(): boolean {
    return this.begun;
  }

  /** The headers for the app, apart from those that frame a body or ask for an upgrade. */
  requestHeaders(): HeaderList {
    const { cacheRules, injection } = this.options;
    const list = cacheRules.requestHeaders(this, requestHeaders(this.forwarding));
    return injection ? injection.requestHeaders(list) : list;
  }

  /** Sets how the Pod's side is cut, and cuts it now if the exchange ended while that side was being opened. */
  abortWith(abort: (() => void) | undefined): void {
    if (this.ended) abort?.();
    else this.abort = abort;
  }

  /** Takes the app's status and headers, and returns where to write its body. Undefined if the exchange is over. */
  begin(status: number, statusText: string | undefined, raw: HeaderList): Writable | undefined {
    if (this.ended) return undefined;
    this.begun = true;
    const { cacheRules, injection } = this.options;
    const list = cacheRules.responseHeaders(this, status, responseHeaders(raw, this.forwarding));
    const sendHeaders = (final: HeaderList): void => this.sendHeaders(status, statusText, final);
    const body = injection?.respond(status, list, {
      res: this.res,
      sendHeaders,
      pipe: (streams) => this.pipe(streams),
    });
    if (!body) sendHeaders(list);
    return this.ended ? undefined : (body ?? this.res);
  }

  /** The app has accepted the WebSocket, so no HTTP answer may follow. */
  noteUpgrade(): void {
    this.begun = true;
  }

  fail(error: Error): void {
    if (this.ended || this.res.writableEnded) return;
    this.end();
    // Only a cut connection tells the client that the answer is incomplete.
    if (this.res.headersSent) this.res.destroy();
    this.options.onFailure(error);
  }

  private pipe(streams: readonly Transform[]): void {
    if (this.ended) return;
    this.streams = streams;
    streams.forEach((stream, index) => {
      stream.on('error', (error) => this.fail(error)).pipe(streams[index + 1] ?? this.res);
    });
  }

  private sendHeaders(status: number, statusText: string | undefined, list: HeaderList): void {
    if (this.ended) return;
    const text = statusText && /^[ -~]+$/.test(statusText) ? statusText : (STATUS_CODES[status] ?? 'Unknown');
    try {
      this.res.writeHead(status, text, list as string[]);
    } catch (error) {
      return this.fail(error as Error);
    }
    // A stream of events may be silent for long, and its client waits for the headers.
    if (headerValue(list, 'content-length') === undefined) this.res.write(NO_BYTES);
  }

  private end(): void {
    const abort = this.abort;
    this.ended = true;
    this.abort = undefined;
    for (const stream of this.streams) stream.unpipe().destroy();
    abort?.();
  }
}
