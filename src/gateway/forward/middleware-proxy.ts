/** WebSockets and requests with a body go through http-proxy-middleware. */
import { Agent, type ClientRequest, type IncomingMessage } from 'node:http';
import type { Socket } from 'node:net';
import { createProxyMiddleware, type RequestHandler } from 'http-proxy-middleware';
import type { Timing } from '../limits-and-timeouts.js';
import type { Handshake } from '../port-listener.js';
import { NO_BYTES, type Exchange } from './exchange.js';
import { requestHeaders, responseHeaders } from './rewrite-headers.js';
import type { Tunnels } from './websocket-tunnels.js';

/** A body cannot be sent twice, so a connection is reused only while no app server would close it (gunicorn: 2 s). */
const REUSE_MS = 1000;

function relay(answer: IncomingMessage, exchange: Exchange): void {
  answer.on('error', (error) => exchange.fail(error));
  if (exchange.begin(answer.statusCode ?? 502, answer.statusMessage, answer.rawHeaders))
    answer.pipe(exchange.res);
}

/** The headers of a 101, in the form in which the middleware writes them. */
function upgradeHeaders(answer: IncomingMessage, exchange: Exchange): Record<string, string[]> {
  const headers = new Map([
    ['Upgrade', ['websocket']],
    ['Connection', ['Upgrade']],
  ]);
  const { list } = responseHeaders(answer.rawHeaders, exchange.forwarding);
  for (let index = 0; index < list.length; index += 2) {
    const name = list[index] ?? '';
    headers.set(name, [...(headers.get(name) ?? []), list[index + 1] ?? '']);
  }
  return Object.fromEntries(headers);
}

/**
 * The middleware folds "//" in a path, drops a chunked body from DELETE and OPTIONS, and skips its hook after
 * `Expect`. So it is shown a request without path, framing or `Expect`, and the hooks put those back.
 */
export class MiddlewareProxy {
  private readonly exchanges = new WeakMap<IncomingMessage, Exchange>();
  private readonly kept = new Agent({ keepAlive: true, timeout: REUSE_MS });
  private readonly fresh = new Agent();
  private readonly requests = this.middleware(this.kept);
  private readonly webSockets = this.middleware(this.fresh);
  private readonly timing: Timing;
  private readonly tunnels: Tunnels;

  constructor(timing: Timing, tunnels: Tunnels) {
    this.timing = timing;
    this.tunnels = tunnels;
  }

  forward(req: IncomingMessage, exchange: Exchange, handshake: Handshake | undefined): void {
    this.exchanges.set(req, exchange);
    req.url = '/';
    req.headers = requestHeaders(exchange.forwarding);
    if (handshake) {
      Object.assign(req.headers, { connection: 'Upgrade', upgrade: 'websocket' });
      // The middleware writes the 101 as a string, whose characters stand for bytes.
      handshake.socket.setDefaultEncoding('latin1');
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
    if (!req.socket.destroyed && !exchange.res.headersSent && !this.tunnels.has(req.socket))
      exchange.fail(error);
  }

  private prepare(upstream: ClientRequest, exchange: Exchange): void {
    upstream.path = exchange.path;
    // This spares the connection of a finished request, which is back with the agent by then.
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
    const { headers } = exchange.forwarding.request;
    this.prepare(upstream, exchange);
    if (exchange.over) return;
    if (upstream.hasHeader('content-length')) upstream.removeHeader('content-length');
    const encoding = headers['transfer-encoding'];
    if (encoding !== undefined) upstream.setHeader('transfer-encoding', encoding);
    else upstream.setHeader('content-length', headers['content-length'] ?? '0');
    if (headers.expect !== undefined) {
      upstream.setHeader('expect', headers.expect);
      upstream.once('continue', () => exchange.res.writeContinue());
    }
    // Node drops an upgrade that nobody asked for without an error.
    upstream.once('close', () => this.fail(new Error('the Pod gave no answer'), req));
    // The app may answer before the body's first byte.
    upstream.write(NO_BYTES);
    req.on('data', () => exchange.session.noteActivity());
  }

  private sendHandshake(upstream: ClientRequest, req: IncomingMessage): void {
    const exchange = this.exchangeOf(req);
    this.prepare(upstream, exchange);
    // The middleware's listener would pass on a refusal with its headers unmapped and its chunks unframed.
    upstream.once('socket', () => {
      upstream.removeAllListeners('response').once('response', (answer) => {
        req.socket.on('drain', () => exchange.res.emit('drain'));
        relay(answer, exchange);
      });
    });
    // This runs before the middleware's listener, which writes the 101 and joins the two sockets.
    upstream.once('upgrade', (answer, app) => {
      answer.headers = upgradeHeaders(answer, exchange);
      exchange.abortWith(() => app.destroy());
      // Queued ahead of the first bytes, which the middleware is about to set flowing.
      process.nextTick(() => this.tunnels.watch(req.socket, app, exchange.session));
    });
  }
}
