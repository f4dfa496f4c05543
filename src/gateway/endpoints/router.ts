/**
 * The Express router behind everything that the gateway answers itself for a pool. App traffic never enters it.
 * A whole Express app would swap the prototypes of its requests, which slows Node's HTTP code for all others too.
 */
import type { IncomingMessage, ServerResponse } from 'node:http';
import { Router, type NextFunction, type Request, type Response } from 'express';
import { isOurs } from '../routing/session-addresses.js';
import { atBase, restOf, type RequestContext } from '../request/request-context.js';
import { pageFrame } from '../request/refuse-request.js';
import { NEW_TICKET } from '../request/waiting-room-urls.js';
import { answerWithoutTicket, leadToNewTicket, refuseNotFound, refuseTicket } from './no-ticket-answers.js';
import { browserScript } from '../browser-scripts.js';
import { send, sendError, sendPage } from '../send-response.js';
import { sendSessionScript, SIGNED_IN } from './session-script.js';
import { releaseTicket, takeTicket, tellTimeLeft, type ApiOptions } from './ticket-api.js';
import { NO_TICKET, type Allowed } from '../ticket-check.js';

export type Endpoints = (req: IncomingMessage, res: ServerResponse, context: RequestContext) => void;
type Answer = Response<unknown, { context: RequestContext }>;

const KEEPALIVE_SCRIPT = browserScript('keepalive');
const ENDPOINTS = new Set([
  '_ticket',
  '_ticket/watch',
  '_ticket/keepalive',
  '_ticket/keepalive.js',
  '_ticket/session.js',
  SIGNED_IN,
]);

/** The router is given one of a few fixed paths, so it never has to parse one that a visitor wrote. */
function routerPath(rest: string): string {
  if (!isOurs(rest)) return '/';
  if (rest.startsWith(NEW_TICKET)) return `/${NEW_TICKET}`;
  return ENDPOINTS.has(rest) ? `/${rest}` : '/unknown';
}

function forHolder(handle: (res: Answer, open: Allowed) => void | Promise<void>) {
  return (_req: Request, res: Answer, next: NextFunction): void | Promise<void> => {
    const { context } = res.locals;
    if (context.access.state === 'allowed') return handle(res, context.access);
    if (!context.target.reference) return next();
    refuseTicket(res, context, context.access.state === 'denied' ? context.access : NO_TICKET);
  };
}

export function createEndpoints(
  options: ApiOptions,
  onError: (res: ServerResponse, error: unknown) => void,
): Endpoints {
  const router = Router();

  router.all('/', (_req, res: Answer) => {
    const { context } = res.locals;
    answerWithoutTicket(
      options.service,
      res,
      context,
      context.access.state === 'denied' ? context.access : NO_TICKET,
    );
  });
  router
    .route('/_ticket')
    .get(forHolder((res, open) => tellTimeLeft(options.service, res, open)))
    .post((req, res: Answer, next) =>
      atBase(res.locals.context) ? takeTicket(options, req, res, res.locals.context) : next(),
    )
    .delete(forHolder((res, open) => releaseTicket(options.service, res, res.locals.context, open)))
    .all((_req, res: Answer) => {
      const { context } = res.locals;
      const allow = [
        ...(atBase(context) ? ['POST'] : []),
        ...(context.target.reference ? ['GET', 'DELETE'] : []),
      ].join(', ');
      sendError(res, {
        status: 405,
        reason: 'MethodNotAllowed',
        message: `Use ${allow}.`,
        headers: { allow },
      });
    });
  router.get(`/${NEW_TICKET}`, (_req, res: Answer) => leadToNewTicket(res, res.locals.context));
  router.get(
    '/_ticket/keepalive.js',
    forHolder((res) =>
      send(res, 200, { 'content-type': 'text/javascript; charset=utf-8' }, KEEPALIVE_SCRIPT),
    ),
  );
  router.get(
    '/_ticket/session.js',
    forHolder((res) => sendSessionScript(res, res.locals.context)),
  );
  router.get(`/${SIGNED_IN}`, (_req, res: Answer) =>
    sendPage(res, 200, { kind: 'signed-in', ...pageFrame(res.locals.context) }),
  );
  // A page that cannot open the keep-alive socket reports input this way.
  router.post(
    '/_ticket/keepalive',
    forHolder((res, { session }) => {
      session.noteInput();
      send(res, 204, {});
    }),
  );
  router.get(['/_ticket/watch', '/_ticket/keepalive'], (_req, res) => {
    const message = 'This address takes a WebSocket.';
    sendError(res, { status: 426, reason: 'UpgradeRequired', message, headers: { upgrade: 'websocket' } });
  });
  router.use((_req, res: Answer) => refuseNotFound(res, res.locals.context));

  return (req, res, context) => {
    req.url = routerPath(restOf(context));
    router(req as Request, Object.assign(res, { locals: { context } }) as Answer, (error) =>
      onError(res, error),
    );
  };
}
