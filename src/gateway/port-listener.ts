import { createServer, ServerResponse, type IncomingMessage, type Server } from 'node:http';
import { Server as TcpServer, type Socket } from 'node:net';
import { LIMITS, type Timing } from './limits-and-timeouts.js';
import type { TrustedProxies } from './request/trusted-proxies.js';
import { hasBody, type Remote } from './request/parse-request.js';

export interface Handshake {
  readonly socket: Socket;
  readonly head: Buffer;
}

export interface PortListenerOptions {
  readonly port: number;
  readonly host: string | undefined;
  readonly trustedProxies: TrustedProxies;
  readonly timing: Timing;
  /** A WebSocket handshake comes with a response too, so that it can be refused like any request. */
  readonly onRequest: (
    req: IncomingMessage,
    res: ServerResponse,
    remote: Remote,
    handshake?: Handshake,
  ) => void;
  readonly onState: (error: Error | undefined) => void;
}

interface Connection extends Remote {
  /** How many requests have not been answered in full. An open WebSocket counts as one. */
  busy: number;
}

/** After this much silence the kernel probes a client, which finds one that vanished during a long poll. */
const TCP_PROBE_MS = 60_000;

function ignore(): void {}

function isHandshake(req: IncomingMessage): boolean {
  return req.method === 'GET' && req.headers.upgrade?.toLowerCase() === 'websocket' && !hasBody(req);
}

/** If a client leaves while its handshake is still unanswered, Node would keep the socket half open. */
function dropIfUnanswered(this: Socket): void {
  if (this.bytesWritten === 0) this.destroy();
}

/** One port. It counts its own busy connections, because Node's `close` cuts an answer that is still being flushed. */
export class PortListener {
  /** Resolves after `stop`, when the last connection has gone. */
  readonly closed: Promise<void>;
  private readonly server: Server;
  private readonly connections = new Map<Socket, Connection>();
  private retry: NodeJS.Timeout | undefined;
  private keepAlive = true;
  private stopped = false;

  constructor(private readonly options: PortListenerOptions) {
    const { timing } = options;
    const server = createServer({
      maxHeaderSize: LIMITS.headerBytes,
      headersTimeout: timing.headers,
      connectionsCheckingInterval: Math.ceil(timing.headers / 10),
      // An upload may take hours.
      requestTimeout: 0,
      keepAliveTimeout: timing.keepAlive,
      keepAlive: true,
      keepAliveInitialDelay: TCP_PROBE_MS,
      // Where Node is too old for this option, `declineUpgrade` does its job.
      ...{ shouldUpgradeCallback: isHandshake },
    });
    // Past its default count Node drops headers silently, those that frame the body too.
    server.maxHeadersCount = 0;
    this.server = server
      .on('connection', (socket: Socket) => this.connect(socket))
      .on('request', (req, res) => this.request(req, res))
      .on('checkContinue', (req, res) => this.request(req, res))
      .on('upgrade', (req, _socket, head) => this.upgrade(req, head))
      .on('listening', () => options.onState(undefined))
      .on('error', (error) => this.fail(error));
    this.closed = new Promise((resolve) => {
      server.once('close', () => {
        // `stop` called only the TCP server's `close`. The HTTP server's is still needed to end its timers.
        server.close();
        resolve();
      });
    });
    this.listen();
  }

  /** From now on, each connection closes once it has been answered. */
  endKeepAlive(): void {
    this.keepAlive = false;
    for (const [socket, { busy }] of this.connections) {
      // A new connection is left open for its first request: clients retry only on connections that they reused.
      if (busy === 0 && (this.stopped || socket.bytesWritten > 0)) socket.destroySoon();
    }
  }

  /** Frees the port, and lets answers under way finish. */
  stop(): void {
    if (this.stopped) return;
    this.stopped = true;
    clearTimeout(this.retry);
    TcpServer.prototype.close.call(this.server);
    this.endKeepAlive();
  }

  cut(): void {
    this.stop();
    for (const socket of this.connections.keys()) socket.destroy();
  }

  private listen(): void {
    // A whole class may connect in the same instant.
    this.server.listen({ port: this.options.port, host: this.options.host, backlog: 4096 });
  }

  private fail(error: Error): void {
    // An error while listening is a failed accept, and the port still works.
    if (this.stopped || this.server.listening) return;
    this.retry = setTimeout(() => this.listen(), this.options.timing.listenRetry);
    this.options.onState(error);
  }

  private connect(socket: Socket): void {
    if (this.connections.has(socket)) return;
    const { port, trustedProxies } = this.options;
    const address = (socket.remoteAddress ?? '').replace(/^::ffff:(?=\d+\.)/, '');
    this.connections.set(socket, { address, port, trusted: trustedProxies.has(address), busy: 0 });
    socket.on('error', ignore).on('close', () => this.connections.delete(socket));
  }

  private request(req: IncomingMessage, res: ServerResponse): void {
    const { socket } = req;
    const connection = this.connections.get(socket);
    if (!connection) return;
    // Node.js reads and keeps every pipelined request that stands behind an unanswered one.
    if (connection.busy >= LIMITS.pipelinedRequests) return void socket.destroy();
    connection.busy += 1;
    if (!this.keepAlive) res.shouldKeepAlive = false;
    res.on('close', () => {
      connection.busy -= 1;
      if (!this.keepAlive && connection.busy === 0) socket.destroySoon();
      else if (!req.complete && !socket.destroyed) this.discardBody(req, socket);
    });
    // A pipelined request is held until the earlier ones are answered. Before that its response has no socket, and
    // would get no "close" event if the client left.
    if (res.socket) this.options.onRequest(req, res, connection);
    else res.once('socket', () => process.nextTick(this.options.onRequest, req, res, connection));
  }

  /** Closing on unread data resets the connection, and the client may lose its answer. So read on, for a while. */
  private discardBody(req: IncomingMessage, socket: Socket): void {
    const timer = setTimeout(() => req.complete || socket.destroy(), this.options.timing.body).unref();
    req.unpipe().resume();
    req.once('end', () => clearTimeout(timer));
  }

  private upgrade(req: IncomingMessage, head: Buffer): void {
    const { socket } = req;
    const connection = this.connections.get(socket);
    if (!connection || connection.busy > 0) return void socket.destroy();
    if (!isHandshake(req)) return this.declineUpgrade(req, head);
    connection.busy += 1;
    const res = new ServerResponse(req);
    res.shouldKeepAlive = false;
    res.assignSocket(socket);
    res.on('finish', () => socket.destroySoon());
    socket.on('end', dropIfUnanswered);
    this.options.onRequest(req, res, connection, { socket, head });
  }

  /**
   * Some clients offer an upgrade to h2c with every request, at which Node stops parsing the connection. This puts the
   * request back without its Upgrade header, and gives the connection to the server as if it were new.
   */
  private declineUpgrade(req: IncomingMessage, head: Buffer): void {
    const lines = [`${req.method} ${req.url} HTTP/${req.httpVersion}`];
    for (let index = 0; index < req.rawHeaders.length; index += 2) {
      const name = req.rawHeaders[index] ?? '';
      if (name.toLowerCase() !== 'upgrade') lines.push(`${name}: ${req.rawHeaders[index + 1]}`);
    }
    req.socket.unshift(Buffer.concat([Buffer.from(`${lines.join('\r\n')}\r\n\r\n`, 'latin1'), head]));
    this.server.emit('connection', req.socket);
  }
}
