/** One visitor's HTTP requests and WebSockets, with their cookies. */
import { lookup } from 'node:dns';
import http, { type IncomingHttpHeaders, type IncomingMessage } from 'node:http';
import https from 'node:https';
import type { LookupFunction } from 'node:net';
import { WebSocket } from 'ws';
import { isMapping, parseJson } from '../api/mapping.js';
import { networkProblem } from './problem.js';

const ANSWER_TIMEOUT_MS = 30_000;
/** Of a body. The rest is not read, so an endless answer does no harm. */
const MAX_TEXT_LENGTH = 64 * 1024;

export interface Reply {
  readonly url: URL;
  readonly status: number;
  readonly headers: IncomingHttpHeaders;
  /** Where a redirect leads. */
  readonly location?: URL;
  readonly text: string;
  /** The body, if it is a JSON object. */
  readonly json?: Record<string, unknown>;
  /** Set for an error of the gateway's own. */
  readonly refusal?: { readonly reason: string; readonly message: string };
}

export interface ClientOptions {
  /** Sent with every request. The names are in lower case. */
  readonly headers: Readonly<Record<string, string>>;
  /** The host to connect to, whichever host a URL names. */
  readonly connectTo?: string;
}

export interface Limits {
  readonly timeoutMs?: number;
  readonly signal?: AbortSignal;
}

interface RequestOptions extends Limits {
  readonly json?: object;
  readonly accept?: string;
}

function jsonOf(text: string): Reply['json'] {
  const value = parseJson(text);
  return isMapping(value) ? value : undefined;
}

export class Client {
  /** The cookies that it was given. It stays on one site, so they need no scope. */
  readonly cookies = new Map<string, string>();

  constructor(private readonly options: ClientOptions) {}

  /** Follows no redirect. Throws a Problem if no answer comes. */
  request(
    method: string,
    url: URL,
    { json, accept = '*/*', ...limits }: RequestOptions = {},
  ): Promise<Reply> {
    return this.attempt(url, limits, (resolve, reject) => {
      const headers = { accept, ...(json && { 'content-type': 'application/json' }), ...this.headers() };
      const options = { method, headers, lookup: this.lookup, agent: false, maxHeaderSize: MAX_TEXT_LENGTH };
      const request = (url.protocol === 'https:' ? https : http).request(url, options, (response) => {
        this.read(url, response).then(resolve, reject);
      });
      request.on('error', reject).end(json && JSON.stringify(json));
      return () => request.destroy();
    });
  }

  /** Resolves with the open socket, or with the answer that came in its place. */
  connect(url: URL, limits: Limits = {}): Promise<WebSocket | Reply> {
    return this.attempt(url, limits, (resolve, reject) => {
      const options = { headers: this.headers(), origin: url.origin, lookup: this.lookup };
      const socket = new WebSocket(url, options);
      socket.on('error', reject).once('open', () => resolve(socket));
      socket.once('unexpected-response', (_request, response) => {
        // The server may keep this connection alive, and so keep the command from ending.
        const connection = response.socket;
        void this.read(url, response)
          .then(resolve, reject)
          .finally(() => connection.destroy());
      });
      return () => socket.terminate();
    });
  }

  /** `start` returns how to call the attempt off. */
  private async attempt<T>(
    url: URL,
    { timeoutMs = ANSWER_TIMEOUT_MS, signal }: Limits,
    start: (resolve: (result: T) => void, reject: (error: unknown) => void) => () => void,
  ): Promise<T> {
    let timer: NodeJS.Timeout | undefined;
    let onAbort = (): void => {};
    let cancel = (): void => {};
    try {
      return await new Promise<T>((resolve, reject) => {
        timer = setTimeout(() => reject(new Error(`nothing came for ${timeoutMs / 1000} s`)), timeoutMs);
        onAbort = () => reject(new Error('interrupted'));
        signal?.throwIfAborted();
        signal?.addEventListener('abort', onAbort);
        cancel = start(resolve, reject);
      });
    } catch (error) {
      cancel();
      throw networkProblem(url, error);
    } finally {
      clearTimeout(timer);
      signal?.removeEventListener('abort', onAbort);
    }
  }

  private async read(url: URL, response: IncomingMessage): Promise<Reply> {
    const { statusCode: status = 0, headers } = response;
    for (const line of headers['set-cookie'] ?? []) {
      const [, name, value] = /^([^=;]+)=([^;]*)/.exec(line) ?? [];
      if (name && value) this.cookies.set(name, value);
      else if (name) this.cookies.delete(name);
    }
    let text = '';
    for await (const piece of response.setEncoding('utf8')) {
      text += piece as string;
      if (text.length >= MAX_TEXT_LENGTH || headers['content-type']?.includes('event-stream')) break;
    }
    const json = jsonOf(text);
    const { reason, message } = json ?? {};
    const refused = status >= 400 && typeof reason === 'string' && typeof message === 'string';
    const target = status >= 300 && status < 400 ? headers.location : undefined;
    const location =
      target !== undefined && URL.canParse(target, url.href) ? new URL(target, url) : undefined;
    return { url, status, headers, location, text, json, refusal: refused ? { reason, message } : undefined };
  }

  private headers(): Record<string, string> {
    const { cookie: given, ...headers } = this.options.headers;
    const cookies = [...(given ? [given] : []), ...[...this.cookies].map((pair) => pair.join('='))];
    return {
      'user-agent': 'ticketpool-check',
      ...headers,
      ...(cookies.length > 0 && { cookie: cookies.join('; ') }),
    };
  }

  /** Browsers take every name below `localhost` for this machine, and not every system does. */
  private readonly lookup: LookupFunction = (hostname, options, done) =>
    lookup(
      this.options.connectTo ?? (hostname.endsWith('.localhost') ? '127.0.0.1' : hostname),
      options,
      done,
    );
}
