/** Requests without a body, the bulk of all traffic, go straight through undici: no stream objects in between. */
import type { Writable } from 'node:stream';
import { Agent, buildConnector, type Dispatcher } from 'undici';
import { mustYield } from '../../async/time-slices.js';
import { LIMITS, type Timing } from '../limits-and-timeouts.js';
import { hasBody, type ParsedRequest } from '../request/parse-request.js';
import type { Exchange } from './exchange.js';
import { headerValue } from './raw-headers.js';
import { authorityOf } from './rewrite-paths.js';
import { freeOnceWritten } from './free-written-chunks.js';
import { tolerateUnaskedContinue } from './unasked-continue.js';

type Controller = Dispatcher.DispatchController;

const IDEMPOTENT = new Set(['GET', 'HEAD', 'OPTIONS', 'PUT', 'DELETE']);
const CONNECTION_LOST = new Set(['UND_ERR_SOCKET', 'ECONNRESET', 'EPIPE']);
/** One read can hold 10,000 chunks. An answer with fewer than this is not worth a look at the clock. */
const CHEAP_CHUNKS = 8;
const ABANDONED = new Error('the exchange is over');

/** This path sends a request again if the Pod had just closed the connection, so it takes only what may be repeated. */
export function suitsUndici(request: ParsedRequest): boolean {
  return IDEMPOTENT.has(request.method) && !hasBody(request) && request.headers.expect === undefined;
}

/** Passes one answer from undici to the exchange. */
class Relay implements Dispatcher.DispatchHandler {
  /** Undefined once the answer is over, when its connection may be serving another request. */
  private body: Writable | undefined;
  private chunks = 0;
  /** By the Content-Length. Once none are left undici must not be paused, or it takes the app's hanging up for a cut. */
  private bytesLeft = Infinity;

  constructor(
    private readonly exchange: Exchange,
    private readonly request: Dispatcher.DispatchOptions,
    /** Where to send the request again. Undefined once it has been, or the answer has begun. */
    private retryWith: Dispatcher | undefined,
  ) {}

  onRequestStart(controller: Controller): void {
    this.exchange.abortWith(() => controller.abort(ABANDONED));
  }

  onResponseStart(controller: Controller, status: number, _parsed: unknown, statusText?: string): void {
    if (status < 200) return;
    this.retryWith = undefined;
    // The parsed headers have lost their order and the case of their names. Over HTTP/1.1 the raw ones are Buffers.
    const raw = controller.rawHeaders as Buffer[];
    const headers = raw.map((bytes) => bytes.toString('latin1'));
    this.bytesLeft = Number(headerValue(headers, 'content-length') ?? Infinity);
    this.body = this.exchange.begin(status, statusText, headers);
    // A 304 may state the length of the body that it leaves out, which undici goes on to report as an error.
    if (status === 304) this.onResponseEnd();
    else if (this.body !== this.exchange.res && this.bytesLeft > 0) this.pauseIfSliceIsOver(controller);
  }

  onResponseData(controller: Controller, chunk: Buffer): void {
    const { body } = this;
    if (!body) return;
    this.bytesLeft -= chunk.length;
    const isUnchanged = body === this.exchange.res;
    // A page that is being changed may still need a chunk after it has been written.
    const hasRoom = body.write(chunk, isUnchanged ? freeOnceWritten(chunk) : undefined);
    if (controller.paused || this.bytesLeft === 0) return;
    if (!hasRoom) {
      controller.pause();
      body.once('drain', () => this.body && controller.resume());
    } else if (!isUnchanged || ++this.chunks > CHEAP_CHUNKS) {
      this.pauseIfSliceIsOver(controller);
    }
  }

  onResponseEnd(): void {
    this.exchange.abortWith(undefined);
    this.body?.end();
    this.body = undefined;
  }

  onResponseError(_controller: Controller, error: NodeJS.ErrnoException): void {
    const { retryWith } = this;
    this.retryWith = undefined;
    this.body = undefined;
    if (retryWith && !this.exchange.over && CONNECTION_LOST.has(error.code ?? ''))
      retryWith.dispatch(this.request, this);
    else this.exchange.fail(error);
  }

  private pauseIfSliceIsOver(controller: Controller): void {
    if (mustYield(this.exchange.session.pool, () => this.body && controller.resume())) controller.pause();
  }
}

function connector(timeout: number): buildConnector.connector {
  const connect = buildConnector({ timeout });
  return (options, callback) =>
    connect(options, (...result) => {
      if (result[1]) tolerateUnaskedContinue(result[1]);
      callback(...result);
    });
}

export class UndiciProxy {
  private readonly kept: Agent;
  /** Keeps no connection, so that a second try cannot meet a second stale one. */
  private readonly fresh: Agent;

  constructor(timing: Timing) {
    const options = {
      connect: connector(timing.connect),
      maxHeaderSize: LIMITS.responseHeaderBytes,
      // An app may compute for as long as it likes before and between its bytes.
      headersTimeout: 0,
      bodyTimeout: 0,
    };
    this.kept = new Agent(options);
    this.fresh = new Agent({ ...options, pipelining: 0 });
  }

  forward(exchange: Exchange): void {
    const request = {
      origin: `http://${authorityOf(exchange.forwarding.backend)}`,
      method: exchange.request.method,
      path: exchange.path,
      headers: exchange.requestHeaders() as string[],
    };
    this.kept.dispatch(request, new Relay(exchange, request, this.fresh));
  }

  async close(): Promise<void> {
    await Promise.all([this.kept.destroy(), this.fresh.destroy()]);
  }
}
