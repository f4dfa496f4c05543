import type { Cluster, RequestContext, User } from '@kubernetes/client-node';
import http, { type IncomingMessage } from 'node:http';
import https from 'node:https';
import { isDeepStrictEqual } from 'node:util';
import { messageOf } from '../log/logger.js';
import type { CallLimiter } from './call-limiter.js';
import { closeIdleSockets, Credentials, type Identity } from './credentials.js';
import { ApiError, NoAnswerInTime } from './store.js';

export interface Limits {
  /** From sending the request to the end of the answer. */
  readonly timeoutMs: number;
  /** The timeout also covers the waits before sending, for the limiter and for credentials. */
  readonly countsWaits?: boolean;
  /** Unset: the call waits for no other. */
  readonly limiter?: CallLimiter;
  /** A watch's signal. */
  readonly streamUntil?: AbortSignal;
}

/** One request in flight, which can be cut off at any stage. */
interface Exchange {
  readonly context: RequestContext;
  readonly limits: Limits;
  readonly cut: (reason: Error) => void;
  isOver: boolean;
  timer?: NodeJS.Timeout;
  leaveLimiter?: () => void;
  sent?: { readonly request: http.ClientRequest; readonly agent: http.Agent; readonly at: number };
}

const isRead = ({ context }: Exchange): boolean => String(context.getHttpMethod()) === 'GET';

/** Carries requests to the API server over kept sockets, and bounds each in time. */
export class Transport {
  private readonly credentials: Credentials;
  private readonly exchanges = new Set<Exchange>();
  /** The server's host and the proxy's, for messages. */
  private readonly destination: string;
  private closed = false;

  constructor(cluster: Cluster, user: User) {
    this.credentials = new Credentials(cluster, user);
    const proxy = cluster.proxyUrl ? ` through the proxy ${new URL(cluster.proxyUrl).host}` : '';
    this.destination = new URL(cluster.server).host + proxy;
  }

  /** Resolves to what `read` makes of the answer. What goes wrong on the way is an `ApiError` with status 0. */
  async send<T>(
    context: RequestContext,
    limits: Limits,
    read: (response: IncomingMessage) => Promise<T>,
  ): Promise<T> {
    if (this.closed) throw new ApiError(0, 'the connection to the API server was closed');
    let cut: Exchange['cut'] = () => undefined;
    const whenCut = new Promise<never>((_, reject) => (cut = reject));
    const exchange: Exchange = { context, limits, cut, isOver: false };
    if (limits.countsWaits) this.startTimer(exchange);
    const onAbort = (): void => cut(new ApiError(0, 'the watch was stopped'));
    limits.streamUntil?.addEventListener('abort', onAbort);
    this.exchanges.add(exchange);
    try {
      return await Promise.race([this.admitted(exchange).then(read), whenCut]);
    } catch (error) {
      exchange.sent?.request.destroy();
      if (error instanceof ApiError) throw error;
      // Failing to reach any of a host's several addresses gives an error with a code but no message.
      const reason = messageOf(error) || (error as NodeJS.ErrnoException).code;
      throw new ApiError(0, `cannot reach the API server at ${this.destination}: ${reason}`);
    } finally {
      exchange.isOver = true;
      exchange.leaveLimiter?.();
      clearTimeout(exchange.timer);
      limits.streamUntil?.removeEventListener('abort', onAbort);
      this.exchanges.delete(exchange);
    }
  }

  close(): void {
    this.closed = true;
    for (const { cut } of this.exchanges) cut(new ApiError(0, 'the connection to the API server was closed'));
    this.credentials.close();
  }

  private startTimer(exchange: Exchange): void {
    if (!exchange.isOver)
      exchange.timer ??= setTimeout(() => this.timedOut(exchange), exchange.limits.timeoutMs);
  }

  private timedOut(exchange: Exchange): void {
    const { sent, limits } = exchange;
    const error = new NoAnswerInTime(limits.timeoutMs);
    exchange.cut(error);
    if (!sent) return;
    // If the network has swallowed this request, the idle sockets are likely dead too.
    closeIdleSockets(sent.agent);
    if (!isRead(exchange) || limits.streamUntil) return;
    // No webhook delays a read. So the writes that were sent before it wait for the network, not for a webhook.
    for (const other of this.exchanges)
      if (!isRead(other) && other.sent && other.sent.at <= sent.at) other.cut(error);
  }

  private async admitted(exchange: Exchange): Promise<IncomingMessage> {
    exchange.leaveLimiter = await exchange.limits.limiter?.enter();
    if (!exchange.isOver) return this.authenticated(exchange);
    exchange.leaveLimiter?.();
    throw new Error('given up before it was sent');
  }

  /** A request that got 401 had no effect, so even a write may go again if there are new credentials. */
  private async authenticated(exchange: Exchange): Promise<IncomingMessage> {
    const loading = this.credentials.get();
    const identity = await loading;
    const response = await this.open(identity, exchange);
    if (response.statusCode !== 401) return response;
    if (!exchange.limits.countsWaits) {
      clearTimeout(exchange.timer);
      exchange.timer = undefined;
    }
    const renewed = await this.credentials.renew(loading);
    if (renewed.agent === identity.agent && isDeepStrictEqual(renewed.headers, identity.headers)) {
      this.startTimer(exchange);
      return response;
    }
    response.resume();
    return this.open(renewed, exchange);
  }

  private open(identity: Identity, exchange: Exchange): Promise<IncomingMessage> {
    return new Promise((resolve, reject) => {
      if (exchange.isOver) throw new Error('given up before it was sent');
      const { agent } = identity;
      const { context } = exchange;
      const url = context.getUrl();
      const body = context.getBody() as string | undefined;
      const headers = { 'User-Agent': 'ticketpool', ...identity.headers, ...context.getHeaders() };
      const client = url.startsWith('https:') ? https : http;
      const request = client.request(url, { method: context.getHttpMethod(), headers, agent }, resolve);
      exchange.sent = { request, agent, at: performance.now() };
      this.startTimer(exchange);
      // Node.js sends the body of a DELETE without a length unless told.
      if (body !== undefined) request.setHeader('Content-Length', Buffer.byteLength(body));
      request.on('error', reject).end(body);
    });
  }
}
