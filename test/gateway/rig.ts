/** A gateway, an app behind it and clients before it, all on real sockets. Each test's rig is closed after it. */
import { once } from 'node:events';
import http from 'node:http';
import net from 'node:net';
import { buffer } from 'node:stream/consumers';
import { afterEach, expect } from '@jest/globals';
import { WebSocket, WebSocketServer, type ClientOptions } from 'ws';
import { Gateway } from '../../src/gateway/gateway.js';
import { parseTrustedProxies } from '../../src/gateway/request/trusted-proxies.js';
import { createLogger } from '../../src/log/logger.js';
import type { Address } from '../../src/pool/routing/address.js';
import type { ServedPool } from '../../src/pool/routing/route.js';
import { eventually } from '../support/eventually.js';
import { freePort } from '../support/free-port.js';
import { pool } from '../unit/pool/fixtures.js';
import { TestTicketService } from './test-ticket-service.js';

export type RouteSpec = Partial<Address & Omit<ServedPool, 'spec'> & { current: boolean; spec: object }>;
export interface Ask {
  method?: string;
  headers?: http.OutgoingHttpHeaders;
  body?: string | Buffer;
  port?: number;
}

export const PAGE = { accept: 'text/html,*/*' };
export const JSON_TYPE = { 'content-type': 'application/json' };

const cleanUps: (() => unknown)[] = [];
export const afterTest = (cleanUp: () => unknown) => void cleanUps.push(cleanUp);
afterEach(async () => {
  for (const cleanUp of cleanUps.splice(0).reverse()) await cleanUp();
});

export const closed = (emitter: NodeJS.EventEmitter) =>
  new Promise<any>((resolve) => emitter.once('close', resolve));

/** Listens on loopback until the test ends, and keeps the set of open connections. */
export async function serve(server: net.Server, port = 0, host = '127.0.0.1') {
  const sockets = new Set<net.Socket>();
  server.on('connection', (socket) => {
    sockets.add(socket.on('close', () => sockets.delete(socket)).on('error', () => {}));
  });
  await once(server.listen(port, host), 'listening');
  afterTest(() => {
    server.close();
    for (const socket of sockets) socket.destroy();
  });
  return { sockets, host, port: (server.address() as net.AddressInfo).port };
}

/** Tells what it was asked, and echoes WebSocket messages, until a test sets other handlers. */
async function startApp() {
  const webSockets = new WebSocketServer({ noServer: true, perMessageDeflate: true });
  const app = {
    webSockets,
    seen: [] as http.IncomingMessage[],
    handle: ((req, res) => {
      const { method, url, headers } = req;
      buffer(req).then(
        (body) => res.end(JSON.stringify({ method, url, headers, body: body.toString() })),
        () => {},
      );
    }) as (req: http.IncomingMessage, res: http.ServerResponse) => unknown,
    upgrade: (req: http.IncomingMessage, socket: net.Socket, head: Buffer): unknown =>
      webSockets.handleUpgrade(req, socket, head, (peer) => {
        peer.on('message', (data, binary) => peer.send(data, { binary })).on('error', () => {});
      }),
  };
  const server = http.createServer({ maxHeaderSize: 65_536, keepAliveTimeout: 60_000 }, (req, res) => {
    app.seen.push(req);
    app.handle(req, res);
  });
  server.on('upgrade', (req, _socket, head) => {
    app.seen.push(req);
    app.upgrade(req, req.socket, head);
  });
  return Object.assign(app, { server }, await serve(server));
}

export async function startRig(
  specs: RouteSpec | RouteSpec[] = {},
  { trusted = '', backendPath = '/', timing = {}, ready = (): boolean => true } = {},
) {
  const [app, port] = await Promise.all([startApp(), freePort()]);
  const service = new TestTicketService({ host: app.host, port: app.port, path: backendPath });
  const reports: [number, Error | undefined][] = [];
  const upstreamErrors: string[] = [];
  const logged: string[] = [];
  const warnings: string[] = [];
  const write = (line) => (JSON.parse(line).level === 'warn' ? warnings : logged).push(line);
  const gateway = new Gateway({
    service,
    host: '127.0.0.1',
    trustedProxies: parseTrustedProxies(trusted),
    log: createLogger('warn', 'json', { write }),
    onListener: (...report) => reports.push(report),
    onUpstreamError: (pool) => upstreamErrors.push(pool),
    timing,
    ready,
  });
  afterTest(async () => {
    await gateway.close();
    expect(logged).toEqual([]);
  });

  function route(...next: RouteSpec[]) {
    service.routes = next.map(({ key = 'ns/app', identityHeader, current = true, spec, ...address }) => ({
      pool: { key, appName: key, title: `Title of ${key}`, identityHeader, spec: pool(spec).spec },
      address: { port, mode: 'Path', basePath: '/app/', singleLabel: true, embeddable: false, ...address },
      current,
    }));
    gateway.setRoutes(service.routes);
  }
  const listening = (wanted: number) => eventually(() => expect(reports).toContainEqual([wanted, undefined]));

  /** Starts a request, and leaves its body to the caller. */
  function begin(path: string, { method, headers, port: to = port }: Ask = {}) {
    const options = { host: '127.0.0.1', port: to, path, method, agent: false };
    return http
      .request({ ...options, headers: { connection: 'keep-alive', ...headers } })
      .on('error', () => {});
  }

  async function open(path: string, options: Ask = {}) {
    const { body, headers } = options;
    const sized = body !== undefined && !headers?.['transfer-encoding'];
    const length = sized ? { 'content-length': Buffer.byteLength(body) } : {};
    const req = begin(path, { ...options, headers: { ...length, ...headers } });
    const [res] = await once(req.end(body === undefined ? undefined : Buffer.from(body)), 'response');
    return res as http.IncomingMessage;
  }

  async function ask(path: string, options: Ask = {}) {
    const res = await open(path, options);
    const bytes = await buffer(res);
    const text = bytes.toString();
    const { statusCode: status, statusMessage, headers } = res;
    const json = text.startsWith('{') ? JSON.parse(text) : undefined;
    return { status, statusMessage, headers, bytes, text, json, cookies: headers['set-cookie'] ?? [] };
  }

  const post = (headers: http.OutgoingHttpHeaders = {}, body: object = {}, base = '/app/') =>
    ask(`${base}_ticket`, {
      method: 'POST',
      headers: { ...JSON_TYPE, ...headers },
      body: JSON.stringify(body),
    });

  /** Takes a ticket. `path` and `headers` then open its session. */
  async function take(headers: http.OutgoingHttpHeaders = {}, base = '/app/') {
    const answer = await post(headers, {}, base);
    expect(answer.status).toBe(201);
    const url: string = answer.json.url;
    const address = new URL(url, `http://${headers.host ?? `127.0.0.1:${port}`}`);
    const [setCookie] = answer.cookies;
    const [cookie] = setCookie.split(';');
    const ticket = service.tickets.get(cookie.split('=')[1].split('.')[1])!;
    const opening = { ...headers, host: address.host, cookie };
    return { url, path: address.pathname, setCookie, cookie, ticket, headers: opening };
  }

  function dial(path: string, options: ClientOptions = {}, protocols: string[] = []) {
    return new WebSocket(`ws://127.0.0.1:${port}${path}`, protocols, options).on('error', () => {});
  }

  async function connect(...args: Parameters<typeof dial>) {
    const socket = dial(...args);
    await once(socket, 'open');
    return socket;
  }

  /** Sends a handshake as a plain request, for when a refusal is expected. */
  const shake = (path: string, headers: http.OutgoingHttpHeaders = {}) =>
    ask(path, { headers: { ...HANDSHAKE, ...headers } });

  /** Writes bytes as they are. `received()` gives all that has come back. */
  function raw(text: string, options: { allowHalfOpen?: boolean } = {}) {
    let received = '';
    const socket = net.connect({ port, host: '127.0.0.1', ...options }).on('error', () => {});
    socket.on('data', (chunk) => (received += chunk.toString('latin1'))).write(text, 'latin1');
    afterTest(() => socket.destroy());
    return Object.assign(socket, { received: () => received });
  }

  route(...[specs].flat());
  await listening(port);
  const clients = { begin, open, ask, post, take, dial, connect, shake, raw };
  return {
    app,
    service,
    gateway,
    port,
    reports,
    upstreamErrors,
    logged,
    warnings,
    route,
    listening,
    ...clients,
  };
}

export const HANDSHAKE = {
  connection: 'Upgrade',
  upgrade: 'websocket',
  'sec-websocket-version': '13',
  'sec-websocket-key': Buffer.alloc(16).toString('base64'),
};

/** A request's head, for `raw`. */
export function head(line: string, headers: http.OutgoingHttpHeaders) {
  const lines = Object.entries(headers).map(([name, value]) => `${name}: ${String(value)}\r\n`);
  return `${line} HTTP/1.1\r\n${lines.join('')}\r\n`;
}
