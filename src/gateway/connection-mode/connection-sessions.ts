/** Serves pools in Connection mode: each request or WebSocket waits for a ticket of its own, and gives it back at its end. */
import type { IncomingMessage, ServerResponse } from 'node:http';
import { pause } from '../../async/pause.js';
import type { Waiting } from '../../pool/queue/answer-types.js';
import { DELAYS } from '../../pool/queue/refusal-messages.js';
import { HANDSHAKE_SEEN } from '../../pool/ticket-api-headers.js';
import type { TicketService } from '../../pool/ticket-service.js';
import type { Forwarder } from '../forward/forwarder.js';
import { climbs } from '../forward/rewrite-paths.js';
import type { Handshake } from '../port-listener.js';
import { believed, userOf } from '../request/parse-request.js';
import { restOf, type RequestContext } from '../request/request-context.js';
import { clientOf, type TrustedProxies } from '../request/trusted-proxies.js';
import { isOurs } from '../routing/session-addresses.js';
import { HTTP_ERRORS, refusalError, sendError, type HttpError } from '../send-response.js';
import { waitForSession, type WaitOutcome } from './wait-for-session.js';

/** Unless the pool sets `queue.maxWaitSeconds`. */
const MAX_WAIT_SECONDS = 300;
/** A release is tried again for long enough to outlast a change of leader. After that the ticket ends as idle. */
const RELEASE = { tries: 60, pauseMs: 500 };

const NO_ENDPOINTS: HttpError = {
  status: 404,
  reason: 'ConnectionMode',
  message: "This app needs no ticket. Send your request to the app's own address, and it waits for a slot.",
};
const EARLY_DATA: HttpError = {
  status: 400,
  reason: 'BadHandshake',
  message: 'Wait for the answer to the WebSocket handshake before you send data.',
};

function waitedTooLong(seconds: number, latest: Waiting | undefined): HttpError {
  const cause = latest?.reason && DELAYS[latest.reason];
  const message = `No slot came free within ${seconds} s. ${cause ? `${cause} ` : ''}Try again later.`;
  return {
    status: 503,
    reason: 'WaitedTooLong',
    message,
    maintenance: latest?.maintenance,
    headers: { 'retry-after': '15' },
  };
}

export interface ConnectionSessionsOptions {
  readonly service: TicketService;
  readonly forwarder: Forwarder;
  readonly trustedProxies: TrustedProxies;
  readonly onWaitedTooLong?: (pool: string) => void;
}

/** A request to a pool in Connection mode, from a client that may use the pool. */
export interface Connection {
  readonly req: IncomingMessage;
  readonly res: ServerResponse;
  readonly handshake: Handshake | undefined;
  readonly context: RequestContext;
  /** The Cookie header without our cookies. */
  readonly cookie: string | undefined;
}

/**
 * Node.js leaves a handshake's socket to us, and tells that its client has left only while it is read. Returns the
 * function that stops reading.
 */
function readWhileWaiting({ socket }: Handshake, onData: () => void): () => void {
  const onEnd = (): void => void socket.destroy();
  socket.on('data', onData).on('end', onEnd);
  return () => {
    socket.off('data', onData).off('end', onEnd);
    // A socket that was refused is read to its end, so that the client gets the answer and no reset.
    if (!socket.writableEnded) socket.pause();
  };
}

export class ConnectionSessions {
  /** For each connection that waits, the function that turns it away. */
  private readonly waiting = new Set<(error: HttpError) => void>();
  private closed = false;

  constructor(private readonly options: ConnectionSessionsOptions) {}

  /** Resolves when the connection has ended, and holds neither a place nor a ticket. */
  async serve(connection: Connection): Promise<void> {
    const { req, res, handshake, context, cookie } = connection;
    const { pool, address, current } = context.target.route;
    const rest = restOf(context);
    if (!current) return sendError(res, HTTP_ERRORS.notFound);
    if (isOurs(rest))
      return sendError(res, { ...NO_ENDPOINTS, headers: handshake && { [HANDSHAKE_SEEN]: '1' } });
    if (climbs(rest)) return sendError(res, HTTP_ERRORS.climbs);

    const ended = new Promise((resolve) => res.once('close', resolve));
    const outcome = await this.wait(connection);
    if (outcome.state === 'refused') return sendError(res, refusalError(outcome));
    if (outcome.state === 'stopped') return outcome.uid ? this.release(outcome.uid, pool.key) : undefined;
    const { session } = outcome;
    try {
      if (res.headersSent || !req.socket.writable) return;
      this.options.forwarder.forward(req, res, {
        context,
        session,
        prefix: address.basePath,
        cookie,
        handshake,
      });
      await ended;
    } finally {
      await this.release(session.uid, pool.key);
    }
  }

  /** Turns away the connections that wait. From now on a release is tried only once. */
  close(): void {
    this.closed = true;
    for (const turnAway of this.waiting) turnAway(HTTP_ERRORS.draining);
  }

  /** The body stays unread meanwhile, so TCP holds back a client that sends more than a buffer's worth. */
  private async wait({ res, handshake, context }: Connection): Promise<WaitOutcome> {
    const { service, trustedProxies, onWaitedTooLong } = this.options;
    const { request } = context;
    const { pool } = context.target.route;
    const stop = new AbortController();
    const onClose = (): void => stop.abort();
    const turnAway = (error: HttpError): void => {
      sendError(res, error);
      stop.abort();
    };
    const seconds = pool.spec.queue.maxWaitSeconds ?? MAX_WAIT_SECONDS;
    let latest: Waiting | undefined;
    const timer = setTimeout(() => {
      onWaitedTooLong?.(pool.key);
      turnAway(waitedTooLong(seconds, latest));
    }, seconds * 1000);
    const stopGuarding = handshake && readWhileWaiting(handshake, () => turnAway(EARLY_DATA));
    res.once('close', onClose);
    this.waiting.add(turnAway);
    try {
      const client = clientOf(request.remote.address, believed(request, 'x-forwarded-for'), trustedProxies);
      const asked = { pool: pool.key, client, user: userOf(request, pool) };
      return await waitForSession(service, asked, stop.signal, (news) => (latest = news));
    } finally {
      this.waiting.delete(turnAway);
      res.off('close', onClose);
      stopGuarding?.();
      clearTimeout(timer);
    }
  }

  private async release(uid: string, pool: string): Promise<void> {
    for (let tries = 1; !(await this.options.service.release(uid, pool)); tries++) {
      if (this.closed || tries === RELEASE.tries) return;
      await pause(RELEASE.pauseMs);
    }
  }
}
