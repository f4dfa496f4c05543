import { hash, randomBytes } from 'node:crypto';
import type { Socket } from 'node:net';
import type { Backend } from '../../pool/tickets/session.js';
import { request } from './node-http.js';

/** RFC 6455, 1.3. */
const ACCEPT_SUFFIX = '258EAFA5-E914-47DA-95CA-C5AB0DC85B11';

/** A handshake as the forwarder would send it to the app. */
export interface AppRequest {
  readonly backend: Pick<Backend, 'host' | 'port'>;
  readonly path: string;
  readonly headers: Readonly<Record<string, string | string[]>>;
  readonly maxHeaderSize: number;
  /** Maps the app's headers into the session. Both lists hold names and values in turn. */
  readonly mapAnswer: (rawHeaders: string[]) => readonly string[];
}

export interface DialOptions {
  /** The page's own subprotocols. */
  readonly protocols: readonly string[];
  readonly connectMs: number;
  readonly signal: AbortSignal;
}

export interface AppAnswer {
  /** Unset if the app refused. */
  readonly socket?: Socket;
  readonly protocol: string;
  /** The `Set-Cookie` values, mapped into the session. */
  readonly cookies: readonly string[];
}

export function cookiesIn(list: readonly string[]): string[] {
  return list.filter((_, index) => index % 2 === 1 && list[index - 1]?.toLowerCase() === 'set-cookie');
}

/**
 * Opens the app's side of a socket. It offers no compression, whose state
 * would cost more memory than all the rest of the socket. Rejects if the app gives no answer.
 */
export function dialApp(app: AppRequest, { protocols, connectMs, signal }: DialOptions): Promise<AppAnswer> {
  const { backend, path, maxHeaderSize, mapAnswer } = app;
  const key = randomBytes(16).toString('base64');
  const headers = {
    ...Object.fromEntries(Object.entries(app.headers).filter(([name]) => !/^sec-websocket-/i.test(name))),
    Connection: 'Upgrade',
    Upgrade: 'websocket',
    'Sec-WebSocket-Version': '13',
    'Sec-WebSocket-Key': key,
    ...(protocols.length > 0 && { 'Sec-WebSocket-Protocol': protocols.join(', ') }),
  };
  const { host, port } = backend;
  return new Promise((resolve, reject) => {
    const call = request({ host, port, path, headers, signal, maxHeaderSize, agent: false }).end();
    const timer = setTimeout(() => {
      if (call.socket?.connecting) call.destroy(new Error('connect timed out'));
    }, connectMs);
    call.on('error', reject).on('close', () => clearTimeout(timer));
    call.on('response', (answer) => {
      resolve({ protocol: '', cookies: cookiesIn(mapAnswer(answer.rawHeaders)) });
      call.destroy();
    });
    call.on('upgrade', (answer, socket, head) => {
      const protocol = answer.headers['sec-websocket-protocol'] ?? '';
      const valid =
        answer.headers['sec-websocket-accept'] === hash('sha1', key + ACCEPT_SUFFIX, 'base64') &&
        (protocol === '' || protocols.includes(protocol));
      if (valid) socket.unshift(head);
      else socket.destroy();
      resolve({
        socket: valid ? socket : undefined,
        protocol,
        cookies: cookiesIn(mapAnswer(answer.rawHeaders)),
      });
    });
  });
}
