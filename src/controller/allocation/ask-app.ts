import { request } from 'node:http';
import type { Backend } from '../../pool/tickets/session.js';

/** No app has a page here, since the gateway keeps `_ticket` for itself. So the answer is a cheap 404, not a new session. */
const PATH = '_ticket/probe';
const TIMEOUT_MS = 5000;
/** As much as the gateway accepts from an app. */
const MAX_HEADER_BYTES = 64 * 1024;

export interface AppReply {
  readonly answered: boolean;
  /** Undefined if the app answered, or accepted the request and said nothing. */
  readonly error?: string;
}

/** Sends an app one request. Any status is an answer. Never rejects. */
export function askApp({ host, port, path }: Backend, signal: AbortSignal): Promise<AppReply> {
  return new Promise((resolve) => {
    const outgoing = request({
      host,
      port,
      method: 'HEAD',
      path: path + PATH,
      headers: { 'user-agent': 'ticketpool-probe' },
      agent: false,
      maxHeaderSize: MAX_HEADER_BYTES,
      signal,
    });
    const timer = setTimeout(() => {
      resolve({ answered: false, error: outgoing.socket?.connecting ? 'ETIMEDOUT' : undefined });
      outgoing.destroy();
    }, TIMEOUT_MS);
    outgoing
      .on('response', (response) => {
        resolve({ answered: true });
        response.resume();
      })
      .on('error', ({ code, message }: NodeJS.ErrnoException) =>
        resolve({ answered: false, error: code ?? message }),
      )
      .on('close', () => {
        clearTimeout(timer);
        resolve({ answered: false, error: 'the connection closed' });
      })
      .end();
  });
}
