/** Finds each request's pool and checks its ticket, then hands it to a Pod or to the gateway's own endpoints. */
import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Logger } from '../log/logger.js';
import type { Route } from '../pool/routing/route.js';
import { isOurs } from './routing/session-addresses.js';
import { atBase, restOf, type RequestContext } from './request/request-context.js';
import { pageFrame, refuse } from './request/refuse-request.js';
import { readCookies, type Cookies } from './request/ticket-cookies.js';
import { refuseOutsider, refuseTicket } from './endpoints/no-ticket-answers.js';
import type { ConnectionSessions } from './connection-mode/connection-sessions.js';
import type { Forwarder } from './forward/forwarder.js';
import type { Handshake, PortListenerOptions } from './port-listener.js';
import type { WatchAndKeepaliveSockets } from './endpoints/watch-and-keepalive-sockets.js';
import { HTTP_ERRORS, send, sendError } from './send-response.js';
import type { ResumableSockets } from './resume/resumable-sockets.js';
import { RouteTable } from './routing/route-table.js';
import { createEndpoints, type Endpoints } from './endpoints/router.js';
import { admitSecondBrowser } from './endpoints/second-browser.js';
import { SIGNED_IN } from './endpoints/session-script.js';
import { asksForEndedWorker, sendWorkerRemoval } from './endpoints/service-worker-removal.js';
import { answerDirectoryHost, answerUnrouted } from './endpoints/no-pool-answers.js';
import { findContestedTargets } from './routing/contested-targets.js';
import { findTarget, prefixOf, type Target } from './routing/find-target.js';
import { belowLocalhost } from './routing/session-addresses.js';
import type { ApiOptions } from './endpoints/ticket-api.js';
import { fullCheck, NO_TICKET, quickCheck, type Access } from './ticket-check.js';
import { isRead, lacksUser, parseRequest, type Remote, type ParsedRequest } from './request/parse-request.js';

/** What a load balancer asks on a pool's port. It is answered before the Host header is read, so any host will do. */
const HEALTH_CHECK = /^\/_ticket\/healthz(?:\?|$)/;

function answerHealthCheck(res: ServerResponse, ready: boolean): void {
  if (ready) send(res, 200, { 'content-type': 'text/plain; charset=utf-8' }, 'ok\n');
  else sendError(res, { ...HTTP_ERRORS.draining, message: 'This replica is starting or shutting down.' });
}

function asksForEvents({ method, headers }: ParsedRequest): boolean {
  return method === 'GET' && headers.accept === 'text/event-stream';
}

export interface DispatcherOptions extends ApiOptions {
  readonly log: Logger;
  readonly forwarder: Forwarder;
  readonly directoryHost?: string | undefined;
  readonly connections: ConnectionSessions;
  readonly sockets: WatchAndKeepaliveSockets;
  readonly resumable: ResumableSockets;
  /** Whether a load balancer should send this replica new connections. */
  readonly ready: () => boolean;
}

/** A request as a listener hands it over, with its address and cookies read. */
interface Incoming {
  readonly req: IncomingMessage;
  readonly res: ServerResponse;
  readonly handshake: Handshake | undefined;
  readonly request: ParsedRequest;
  readonly cookies: Cookies;
}

function tablesByPort(routes: readonly Route[]): Map<number, RouteTable> {
  const ports = new Set(routes.map(({ address }) => address.port));
  return new Map(
    [...ports].map((port) => [port, new RouteTable(routes.filter(({ address }) => address.port === port))]),
  );
}

const NO_ROUTES = new RouteTable([]);

export class Dispatcher {
  private readonly endpoints: Endpoints;
  private tables = new Map<number, RouteTable>();
  private holdersOnlyTables = new Map<number, RouteTable>();
  /** Each pool's current route, by the pool's key. */
  private homes = new Map<string, Route>();

  constructor(private readonly options: DispatcherOptions) {
    this.endpoints = createEndpoints(options, (res, error) => this.crash(res, error));
  }

  setRoutes(routes: readonly Route[]): void {
    this.tables = tablesByPort(routes.filter(({ holdersOnly }) => !holdersOnly));
    this.holdersOnlyTables = tablesByPort(routes.filter(({ holdersOnly }) => holdersOnly));
    this.homes = new Map(routes.filter(({ current }) => current).map((route) => [route.pool.key, route]));
  }

  readonly handle: PortListenerOptions['onRequest'] = (req, res, remote, handshake) => {
    try {
      this.route(req, res, remote, handshake);
    } catch (error) {
      this.crash(res, error);
    }
  };

  private route(
    req: IncomingMessage,
    res: ServerResponse,
    remote: Remote,
    handshake: Handshake | undefined,
  ): void {
    const { service, forwarder, ready } = this.options;
    if (HEALTH_CHECK.test(req.url ?? '')) return answerHealthCheck(res, ready());
    const request = parseRequest(req, remote);
    if (!request) return sendError(res, HTTP_ERRORS.badAddress);
    const { hostname, path } = request;
    if (path === '/' && this.isDirectoryHost(hostname) && isRead(request)) {
      return void answerDirectoryHost(service, res, request, [...this.tables.values()])
        .catch((error: unknown) => this.crash(res, error))
        .finally(forwarder.hold());
    }
    const cookies = readCookies(request.headers.cookie);
    const incoming = { req, res, handshake, request, cookies };
    const matches = this.tableOf(remote).match(hostname, path);
    const holdersOnly = this.holdersOnlyTables.get(remote.port)?.match(hostname, path);
    const contested = findContestedTargets(matches, holdersOnly, request, cookies.tickets);
    const target = findTarget(matches, request, cookies.tickets);

    // Nearly all requests are decided here, with no promise: the ticket is known, or there is no cookie to check.
    const first = contested[0] ?? target;
    const open = first?.reference && quickCheck(service, first.reference, request);
    if (first && open) return this.serve(incoming, first, open);
    if (first && !first.reference?.candidates.length) return this.serve(incoming, first, NO_TICKET);
    void this.checkAndServe(incoming, contested, target)
      .catch((error: unknown) => this.crash(res, error))
      .finally(forwarder.hold());
  }

  /** Its name below `localhost` counts too, since `ticketpool local` can be reached by no other. */
  private isDirectoryHost(hostname: string): boolean {
    const { directoryHost: host } = this.options;
    return host !== undefined && (hostname === host || hostname === belowLocalhost(host));
  }

  private tableOf({ port }: Remote): RouteTable {
    return this.tables.get(port) ?? NO_ROUTES;
  }

  private async checkAndServe(
    incoming: Incoming,
    contested: readonly Target[],
    target: Target | undefined,
  ): Promise<void> {
    const { service } = this.options;
    const { res, request } = incoming;
    for (const candidate of contested) {
      const access = await fullCheck(service, candidate.reference, request);
      // A ticket that cannot be checked may be live, so its request must not go to another pool.
      if (access.state !== 'denied') return this.serve(incoming, candidate, access);
    }
    if (target) this.serve(incoming, target, await fullCheck(service, target.reference, request));
    else await answerUnrouted(service, res, request, this.tableOf(request.remote));
  }

  private serve(incoming: Incoming, target: Target, access: Access): void {
    const { req, res, handshake, request, cookies } = incoming;
    // A client that has left will bring no further event, so nothing may be opened for it.
    if (!req.socket.writable) return;
    const prefix = prefixOf(target);
    const { pool, address, allowList } = target.route;
    const context = { request, target, access, cookies: cookies.tickets, home: this.homes.get(pool.key) };
    // Holders from before a change to Connection mode keep their sessions.
    if (address.mode === 'Connection' && access.state === 'denied' && atBase(context))
      return this.serveConnection(incoming, { ...context, target: { ...target, reference: undefined } });
    if (request.path.length < prefix.length) {
      return send(res, 308, { location: `${request.path}/${request.query}` });
    }
    if (allowList && !allowList(request)) return refuseOutsider(res, context);
    if (access.state !== 'allowed' || isOurs(restOf(context))) return this.answer(incoming, context);
    const { session } = access;
    this.options.forwarder.forward(req, res, { context, session, prefix, cookie: cookies.others, handshake });
  }

  private serveConnection(
    { req, res, handshake, request, cookies }: Incoming,
    context: RequestContext,
  ): void {
    const { connections, forwarder } = this.options;
    const { pool, allowList } = context.target.route;
    if (lacksUser(request, pool) || (allowList && !allowList(request))) return refuseOutsider(res, context);
    void connections
      .serve({ req, res, handshake, context, cookie: cookies.others })
      .catch((error: unknown) => this.crash(res, error))
      .finally(forwarder.hold());
  }

  /** For every request to a pool that does not go to a Pod. */
  private answer({ req, res, handshake }: Incoming, context: RequestContext): void {
    const { sockets, forwarder } = this.options;
    const { request, access } = context;
    const { pool } = context.target.route;
    if (access.state === 'unsure') {
      return refuse(res, context, HTTP_ERRORS.unsure, { kind: 'try-again', ...pageFrame(context) });
    }
    if (access.state === 'denied' && lacksUser(request, pool)) return refuseOutsider(res, context);
    if (asksForEndedWorker(context)) return sendWorkerRemoval(res, context);
    if (access.state === 'denied' && !atBase(context) && restOf(context) !== SIGNED_IN) {
      if (!admitSecondBrowser(this.options.service, res, context)) refuseTicket(res, context, access);
      return;
    }
    const rest = restOf(context);
    if (rest === '_ticket/keepalive' && access.state === 'allowed' && (handshake || asksForEvents(request))) {
      forwarder.noteScriptConnected(access.session);
      return sockets.keepAlive(req, res, handshake, access.session);
    }
    if (!handshake) {
      // A shutdown waits for this answer, which may carry the cookie of a ticket that was just granted.
      res.once('close', forwarder.hold());
      return this.endpoints(req, res, context);
    }

    if (rest === '_ticket/watch' && atBase(context)) {
      sockets.watch(req, res, handshake, pool.key, new URLSearchParams(request.query).get('place') ?? '');
    } else if (access.state === 'denied') {
      refuseTicket(res, context, access);
    } else if (rest === '_ticket/resume') {
      this.options.resumable.resume(req, res, handshake, access.session, request.query);
    } else {
      sendError(res, HTTP_ERRORS.notFound);
    }
  }

  /** A bug of ours must fail one request only. An uncaught exception would end every session of the process. */
  private crash(res: ServerResponse, error: unknown): void {
    this.options.log.bug(error, {});
    if (res.headersSent) res.destroy();
    else sendError(res, HTTP_ERRORS.internal);
  }
}
