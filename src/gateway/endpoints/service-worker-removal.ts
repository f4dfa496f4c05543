/**
 * An app's service worker may answer page loads from its cache, so that they never reach the waiting room. After each
 * page load the browser does ask for the worker's script. It keeps the old worker if that is refused, so a visitor
 * without a ticket is given a worker that removes itself.
 */
import type { ServerResponse } from 'node:http';
import { browserScript } from '../browser-scripts.js';
import type { RequestContext } from '../request/request-context.js';
import { prefixOf } from '../routing/find-target.js';
import { send } from '../send-response.js';

const SCRIPT = browserScript('service-worker-removal');

export function asksForEndedWorker({ request, access, target }: RequestContext): boolean {
  const { method, headers } = request;
  return (
    access.state === 'denied' &&
    !!target.reference &&
    method === 'GET' &&
    headers['service-worker'] === 'script'
  );
}

export function sendWorkerRemoval(res: ServerResponse, { target }: RequestContext): void {
  // The app may have allowed its worker a wider scope than the script's folder, and the browser checks that again.
  const headers = { 'content-type': 'text/javascript; charset=utf-8', 'service-worker-allowed': '/' };
  send(res, 200, headers, `const SESSION_PATH = ${JSON.stringify(prefixOf(target))};\n${SCRIPT}`);
}
