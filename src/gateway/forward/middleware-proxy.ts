/**
 * WebSockets, and requests that have a body or may not be repeated, go through http-proxy-middleware. Parts of this
 * file depend on how it and http-proxy work inside, so both are pinned to exact versions, and
 * test/gateway/middleware-assumptions.test.ts has a test for each such assumption.
 */
import type { Agent, ClientRequest, IncomingMessage } from 'node:http';
import type { Socket } from 'node:net';
import { createProxyMiddleware, type RequestHandler } from 'http-proxy-middleware';
import type { Timing } from '../limits-and-timeouts.js';
import type { Handshake } from '../port-listener.js';
import { NO_BYTES, type Exchange } from './exchange.js';
import { headerObject } from './raw-headers.js';
import { LargeHeadersAgent } from './large-headers-agent.js';
import { responseHeaders } from './rewrite-headers.js';
import { UploadAgent } from './upload-agent.js';
import type { WebSocketTunnels } from './websocket-tunnels.js';

/** A body cannot be sent twice, so a connection is reused only while no app server would close it (gunicorn: 2 s). */
const REUSE_MS = 1000;

function relay(answer: IncomingMessage, exchange: Exchange): void {
  answer.on('error', (error) => exchange.fail(error));
  const body = exchange.begin(answer.statusCode ?? 502, answer.statusMessage, answer.rawHeaders);
  if (body) answer.pipe(body);
}

/**
 * The middleware folds "//" in a path, reverses the headers, drops a chunked body from DELETE and OPTIONS, and skips
 * its hook after `Expect`. So it is shown a request without path or headers, and the hooks put those in.
 */
export class MiddlewareProxy {
  private readonly exchanges = new WeakMap<IncomingMessage, Exchange>();
  private readonly kept = new UploadAgent({ keepAlive: true, timeout: REUSE_MS });
  private readonly fresh = new LargeHeadersAgent();
  private readonly requests = this.middleware(this.kept);
  private readonly webSockets = this.middleware(this.fresh);

  constructor(
    private readonly timing: Timing,
    private readonly tunnels: WebSocketTunnels,
  ) {}

  forward(req: IncomingMessage, exchange: Exchange, handshake: Handshake | undefined): void {
    this.exchanges.set(req, exchange);
    req.url = '/';
    req.headers = handshake ? { connection: 'Upgrade', upgrade: 'websocket' } : {};
    if (handshake) {
      this.webSockets.upgrade(req, handshake.socket, handshake.head);
    } else {
      void this.requests(req, exchange.res, (error) => exchange.fail(error as Error));
    }
  }

  close(): void {
    this.kept.destroy();
    this.fresh.destroy();
  }

  private exchangeOf(req: IncomingMessage): Exchange {
    const exchange = this.exchanges.get(req);
    if (!exchange) throw new Error('A request reached the middleware without a ticket check');
    return exchange;
  }

  private middleware(agent: Agent): RequestHandler {
    return createProxyMiddleware({
      agent,
      selfHandleResponse: true,
      router: (req) => {
        const { host, port } = this.exchangeOf(req).forwarding.backend;
        return { protocol: 'http:', host, port };
      },
      ejectPlugins: true,
      plugins: [
        (proxy) => {
          proxy.on('proxyReq', (upstream, req) => this.sendRequest(upstream, req));
          proxy.on('proxyReqWs', (upstream, req) => this.sendHandshake(upstream, req));
          proxy.on('proxyRes', (answer, req) => relay(answer, this.exchangeOf(req)));
          proxy.on('error', (error, req) => this.fail(error, req));
        },
      ],
    });
  }

  private fail(error: Error, req: IncomingMessage): void {
    const exchange = this.exchangeOf(req);
    // Once an answer has begun, its own stream tells whether it is whole: an app may refuse an upload and hang up.
    if (!req.socket.destroyed && !exchange.answered && !this.tunnels.has(req.socket)) exchange.fail(error);
  }

  private prepare(upstream: ClientRequest, exchange: Exchange): void {
    upstream.path = exchange.path;
    for (const [name, value] of Object.entries(headerObject(exchange.requestHeaders())))
      upstream.setHeader(name, value);
    // For a request that has finished this does nothing, so its connection can be used again.
    exchange.abortWith(() => upstream.destroy());
    const limit = (socket: Socket): void => {
      if (!socket.connecting) return;
      const timer = setTimeout(() => upstream.destroy(new Error('connect timed out')), this.timing.connect);
      const stop = (): void => clearTimeout(timer);
      socket.once('connect', stop).once('close', stop);
    };
    if (upstream.socket) limit(upstream.socket);
    else upstream.once('socket', limit);
  }

  private sendRequest(upstream: ClientRequest, req: IncomingMessage): void {
    const exchange = this.exchangeOf(req);
    const { headers } = exchange.request;
    this.prepare(upstream, exchange);
    if (exchange.over) return;
    // The middleware gives DELETE and OPTIONS a length of 0.
    if (upstream.hasHeader('content-length')) upstream.removeHeader('content-length');
    const encoding = headers['transfer-encoding'];
    if (encoding !== undefined) upstream.setHeader('transfer-encoding', encoding);
    else upstream.setHeader('content-length', headers['content-length'] ?? '0');
    if (headers.expect !== undefined) {
      upstream.setHeader('expect', headers.expect);
      // With Expect, Node writes the headers at once, as a string in the socket's default encoding.
      upstream.socket?.setDefaultEncoding('latin1');
      upstream.once('continue', () => exchange.res.writeContinue());
    }
    // If the app answers 101 to a plain request, Node closes the connection and reports no error.
    upstream.once('close', () => this.fail(new Error('the Pod gave no answer'), req));
    // Sends the headers now, since the app may answer before the body's first byte.
    upstream.write(NO_BYTES);
    req.on('data', () => exchange.session.noteActivity());
  }

  private sendHandshake(upstream: ClientRequest, req: IncomingMessage): void {
    const exchange = this.exchangeOf(req);
    this.prepare(upstream, exchange);
    // The middleware's listener would pass on a refusal with its headers unmapped and its chunks unframed.
    upstream.once('socket', () => {
      upstream.removeAllListeners('response').once('response', (answer) => {
        // After an upgrade request, Node no longer passes the socket's "drain" on to the response.
        req.socket.on('drain', () => exchange.res.emit('drain'));
        relay(answer, exchange);
      });
    });
    // This runs before the middleware's listener, which writes the 101 and joins the two sockets.
    upstream.once('upgrade', (answer, app) => {
      exchange.noteUpgrade();
      const headers = responseHeaders(answer.rawHeaders, exchange.forwarding);
      answer.headers = headerObject(['Upgrade', 'websocket', 'Connection', 'Upgrade', ...headers]);
      // The 101 is written as a string, whose characters stand for bytes.
      req.socket.setDefaultEncoding('latin1');
      exchange.abortWith(() => app.destroy());
      // Queued ahead of the first bytes, which the middleware is about to set flowing.
      process.nextTick(() => this.tunnels.watch(req.socket, app, exchange.session));
    });
  }
}
