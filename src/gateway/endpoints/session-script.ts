import type { ServerResponse } from 'node:http';
import type { ScriptSettings } from '../../pool/script-protocol/keepalive.js';
import { TEXTS } from '../../texts/catalogue.js';
import { browserScript } from '../browser-scripts.js';
import { referenceText } from '../pages/choose-page-text.js';
import { languageOf } from '../request/language.js';
import { newTicketUrl } from '../request/waiting-room-urls.js';
import type { RequestContext } from '../request/request-context.js';
import { send } from '../send-response.js';

/** Below the base: the page that a sign-in in another tab returns to. */
export const SIGNED_IN = '_ticket/signed-in';

const SCRIPT = browserScript('session');

/** Answers a holder's `_ticket/session.js`: the bundle, with the pool's settings and the visitor's language. */
export function sendSessionScript(res: ServerResponse, context: RequestContext): void {
  const { target, access } = context;
  const { pool } = target.route;
  const language = languageOf(context.request, pool);
  const { script, ended, common, maintenance } = TEXTS[language];
  const settings: ScriptSettings = {
    resume: pool.spec.session.reconnectSeconds !== undefined,
    injected: pool.spec.session.injectScript,
    newTicketUrl: newTicketUrl(context),
    signedInUrl: (target.reference ?? target).route.address.basePath + SIGNED_IN,
    language,
    texts: {
      maintenance,
      ...script,
      ended: ended.heading,
      why: ended.why,
      reference: access.state === 'allowed' ? referenceText(access.session.uid, TEXTS[language]) : undefined,
      newTicket: common.newTicket,
      reload: common.reload,
    },
  };
  const body = `((SCRIPT_SETTINGS)=>{${SCRIPT}})(${JSON.stringify(settings)});\n`;
  send(res, 200, { 'content-type': 'text/javascript; charset=utf-8' }, body);
}
