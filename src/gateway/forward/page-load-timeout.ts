/**
 * In Cookie mode, and for a signed-in user, the pool's address leads to the holder's Pod. One that accepts connections
 * and then hangs would leave no way to a new ticket, so a page load gets the "does not answer" page in the end.
 */
import { request as httpRequest, type ClientRequest } from 'node:http';
import type { Session } from '../../pool/tickets/session.js';
import { isPageLoad, type ParsedRequest } from '../request/parse-request.js';
import type { Exchange } from './exchange.js';

/** That page sets this cookie for its own reloads, during which it stays on the screen. */
const KEEP_WAITING = /(?:^|;\s*)ticketpool\.wait=/;

/**
 * The limit is for the ways in which a visitor starts over. A link within the app has none: it may be a slow download
 * from an app that does one thing at a time, and our page would unload the app.
 */
export function hasPageLoadLimit(request: ParsedRequest, session: Session, prefix: string): boolean {
  if (session.address.mode !== 'Cookie' && session.user === undefined) return false;
  const { method, headers, path, query } = request;
  if (method !== 'GET' || !isPageLoad(request) || KEEP_WAITING.test(headers.cookie ?? '')) return false;
  const reload = headers['cache-control'] === 'max-age=0' || headers['cache-control'] === 'no-cache';
  const fromOutside = headers['sec-fetch-site'] === 'none' || headers['sec-fetch-site'] === 'cross-site';
  return (path === prefix && query === '') || reload || fromOutside;
}

/** Fails the exchange if it is unanswered after `ms`, unless the app answers a HEAD meanwhile and so is only slow. */
export function limitPageLoad(exchange: Exchange, ms: number): void {
  const { res, request, forwarding } = exchange;
  let probe: ClientRequest | undefined;
  const halfTime = setTimeout(() => {
    if (res.headersSent) return;
    const { host, port, path } = forwarding.backend;
    const headers = request.headers.host === undefined ? {} : { host: request.headers.host };
    probe = httpRequest({ host, port, path, headers, method: 'HEAD', agent: false }, stop);
    probe.on('error', () => undefined).end();
  }, ms / 2);
  const deadline = setTimeout(() => {
    if (!res.headersSent) exchange.fail(new Error(`no answer to a page load within ${ms} ms`));
    stop();
  }, ms);
  function stop(): void {
    clearTimeout(halfTime);
    clearTimeout(deadline);
    probe?.destroy();
  }
  res.once('close', stop);
}
