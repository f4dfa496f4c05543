import type { IncomingMessage } from 'node:http';
import { isMapping, parseJson } from '../../api/mapping.js';
import { LIMITS } from '../limits-and-timeouts.js';
import type { HttpError } from '../send-response.js';

export type TicketBody =
  | { readonly place: string | undefined; readonly browser: string | undefined; readonly leave: boolean }
  | { readonly httpError: HttpError };

/** Whoever knows a browser's value can collect its ticket, so it must be too long to guess. */
const BROWSER = /^[0-9a-f]{32}$/;

const SHAPE = 'Send {} or {"place": "…"} as application/json.';
const NOT_JSON = { httpError: { status: 415, reason: 'NotJson', message: SHAPE } };
const BAD_SHAPE = { httpError: { status: 400, reason: 'BadRequest', message: SHAPE } };
const BAD_BROWSER = {
  httpError: {
    status: 400,
    reason: 'BadRequest',
    message: '"browser" must be 32 random hex digits, in lower case.',
  },
};
const TOO_LARGE = {
  httpError: { status: 413, reason: 'TooLarge', message: `Send at most ${LIMITS.ticketBodyBytes} bytes.` },
};
const TOO_SLOW = {
  httpError: {
    status: 408,
    reason: 'TooSlow',
    message: 'The body did not arrive in time.',
    headers: { connection: 'close' },
  },
};

function parse(text: string): TicketBody {
  const body = parseJson(text || '{}');
  if (body === undefined) return NOT_JSON;
  if (!isMapping(body)) return BAD_SHAPE;
  const place = body.place ?? undefined;
  const browser = body.browser ?? undefined;
  if (place !== undefined && typeof place !== 'string') return BAD_SHAPE;
  if (browser !== undefined && (typeof browser !== 'string' || !BROWSER.test(browser))) return BAD_BROWSER;
  return { place, browser, leave: body.leave === true };
}

/**
 * Reads the body of a POST to `_ticket`. No form can send this content type, nor can another site's script without
 * a preflight. `express.json` would read an oversized body to its end before it refuses.
 */
export function readTicketBody(
  req: IncomingMessage,
  timeout: number,
  invite: () => void,
): Promise<TicketBody> {
  if (!/^application\/json\s*(;|$)/i.test(req.headers['content-type'] ?? ''))
    return Promise.resolve(NOT_JSON);
  if (Number(req.headers['content-length']) > LIMITS.ticketBodyBytes) return Promise.resolve(TOO_LARGE);
  invite();
  return new Promise((resolve) => {
    const chunks: Buffer[] = [];
    let size = 0;
    const timer = setTimeout(() => settle(TOO_SLOW), timeout);
    const settle = (body: TicketBody): void => {
      clearTimeout(timer);
      resolve(body);
    };
    req.on('data', (chunk: Buffer) => {
      size += chunk.length;
      if (size > LIMITS.ticketBodyBytes) settle(TOO_LARGE);
      else chunks.push(chunk);
    });
    req.on('end', () => settle(parse(Buffer.concat(chunks).toString())));
    req.on('close', () => settle(TOO_SLOW));
  });
}
