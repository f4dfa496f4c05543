/** Sends each request where it belongs: to a Pod, to the gateway's own site or sockets, or away. */
import type { IncomingMessage, ServerResponse } from 'node:http';
import { messageOf, type Logger } from '../log/logger.js';
import type { Route } from '../pool/routing/route.js';
import { isOurs, originOf } from './routing/session-addresses.js';
import { pageFrame, refuse, type RequestContext } from './request/request-context.js';
import { readCookies } from './request/ticket-cookies.js';
import { refuseOutsider, refuseTicket } from './endpoints/no-ticket-answers.js';
import { answerHealthCheck, isHealthCheck } from './endpoints/health-check.js';
import type { Forwarder } from './forward/forwarder.js';
import type { Handshake } from './port-listener.js';
import type { GatewaySockets } from './endpoints/watch-and-keepalive-sockets.js';
import { HTTP_ERRORS, send, sendError } from './send-response.js';
import { RouteTable } from './routing/route-table.js';
import { atBase, createEndpoints, restOf, type Endpoints } from './endpoints/router.js';
import { findTarget } from './routing/find-target.js';
import type { ApiOptions } from './endpoints/ticket-api.js';
import { fullCheck, NO_TICKET, quickCheck, type Access } from './ticket-check.js';
import { parseRequest, userOf, type Remote, type ParsedRequest } from './request/parse-request.js';

export interface DispatcherOptions extends ApiOptions {
  readonly log: Logger;
  readonly forwarder: Forwarder;
  readonly sockets: GatewaySockets;
  /** Whether a load balancer should send this replica new connections. */
  readonly ready: () => boolean;
}

const NO_ROUTES = new RouteTable([]);

function answerUnrouted(res: ServerResponse, request: ParsedRequest, only: Route | undefined): void {
  const atRoot = request.path === '/' && (request.method === 'GET' || request.method === 'HEAD');
  if (!only || !atRoot) return sendError(res, HTTP_ERRORS.notFound);
  const { domain = request.hostname, port, basePath } = only.address;
  send(res, 302, { location: (originOf(request, domain, port) ?? '') + basePath + request.query });
}

export class Dispatcher {
  private readonly options: DispatcherOptions;
  private readonly endpoints: Endpoints;
  private tables = new Map<number, RouteTable>();
  private homes = new Map<string, Route>();

  constructor(options: DispatcherOptions) {
    this.options = options;
    this.endpoints = createEndpoints(options, (res, error) => this.crash(res, error));
  }

  setRoutes(routes: readonly Route[]): void {
    const ports = new Set(routes.map(({ address }) => address.port));
    this.tables = new Map(
      [...ports].map((port) => [port, new RouteTable(routes.filter(({ address }) => address.port === port))]),
    );
    this.homes = new Map(routes.filter(({ current }) => current).map((route) => [route.pool.key, route]));
  }

  readonly handle = (
    req: IncomingMessage,
    res: ServerResponse,
    remote: Remote,
    handshake?: Handshake,
  ): void => {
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
    const { service, forwarder } = this.options;
    if (isHealthCheck(req)) return answerHealthCheck(res, this.options.ready());
    const request = parseRequest(req, remote);
    if (!request) return sendError(res, HTTP_ERRORS.badAddress);
    const table = this.tables.get(remote.port) ?? NO_ROUTES;
    const { tickets, others } = readCookies(request.headers.cookie);
    const target = findTarget(table.match(request.hostname, request.path), request, tickets);
    if (!target) return answerUnrouted(res, request, table.only);
    const { reference, route } = target;
    if (request.path.length < (reference?.prefix ?? route.address.basePath).length) {
      return send(res, 308, { location: `${request.path}/${request.query}` });
    }

    const proceed = (access: Access): void => {
      // A client that has left will bring no further event, so nothing may be opened for it.
      if (!req.socket.writable) return;
      const context = { request, target, access, cookies: tickets, home: this.homes.get(route.pool.key) };
      if (route.allowList && !route.allowList.admits(request)) return refuseOutsider(res, context);
      if (reference && access.state === 'allowed' && !isOurs(restOf(context))) {
        const { session } = access;
        forwarder.forward(req, res, {
          context,
          session,
          prefix: reference.prefix,
          cookie: others,
          handshake,
        });
      } else {
        this.answer(req, res, context, handshake);
      }
    };
    if (!reference || reference.candidates.length === 0) return proceed(NO_TICKET);
    const open = quickCheck(service, reference, request);
    if (open) return proceed(open);
    void fullCheck(service, reference, request)
      .then(proceed)
      .catch((error: unknown) => this.crash(res, error))
      .finally(forwarder.hold());
  }

  private answer(
    req: IncomingMessage,
    res: ServerResponse,
    context: RequestContext,
    handshake: Handshake | undefined,
  ): void {
    const { sockets, forwarder } = this.options;
    const { request, access } = context;
    const { pool } = context.target.route;
    if (access.state === 'unsure') {
      return refuse(res, context, HTTP_ERRORS.unsure, { kind: 'try-again', ...pageFrame(context) });
    }
    if (
      access.state === 'denied' &&
      pool.identityHeader !== undefined &&
      userOf(request, pool) === undefined
    ) {
      return refuse(res, context, HTTP_ERRORS.signIn, { kind: 'sign-in', ...pageFrame(context) });
    }
    if (access.state === 'denied' && !atBase(context)) return refuseTicket(res, context, access);
    if (!handshake) {
      // A shutdown should not fall between a grant and its cookie.
      res.once('close', forwarder.hold());
      return this.endpoints(req, res, context);
    }

    const rest = restOf(context);
    if (rest === '_ticket/watch' && atBase(context)) {
      sockets.watch(req, res, handshake, pool.key, new URLSearchParams(request.query).get('place') ?? '');
    } else if (access.state === 'denied') {
      refuseTicket(res, context, access);
    } else if (rest === '_ticket/keepalive') {
      sockets.keepAlive(req, res, handshake, access.session);
    } else {
      sendError(res, HTTP_ERRORS.notFound);
    }
  }

  /** A fault of ours costs one request, not every session of the process. */
  private crash(res: ServerResponse, error: unknown): void {
    this.options.log.error({ error: messageOf(error) }, 'The gateway failed to handle a request');
    if (res.headersSent) res.destroy();
    else sendError(res, HTTP_ERRORS.internal);
  }
}
