import assert from 'node:assert/strict';
import { once } from 'node:events';
import { request, type IncomingHttpHeaders, type IncomingMessage } from 'node:http';
import { text } from 'node:stream/consumers';
import { WebSocket } from 'ws';
import { CookieJar } from './cookie-jar.js';
import { eventually } from './eventually.js';

export interface Reply {
  readonly status: number;
  readonly headers: IncomingHttpHeaders;
  readonly text: string;
  /** The body, where it is JSON. */
  readonly json: any;
}

export interface VisitorOptions {
  /** The loopback address of the replica to connect to, whatever host a URL names. Asked for each connection. */
  readonly via?: () => string;
  /** Sent with every request, as by an ingress. */
  readonly headers?: Record<string, string>;
}

const REQUEST_TIMEOUT_MS = 30_000;

/** One browser, without the pages: it speaks the gateway's `_ticket` API in any routing mode. */
export class Visitor {
  readonly jar = new CookieJar();
  via: () => string;
  /** The latest place, until a ticket is granted. */
  place?: string;
  /** The session's address, once a ticket was granted. */
  url?: string;
  /** The position of each answer and push, in order. */
  readonly positions: number[] = [];
  private readonly headers: Record<string, string>;
  private readonly sockets = new Set<WebSocket>();
  private closed = false;

  /** `entry` is the pool's address, with its last slash. */
  constructor(
    public entry: string,
    { via = () => '127.0.0.1', headers = {} }: VisitorOptions = {},
  ) {
    this.via = via;
    this.headers = headers;
  }

  /** `address` may be relative to the entry. No redirect is followed. */
  async request(
    method: string,
    address: string,
    headers: Record<string, string> = {},
    body?: string,
  ): Promise<Reply> {
    const url = new URL(address, this.entry);
    const outgoing = request({
      method,
      host: this.via(),
      port: url.port,
      path: url.pathname + url.search,
      headers: { ...this.headersFor(url), ...headers },
      agent: false,
      timeout: REQUEST_TIMEOUT_MS,
    });
    outgoing.on('timeout', () => outgoing.destroy(new Error(`No answer to ${method} ${url.href}`)));
    outgoing.on('error', () => {});
    const [response] = (await once(outgoing.end(body), 'response')) as [IncomingMessage];
    this.jar.store(url, response.headers['set-cookie']);
    const content = await text(response);
    const isJson = content !== '' && response.headers['content-type']?.includes('json');
    return {
      status: response.statusCode!,
      headers: response.headers,
      text: content,
      json: isJson ? JSON.parse(content) : undefined,
    };
  }

  /** One POST for a ticket, with the place if it has one. */
  async ask(): Promise<Reply> {
    const body = JSON.stringify({ place: this.place });
    const reply = await this.request('POST', '_ticket', { 'content-type': 'application/json' }, body);
    if (reply.status === 202) this.noteWaiting(reply.json);
    if (reply.status === 201) [this.url, this.place] = [new URL(reply.json.url, this.entry).href, undefined];
    return reply;
  }

  /** Polls until it has a ticket, through refusals and outages. */
  async enter(timeoutMs = 45_000): Promise<this> {
    await eventually(async () => {
      if (this.closed) return;
      const reply = await this.ask();
      assert.equal(reply.status, 201, `No ticket yet: ${reply.status} ${reply.text}`);
    }, timeoutMs);
    return this;
  }

  /** Opens the watch socket for its place. `offered` turns true when the gateway says to POST again. */
  async watch(): Promise<{ socket: WebSocket; offered: boolean }> {
    const socket = this.open(new URL(`_ticket/watch?place=${encodeURIComponent(this.place!)}`, this.entry));
    const watch = { socket, offered: false };
    socket.on('message', (data: Buffer) => {
      const update = JSON.parse(data.toString());
      if (update.state === 'ready') watch.offered = true;
      else this.noteWaiting(update);
    });
    await once(socket, 'open');
    return watch;
  }

  /** Waits as the waiting room does: on a socket, with a POST only when told to or when the socket drops. */
  async enterByWatching(timeoutMs = 90_000): Promise<this> {
    let watch: Awaited<ReturnType<Visitor['watch']>> | undefined;
    await eventually(async () => {
      if (this.closed) return;
      if (!watch || watch.offered || watch.socket.readyState !== WebSocket.OPEN) {
        const reply = await this.ask();
        watch?.socket.close();
        if (reply.status === 201) return;
        assert.equal(reply.status, 202, reply.text);
        watch = await this.watch();
      }
      assert.fail(`Still waiting, at position ${this.positions.at(-1)}`);
    }, timeoutMs);
    return this;
  }

  /** A GET below the session's address. */
  get(path = '', headers: Record<string, string> = {}): Promise<Reply> {
    assert.ok(this.url, 'This visitor has no ticket');
    return this.request('GET', this.url + path, headers);
  }

  /** What the test app says of a request that must reach it. */
  async visit(
    path = '',
  ): Promise<{ pod: string; version?: string; url: string; headers: IncomingHttpHeaders }> {
    const reply = await this.get(path);
    assert.ok(
      reply.status === 200 && reply.json?.pod,
      `The app was not reached: ${reply.status} ${reply.text}`,
    );
    return reply.json;
  }

  async pod(): Promise<string> {
    return (await this.visit()).pod;
  }

  /** Opens a WebSocket to the app, and holds it. */
  async connect(path = 'ws'): Promise<WebSocket> {
    const socket = this.open(new URL(this.url + path));
    await once(socket, 'open');
    return socket;
  }

  async leave(): Promise<void> {
    const reply = await this.request('DELETE', `${this.url}_ticket`);
    assert.equal(reply.status, 204, reply.text);
  }

  /** Drops its sockets and stops waiting, without a word to the gateway. */
  close(): void {
    this.closed = true;
    for (const socket of this.sockets) socket.terminate();
  }

  private noteWaiting({ place, position }): void {
    this.place = place;
    this.positions.push(position);
  }

  private headersFor(url: URL): Record<string, string> {
    const cookie = this.jar.header(url);
    return { host: url.host, ...(cookie && { cookie }), ...this.headers };
  }

  /** Starts a WebSocket handshake, with this browser's cookies. */
  open(url: URL, protocols: string[] = []): WebSocket {
    const socket = new WebSocket(`ws://${this.via()}:${url.port}${url.pathname}${url.search}`, protocols, {
      headers: this.headersFor(url),
      origin: url.origin,
      handshakeTimeout: REQUEST_TIMEOUT_MS,
    });
    this.sockets.add(socket);
    return socket.on('error', () => {}).on('close', () => this.sockets.delete(socket));
  }
}

/** Sends a message over a held socket and returns the app's answer. Rejects if the socket is or gets closed. */
export function echo(socket: WebSocket, message: string): Promise<string> {
  return new Promise((resolve, reject) => {
    const onClose = () => reject(new Error('The WebSocket closed'));
    socket.once('close', onClose).once('message', (data: Buffer) => {
      socket.off('close', onClose);
      resolve(data.toString());
    });
    socket.send(message, (error) => error && reject(error));
  });
}
