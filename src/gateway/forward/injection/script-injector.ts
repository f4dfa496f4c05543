/** Picks the requests whose answers get the session script, and tells the log of pages that cannot have it. */
import type { Logger } from '../../../log/logger.js';
import type { ServedPool } from '../../../pool/routing/route.js';
import { isPageLoad, type ParsedRequest } from '../../request/parse-request.js';
import { hasDirective } from '../cache-rules.js';
import { PageInjection, type Obstacle } from './page-injection.js';

const WARNINGS: Readonly<Record<Obstacle, string>> = {
  policy:
    "A page's Content-Security-Policy forbids the session script, so the page is served without it. " +
    "Allow 'self' or a nonce in script-src, and 'self' in connect-src",
  'no-transform':
    'A page says Cache-Control: no-transform, so it is served without the session script. ' +
    "Remove that directive, or put the script's tag into the page",
  encoding:
    'A page has a Content-Encoding that cannot be unpacked, so it is served without the session script. ' +
    'Let the app heed Accept-Encoding',
};

/** Stricter than `isPageLoad`, since HTML that is saved or read by a script must keep its bytes. */
function willBeShown(request: ParsedRequest): boolean {
  if (!isPageLoad(request)) return false;
  const { headers } = request;
  // Both `<a download>` and a page load that a service worker passes on have this, but only the second asks for HTML.
  if (headers['sec-fetch-dest'] === 'empty') return headers.accept?.includes('text/html') ?? false;
  if (headers['sec-fetch-mode'] === 'navigate') return true;
  // Over plain HTTP, this header is all that tells a browser's page load from its `fetch` of HTML.
  if (headers['user-agent']?.startsWith('Mozilla/'))
    return headers['upgrade-insecure-requests'] !== undefined;
  return headers['x-requested-with'] === undefined;
}

export class ScriptInjector {
  private readonly log: Logger;
  private readonly warned = new Set<string>();

  constructor(log: Logger) {
    this.log = log;
  }

  injectionFor(request: ParsedRequest, pool: ServedPool, prefix: string): PageInjection | undefined {
    if (!pool.spec.session.injectScript || !willBeShown(request)) return undefined;
    if (hasDirective(request.headers['cache-control'], 'no-transform')) return undefined;
    return new PageInjection(request, prefix, (obstacle) => this.warnOnce(pool.key, obstacle));
  }

  private warnOnce(pool: string, obstacle: Obstacle): void {
    const key = `${pool} ${obstacle}`;
    if (this.warned.has(key)) return;
    this.warned.add(key);
    this.log.warn({ pool }, WARNINGS[obstacle]);
  }
}
