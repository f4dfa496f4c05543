/** Requests without a body, the bulk of all traffic, go straight through undici: no stream objects in between. */
import { Agent, type Dispatcher } from 'undici';
import type { Timing } from '../limits-and-timeouts.js';
import { hasBody, type ParsedRequest } from '../request/parse-request.js';
import type { Exchange } from './exchange.js';
import { requestHeaders } from './rewrite-headers.js';
import { authorityOf } from './rewrite-paths.js';
import { freeOnceWritten } from './free-written-chunks.js';

const IDEMPOTENT = new Set(['GET', 'HEAD', 'OPTIONS', 'PUT', 'DELETE']);
const CLOSED_UNDER_US = new Set(['UND_ERR_SOCKET', 'ECONNRESET', 'EPIPE']);

/** Only what may be sent twice takes this path, since it tries again on a connection that had just closed. */
export function suitsUndici(request: ParsedRequest): boolean {
  return IDEMPOTENT.has(request.method) && !hasBody(request) && request.headers.expect === undefined;
}

/** Uses undici's raw callbacks, which hand over the headers' bytes and build no object from them. */
class Relay implements Dispatcher.DispatchHandler {
  private readonly exchange: Exchange;
  private readonly request: Dispatcher.DispatchOptions;
  private spare: Dispatcher | undefined;
  private resume: (() => void) | undefined;
  private waiting = false;

  constructor(exchange: Exchange, request: Dispatcher.DispatchOptions, spare: Dispatcher) {
    this.exchange = exchange;
    this.request = request;
    this.spare = spare;
  }

  onConnect(abort: () => void): void {
    this.exchange.abortWith(abort);
  }

  onHeaders(status: number, raw: Buffer[], resume: () => void, statusText: string): boolean {
    if (status < 200) return true;
    this.spare = undefined;
    this.resume = resume;
    const headers = raw.map((bytes) => bytes.toString('latin1'));
    // undici made this array when the connection was last used. With many Pods it has reached the old generation
    // since, and would keep its buffers alive until a full collection.
    raw.length = 0;
    // A 304 may state the length of the body that it leaves out, which undici goes on to report as an error.
    if (this.exchange.begin(status, statusText, headers) && status === 304) this.exchange.res.end();
    return true;
  }

  onData(chunk: Buffer): boolean {
    const { res } = this.exchange;
    if (res.write(chunk, freeOnceWritten(chunk))) return true;
    if (!this.waiting) {
      this.waiting = true;
      res.on('drain', () => this.resume?.());
    }
    return false;
  }

  onComplete(): void {
    this.resume = undefined;
    this.exchange.abortWith(undefined);
    this.exchange.res.end();
  }

  onError(error: NodeJS.ErrnoException): void {
    const spare = this.spare;
    this.spare = undefined;
    this.resume = undefined;
    if (spare && !this.exchange.over && CLOSED_UNDER_US.has(error.code ?? ''))
      spare.dispatch(this.request, this);
    else this.exchange.fail(error);
  }
}

export class UndiciProxy {
  private readonly kept: Agent;
  /** Keeps no connection, so that a second try cannot meet a second stale one. */
  private readonly fresh: Agent;

  constructor(timing: Timing) {
    // An app may compute for as long as it likes before and between its bytes.
    const options = { headersTimeout: 0, bodyTimeout: 0, connectTimeout: timing.connect };
    this.kept = new Agent(options);
    this.fresh = new Agent({ ...options, pipelining: 0 });
  }

  forward(exchange: Exchange): void {
    const { forwarding, path } = exchange;
    const request = {
      origin: `http://${authorityOf(forwarding.backend)}`,
      method: forwarding.request.method,
      path,
      headers: requestHeaders(forwarding),
    };
    this.kept.dispatch(request, new Relay(exchange, request, this.fresh));
  }

  async close(): Promise<void> {
    await Promise.all([this.kept.destroy(), this.fresh.destroy()]);
  }
}
