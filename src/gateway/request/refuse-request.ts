/** Turns a request down: with a page in the pool's look for a person, and with JSON for a program. */
import type { ServerResponse } from 'node:http';
import type { Page, PageFrame } from '../pages/page.js';
import { prefixOf } from '../routing/find-target.js';
import { HTTP_ERRORS, sendPage, sendError, type HttpError } from '../send-response.js';
import { languageOf } from './language.js';
import { isPageLoad, isRead } from './parse-request.js';
import type { RequestContext } from './request-context.js';
import { againUrl } from './waiting-room-urls.js';

export function pageFrame({ request, target }: RequestContext): PageFrame {
  const { pool, address } = (target.reference ?? target).route;
  const { logo, color, helpUrl } = pool.spec.waitingRoom;
  const language = languageOf(request, pool);
  return { title: pool.title, embeddable: address.embeddable, language, logo, color, helpUrl };
}

/** Answers a page load with the page, and any other request with the error as JSON. Connection mode has no pages. */
export function refuse(res: ServerResponse, context: RequestContext, httpError: HttpError, page: Page): void {
  const { mode } = (context.target.reference ?? context.target).route.address;
  if (mode !== 'Connection' && isPageLoad(context.request))
    sendPage(res, httpError.status, page, httpError.headers);
  else sendError(res, httpError);
}

/** For a holder whose Pod does not answer. */
export function refuseUnreachable(res: ServerResponse, context: RequestContext): void {
  refuse(res, context, HTTP_ERRORS.unreachable, {
    kind: 'app-unreachable',
    ...pageFrame(context),
    again: againUrl(context),
    release: `${prefixOf(context.target)}_ticket`,
    repeatable: isRead(context.request),
  });
}
