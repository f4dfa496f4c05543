/** Sends each request where it belongs: to a Pod, to the gateway's own site or sockets, or away. */
import type { IncomingMessage, ServerResponse } from 'node:http';
import { messageOf, type Logger } from '../log/logger.js';
import type { Route } from '../pool/desk.js';
import { isOurs, originOf } from './addresses.js';
import { pageFrame, refuse, type Call } from './call.js';
import { readCookies } from './cookies.js';
import { refuseTicket } from './entrance.js';
import type { Forwarder } from './forward/forwarder.js';
import type { Handshake } from './listener.js';
import type { OwnSockets } from './own-sockets.js';
import { PROBLEMS, send, sendProblem } from './replies.js';
import { RouteTable } from './route-table.js';
import { atBase, createSite, restOf, type Site } from './site.js';
import { findTarget } from './target.js';
import type { ApiOptions } from './ticket-api.js';
import { fullCheck, NO_TICKET, quickCheck, type Verdict } from './ticket-check.js';
import { readVisit, userOf, type Peer, type Visit } from './visit.js';

export interface DispatcherOptions extends ApiOptions {
  readonly log: Logger;
  readonly forwarder: Forwarder;
  readonly sockets: OwnSockets;
}

const NO_ROUTES = new RouteTable([]);

function answerUnrouted(res: ServerResponse, visit: Visit, only: Route | undefined): void {
  const atRoot = visit.path === '/' && (visit.method === 'GET' || visit.method === 'HEAD');
  if (!only || !atRoot) return sendProblem(res, PROBLEMS.notFound);
  const { domain = visit.hostname, port, basePath } = only.address;
  send(res, 302, { location: (originOf(visit, domain, port) ?? '') + basePath + visit.query });
}

export class Dispatcher {
  private readonly options: DispatcherOptions;
  private readonly site: Site;
  private tables = new Map<number, RouteTable>();
  private homes = new Map<string, Route>();

  constructor(options: DispatcherOptions) {
    this.options = options;
    this.site = createSite(options, (res, error) => this.crash(res, error));
  }

  setRoutes(routes: readonly Route[]): void {
    const ports = new Set(routes.map(({ address }) => address.port));
    this.tables = new Map(
      [...ports].map((port) => [port, new RouteTable(routes.filter(({ address }) => address.port === port))]),
    );
    this.homes = new Map(routes.filter(({ current }) => current).map((route) => [route.pool.key, route]));
  }

  readonly handle = (req: IncomingMessage, res: ServerResponse, peer: Peer, handshake?: Handshake): void => {
    try {
      this.route(req, res, peer, handshake);
    } catch (error) {
      this.crash(res, error);
    }
  };

  private route(
    req: IncomingMessage,
    res: ServerResponse,
    peer: Peer,
    handshake: Handshake | undefined,
  ): void {
    const { desk, forwarder } = this.options;
    const visit = readVisit(req, peer);
    if (!visit) return sendProblem(res, PROBLEMS.badAddress);
    const table = this.tables.get(peer.port) ?? NO_ROUTES;
    const { tickets, others } = readCookies(visit.headers.cookie);
    const target = findTarget(table.match(visit.hostname, visit.path), visit, tickets);
    if (!target) return answerUnrouted(res, visit, table.only);
    const { claim, route } = target;
    if (visit.path.length < (claim?.prefix ?? route.address.basePath).length) {
      return send(res, 308, { location: `${visit.path}/${visit.query}` });
    }

    const proceed = (verdict: Verdict): void => {
      // A client that has left will bring no further event, so nothing may be opened for it.
      if (!req.socket.writable) return;
      const call = { visit, target, verdict, cookies: tickets, home: this.homes.get(route.pool.key) };
      if (claim && verdict.state === 'open' && !isOurs(restOf(call))) {
        const { session } = verdict;
        forwarder.forward(req, res, { call, session, prefix: claim.prefix, cookie: others, handshake });
      } else {
        this.answer(req, res, call, handshake);
      }
    };
    if (!claim || claim.offered.length === 0) return proceed(NO_TICKET);
    const open = quickCheck(desk, claim, visit);
    if (open) return proceed(open);
    void fullCheck(desk, claim, visit)
      .then(proceed)
      .catch((error: unknown) => this.crash(res, error))
      .finally(forwarder.hold());
  }

  private answer(
    req: IncomingMessage,
    res: ServerResponse,
    call: Call,
    handshake: Handshake | undefined,
  ): void {
    const { sockets, forwarder } = this.options;
    const { visit, verdict } = call;
    const { pool } = call.target.route;
    if (verdict.state === 'unsure') {
      return refuse(res, call, PROBLEMS.unsure, { kind: 'try-again', ...pageFrame(call) });
    }
    if (verdict.state === 'shut' && pool.identityHeader !== undefined && userOf(visit, pool) === undefined) {
      return refuse(res, call, PROBLEMS.signIn, { kind: 'sign-in', ...pageFrame(call) });
    }
    if (verdict.state === 'shut' && !atBase(call)) return refuseTicket(res, call, verdict);
    if (!handshake) {
      // A shutdown should not fall between a grant and its cookie.
      res.once('close', forwarder.hold());
      return this.site(req, res, call);
    }

    const rest = restOf(call);
    if (rest === '_ticket/watch' && atBase(call)) {
      sockets.watch(req, res, handshake, pool.key, new URLSearchParams(visit.query).get('place') ?? '');
    } else if (verdict.state === 'shut') {
      refuseTicket(res, call, verdict);
    } else if (rest === '_ticket/keepalive') {
      sockets.keepAlive(req, res, handshake, verdict.session);
    } else {
      sendProblem(res, PROBLEMS.notFound);
    }
  }

  /** A fault of ours costs one request, not every session of the process. */
  private crash(res: ServerResponse, error: unknown): void {
    this.options.log.error({ error: messageOf(error) }, 'The gateway failed to handle a request');
    if (res.headersSent) res.destroy();
    else sendProblem(res, PROBLEMS.internal);
  }
}
