import type { KubeConfig, RequestContext } from '@kubernetes/client-node';
import http, { type IncomingMessage } from 'node:http';
import https from 'node:https';
import { isDeepStrictEqual } from 'node:util';
import { messageOf } from '../log/logger.js';
import { closeIdleSockets, Credentials, type Identity } from './credentials.js';
import { ApiError } from './store.js';

/** For single calls. Each open watch has a socket on top of these. */
export const MAX_SOCKETS = 32;

export class NoAnswerInTime extends ApiError {
  constructor(timeoutMs: number) {
    super(0, `no answer from the API server within ${timeoutMs / 1000} s`);
  }
}

export interface Limits {
  /** For all of the exchange: credentials, the wait for a socket, and the whole body. */
  readonly timeoutMs: number;
  /** A watch's signal. */
  readonly streamUntil?: AbortSignal;
}

/** One request in flight, which can be cut off at any stage. */
interface Exchange {
  readonly cut: (reason: Error) => void;
  isCut: boolean;
  sent?: { readonly request: http.ClientRequest; readonly agent: http.Agent };
}

/** Carries requests to the API server over kept sockets, and bounds each in time. */
export class Transport {
  private readonly credentials: Credentials;
  private readonly exchanges = new Set<Exchange>();
  private streams = 0;
  private closed = false;

  constructor(config: KubeConfig) {
    this.credentials = new Credentials(config);
  }

  /** Resolves to what `read` makes of the answer. What goes wrong on the way is an `ApiError` with status 0. */
  async send<T>(
    request: RequestContext,
    { timeoutMs, streamUntil }: Limits,
    read: (response: IncomingMessage) => Promise<T>,
  ): Promise<T> {
    if (this.closed) throw new ApiError(0, 'the connection to the API server was closed');
    let cut: Exchange['cut'] = () => undefined;
    const whenCut = new Promise<never>((_, reject) => (cut = reject));
    const exchange: Exchange = { cut, isCut: false };
    const timer = setTimeout(() => {
      // A route that swallowed this request has likely taken the idle sockets with it.
      if (exchange.sent) closeIdleSockets(exchange.sent.agent);
      cut(new NoAnswerInTime(timeoutMs));
    }, timeoutMs);
    const onAbort = (): void => cut(new ApiError(0, 'the watch was stopped'));
    streamUntil?.addEventListener('abort', onAbort);
    if (streamUntil) this.streams++;
    this.exchanges.add(exchange);
    try {
      return await Promise.race([this.authenticated(request, exchange).then(read), whenCut]);
    } catch (error) {
      exchange.isCut = true;
      exchange.sent?.request.destroy();
      if (error instanceof ApiError) throw error;
      // Failing to reach any of a host's several addresses gives an error with a code but no message.
      const reason = messageOf(error) || (error as NodeJS.ErrnoException).code;
      throw new ApiError(0, `cannot reach the API server at ${new URL(request.getUrl()).host}: ${reason}`);
    } finally {
      clearTimeout(timer);
      streamUntil?.removeEventListener('abort', onAbort);
      if (streamUntil) this.streams--;
      this.exchanges.delete(exchange);
    }
  }

  close(): void {
    this.closed = true;
    for (const { cut } of this.exchanges) cut(new ApiError(0, 'the connection to the API server was closed'));
    this.credentials.close();
  }

  /** A request that got 401 had no effect, so even a write may go again if there are new credentials. */
  private async authenticated(request: RequestContext, exchange: Exchange): Promise<IncomingMessage> {
    const loading = this.credentials.get();
    const identity = await loading;
    const response = await this.open(request, identity, exchange);
    if (response.statusCode !== 401) return response;
    const renewed = await this.credentials.renew(loading);
    if (renewed.agent === identity.agent && isDeepStrictEqual(renewed.headers, identity.headers))
      return response;
    response.resume();
    return this.open(request, renewed, exchange);
  }

  private open(context: RequestContext, identity: Identity, exchange: Exchange): Promise<IncomingMessage> {
    return new Promise((resolve, reject) => {
      if (exchange.isCut) throw new Error('given up before it was sent');
      const { agent } = identity;
      agent.maxSockets = MAX_SOCKETS + this.streams;
      const url = context.getUrl();
      const body = context.getBody() as string | undefined;
      const headers = { 'User-Agent': 'ticketpool', ...identity.headers, ...context.getHeaders() };
      const client = url.startsWith('https:') ? https : http;
      const request = client.request(url, { method: context.getHttpMethod(), headers, agent }, resolve);
      exchange.sent = { request, agent };
      // Node.js sends the body of a DELETE without a length unless told.
      if (body !== undefined) request.setHeader('Content-Length', Buffer.byteLength(body));
      request.on('error', reject).end(body);
    });
  }
}
