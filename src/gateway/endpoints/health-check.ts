/** What a load balancer asks on a pool's port. It is answered before the Host header is read, so any host will do. */
import type { IncomingMessage, ServerResponse } from 'node:http';
import { HTTP_ERRORS, send, sendError } from '../send-response.js';

const HEALTH_CHECK = /^\/_ticket\/healthz(?:\?|$)/;

export function isHealthCheck({ url = '' }: IncomingMessage): boolean {
  return HEALTH_CHECK.test(url);
}

export function answerHealthCheck(res: ServerResponse, ready: boolean): void {
  if (ready) send(res, 200, { 'content-type': 'text/plain; charset=utf-8' }, 'ok\n');
  else sendError(res, { ...HTTP_ERRORS.draining, message: 'This replica is starting or shutting down.' });
}
