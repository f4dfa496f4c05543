import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { STATUS_CODES, type IncomingMessage, type ServerResponse } from 'node:http';
import { Agent, createServer, request as send, type Server } from 'node:https';
import type { Socket } from 'node:net';
import { freePort } from '../support/free-port.js';
import { describeRequest, type ApiRequest } from './api-request.js';
import type { ControlPlane } from './control-plane.js';

export { isWrite, type ApiRequest } from './api-request.js';

/**
 * - A number: answer with this status, and pass nothing on. 429 comes with Retry-After: 1.
 * - "lose-answer": pass the request on, then cut the connection in place of the answer.
 * - "hang": pass nothing on, and never answer.
 * - `{ delayMs }`: hold the request for that long, then pass it on unless the client has left.
 *   With `status`, answer with that in the end.
 */
export type Fault = number | 'lose-answer' | 'hang' | { readonly delayMs: number; readonly status?: number };

export interface Trigger {
  /** @default every request */
  readonly when?: (request: ApiRequest) => boolean;
  /** The share of those requests that is hit, from 0 to 1. @default 1 */
  readonly chance?: number;
  /** The same seed hits the same requests, counted in their order. @default 1 */
  readonly seed?: number;
  /** The fault is over after this many hits. @default no end */
  readonly times?: number;
}

export interface RecordedRequest extends ApiRequest {
  readonly fault?: Fault;
  /** The API server's, once it has answered. */
  status?: number;
}

interface OpenWatch {
  readonly request: ApiRequest;
  readonly response: ServerResponse;
  isSilent: boolean;
}

function refuse(status: number, incoming: IncomingMessage, response: ServerResponse): void {
  incoming.resume();
  response.writeHead(status, {
    'Content-Type': 'application/json',
    ...(status === 429 && { 'Retry-After': 1 }),
  });
  response.end(JSON.stringify(failure(status)));
}

function failure(code: number): object {
  const message = `${STATUS_CODES[code]} (from the fault proxy)`;
  return { apiVersion: 'v1', kind: 'Status', status: 'Failure', code, message };
}

const roll = (seed: number, count: number) =>
  createHash('sha256').update(`${seed}/${count}`).digest().readUInt32BE() / 2 ** 32;

/** Stands between a client and the API server, records what is asked, and makes it go wrong on demand. */
export class FaultProxy {
  readonly url: string;
  /** Oldest first. A long run may empty it. */
  readonly requests: RecordedRequest[] = [];
  /** How many connections clients have made. */
  connections = 0;
  private readonly server: Server;
  private readonly agent: Agent;
  private readonly sockets = new Set<Socket>();
  private readonly watches = new Set<OpenWatch>();
  private readonly rules = new Set<(request: ApiRequest) => Fault | undefined>();

  constructor(
    private readonly plane: ControlPlane,
    private readonly port: number,
    /** The admin's kubeconfig file, pointed at this proxy. */
    readonly kubeconfig: string,
  ) {
    this.url = `https://127.0.0.1:${port}`;
    const cert = readFileSync(plane.certificateFile);
    const key = readFileSync(plane.certificateFile.replace(/crt$/, 'key'));
    this.agent = new Agent({ ca: cert, keepAlive: true, timeout: 30_000 });
    this.server = createServer({ cert, key, keepAliveTimeout: 90_000 }, (incoming, response) =>
      this.handle(incoming, response),
    );
    this.server.on('connection', (socket: Socket) => {
      this.connections++;
      this.sockets.add(socket.once('close', () => this.sockets.delete(socket)));
    });
  }

  /** The watches that the API server has accepted, and that are still open and not silenced. */
  get openWatches(): ApiRequest[] {
    return this.liveWatches(() => true).map(({ request }) => request);
  }

  /** Returns the function that ends the fault. Of several that hit one request, the oldest wins. */
  inject(
    fault: Fault,
    { when = () => true, chance = 1, seed = 1, times = Infinity }: Trigger = {},
  ): () => void {
    let rolls = 0;
    const rule = (request: ApiRequest) =>
      times > 0 && when(request) && roll(seed, rolls++) < chance ? (times--, fault) : undefined;
    this.rules.add(rule);
    return () => void this.rules.delete(rule);
  }

  /** Ends the open watches as the API server does when it has forgotten their version: with a 410 event. */
  expireWatches(when: (request: ApiRequest) => boolean = () => true): void {
    for (const watch of this.liveWatches(when)) {
      watch.isSilent = true;
      watch.response.end(`${JSON.stringify({ type: 'ERROR', object: failure(410) })}\n`);
    }
  }

  /** The open watches pass nothing on any more, not even their end. New ones work. */
  silenceWatches(when: (request: ApiRequest) => boolean = () => true): void {
    for (const watch of this.liveWatches(when)) watch.isSilent = true;
  }

  /** Cuts every connection, and refuses new ones until `comeBack`. */
  async goAway(): Promise<void> {
    if (!this.server.listening) return;
    const closed = once(this.server.close(), 'close');
    for (const socket of this.sockets) socket.destroy();
    await closed;
  }

  async comeBack(): Promise<void> {
    if (!this.server.listening) await once(this.server.listen(this.port, '127.0.0.1'), 'listening');
  }

  /** Ends every injected fault, and comes back. */
  async heal(): Promise<void> {
    this.rules.clear();
    await this.comeBack();
  }

  async close(): Promise<void> {
    await this.goAway();
    this.agent.destroy();
  }

  private liveWatches(when: (request: ApiRequest) => boolean): OpenWatch[] {
    return [...this.watches].filter((watch) => !watch.isSilent && when(watch.request));
  }

  private handle(incoming: IncomingMessage, response: ServerResponse): void {
    const asked = describeRequest(incoming.method!, incoming.url!);
    let fault: Fault | undefined;
    for (const rule of this.rules) fault ??= rule(asked);
    const request: RecordedRequest = { ...asked, fault };
    this.requests.push(request);
    if (fault === undefined || fault === 'lose-answer') return this.forward(request, incoming, response);
    if (typeof fault === 'object') {
      const { delayMs, status } = fault;
      const finish = () =>
        status ? refuse(status, incoming, response) : this.forward(request, incoming, response);
      const timer = setTimeout(finish, delayMs);
      return void response.once('close', () => clearTimeout(timer));
    }
    if (fault === 'hang') incoming.resume();
    else refuse(fault, incoming, response);
  }

  private forward(request: RecordedRequest, incoming: IncomingMessage, response: ServerResponse): void {
    const { method, url: path, headers } = incoming;
    const watch = { request, response, isSilent: false };
    const cut = () => void (watch.isSilent || response.destroy());
    const upstream = send(this.plane.url, { method, path, headers, agent: this.agent }, (answer) => {
      request.status = answer.on('error', cut).statusCode;
      if (request.fault === 'lose-answer') return void answer.resume().on('end', cut);
      response.writeHead(answer.statusCode!, answer.headers);
      if (request.verb === 'watch' && request.status === 200) this.relayWatch(watch, answer);
      else answer.pipe(response);
    });
    incoming.pipe(upstream.on('error', cut));
    response.once('close', () => {
      this.watches.delete(watch);
      upstream.destroy();
    });
  }

  /** Passes whole lines on, so that an event of ours never lands inside another. */
  private relayWatch(watch: OpenWatch, answer: IncomingMessage): void {
    this.watches.add(watch);
    watch.response.flushHeaders();
    let held = '';
    answer.setEncoding('utf8').on('data', (chunk: string) => {
      held += chunk;
      const end = held.lastIndexOf('\n') + 1;
      if (!watch.isSilent) watch.response.write(held.slice(0, end));
      held = held.slice(end);
    });
    answer.on('end', () => {
      if (this.watches.delete(watch) && !watch.isSilent) watch.response.end();
    });
  }
}

/** For another user than the admin, take `plane.kubeconfigFor({ serviceAccount, server: proxy.url })`. */
export async function startFaultProxy(plane: ControlPlane): Promise<FaultProxy> {
  const port = await freePort();
  const proxy = new FaultProxy(
    plane,
    port,
    await plane.kubeconfigFor({ server: `https://127.0.0.1:${port}` }),
  );
  await proxy.comeBack();
  return proxy;
}
