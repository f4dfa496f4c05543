import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Logger } from '../../log/logger.js';
import type { Session } from '../../pool/tickets/session.js';
import { refuseUnreachable } from '../request/refuse-request.js';
import type { RequestContext } from '../request/request-context.js';
import { LIMITS, type Timing } from '../limits-and-timeouts.js';
import type { Handshake } from '../port-listener.js';
import { asksToResume, type ResumableSockets } from '../resume/resumable-sockets.js';
import { HTTP_ERRORS, sendError, type HttpError } from '../send-response.js';
import { CacheRules, liesBelow } from './cache-rules.js';
import { Exchange } from './exchange.js';
import { headerObject } from './raw-headers.js';
import { ScriptInjector } from './injection/script-injector.js';
import { MiddlewareProxy } from './middleware-proxy.js';
import { hasPageLoadLimit, limitPageLoad } from './page-load-timeout.js';
import { requestHeaders, responseHeaders } from './rewrite-headers.js';
import { climbs } from './rewrite-paths.js';
import { UndiciProxy, suitsUndici } from './undici-proxy.js';
import { WebSocketTunnels } from './websocket-tunnels.js';

const SESSION_ENDED: HttpError = {
  status: 502,
  reason: 'SessionEnded',
  message:
    'The session ended before the app answered. Part of the work may be done: check before you try again.',
};

export interface ForwarderOptions {
  readonly timing: Timing;
  readonly log: Logger;
  readonly resumable: ResumableSockets;
  readonly onUpstreamError: (pool: string) => void;
}

/** A request whose ticket has been checked. */
export interface Admitted {
  readonly context: RequestContext;
  readonly session: Session;
  /** The session address's path. */
  readonly prefix: string;
  /** The Cookie header without our cookies. */
  readonly cookie: string | undefined;
  readonly handshake: Handshake | undefined;
}

/** Carries admitted requests to their Pods, and knows how many are under way. */
export class Forwarder {
  private readonly tunnels: WebSocketTunnels;
  private readonly undici: UndiciProxy;
  private readonly middleware: MiddlewareProxy;
  private readonly injector: ScriptInjector;
  private readonly cacheRules = new CacheRules();
  private readonly whenIdle: (() => void)[] = [];
  private open = 0;

  constructor(private readonly options: ForwarderOptions) {
    this.injector = new ScriptInjector(options.log, options.timing);
    this.tunnels = new WebSocketTunnels(options.timing);
    this.undici = new UndiciProxy(options.timing);
    this.middleware = new MiddlewareProxy(options.timing, this.tunnels);
  }

  forward(req: IncomingMessage, res: ServerResponse, admitted: Admitted): void {
    const { context, session, prefix, cookie, handshake } = admitted;
    const { request } = context;
    const { backend } = session;
    const { pool } = context.target.route;
    const rest = request.path.slice(prefix.length);
    if (climbs(rest)) return sendError(res, HTTP_ERRORS.climbs);
    if (!backend) return this.unreachable(res, admitted, new Error('the Pod has no address'));

    const forwarding = {
      request,
      prefix,
      backend,
      cookie,
      identityHeader: pool.identityHeader,
      groupsHeader: pool.spec.identity?.groupsHeader?.toLowerCase(),
    };
    const path = backend.path + rest + request.query;
    const onFailure = (error: Error): void => this.unreachable(res, admitted, error);
    // The session script, its resumable sockets and the limit on a page load are for people in browsers.
    const forProgram = session.address.mode === 'Connection';
    if (handshake && !forProgram && asksToResume(req)) {
      return this.options.resumable.open(req, res, handshake, {
        session,
        backend,
        path,
        onFailure,
        headers: headerObject(requestHeaders(forwarding)),
        maxHeaderSize: LIMITS.responseHeaderBytes,
        mapAnswer: (raw) => responseHeaders(raw, forwarding),
      });
    }

    const exchange = new Exchange({
      res,
      session,
      forwarding,
      path,
      cacheRules: this.cacheRules,
      isStatic: liesBelow(pool.spec.backend.staticPaths, rest),
      injection: forProgram ? undefined : this.injector.injectionFor(request, pool, session, prefix),
      onFailure,
      // A program has no next request from which it could learn the reason.
      onTicketEnd: forProgram ? (ended) => sendError(res, { ...SESSION_ENDED, ended }) : undefined,
      onClose: this.hold(),
    });
    if (!forProgram && hasPageLoadLimit(request, session, prefix))
      limitPageLoad(exchange, this.options.timing.pageLoad);
    if (!handshake && suitsUndici(request)) this.undici.forward(exchange);
    else this.middleware.forward(req, exchange, handshake);
  }

  /** The session script of a page has asked to hold this ticket. */
  noteScriptConnected(session: Session): void {
    this.injector.noteScriptConnected(session);
  }

  /** Counts something as under way until the returned function is called, once. */
  hold(): () => void {
    this.open += 1;
    return this.release;
  }

  idle(): Promise<void> {
    return this.open === 0 ? Promise.resolve() : new Promise((resolve) => this.whenIdle.push(resolve));
  }

  beat(): void {
    this.tunnels.beat();
  }

  async close(): Promise<void> {
    this.middleware.close();
    await this.undici.close();
  }

  private readonly release = (): void => {
    this.open -= 1;
    if (this.open === 0) while (this.whenIdle.length > 0) this.whenIdle.pop()?.();
  };

  private unreachable(res: ServerResponse, { context, session }: Admitted, error: Error): void {
    const { pool, pod } = session;
    this.options.log.debug({ pool, pod, error: error.message }, 'The Pod did not answer');
    this.options.onUpstreamError(pool);
    refuseUnreachable(res, context);
  }
}
