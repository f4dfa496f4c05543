/** Picks the requests whose answers get the session script, and tells the log of pages that cannot have it. */
import type { Logger } from '../../../log/logger.js';
import type { ServedPool } from '../../../pool/routing/route.js';
import type { Session } from '../../../pool/tickets/session.js';
import type { Timing } from '../../limits-and-timeouts.js';
import { isPageLoad, type ParsedRequest } from '../../request/parse-request.js';
import { hasDirective } from '../cache-rules.js';
import { PageInjection, type Obstacle } from './page-injection.js';
import { UnpackBudget } from './unpack-budget.js';

const WARNINGS: Readonly<Record<Obstacle | 'silent', string>> = {
  policy:
    "A page's Content-Security-Policy forbids the session script, so the page is served without it. " +
    "Allow 'self' or a nonce in script-src, and 'self' in connect-src",
  'no-transform':
    'A page says Cache-Control: no-transform, so it is served without the session script. ' +
    "Remove that directive, or put the script's tag into the page",
  encoding:
    'A page has a Content-Encoding that cannot be unpacked, so it is served without the session script. ' +
    'Let the app heed Accept-Encoding',
  'too-long':
    "A page's head is too long to search, so the page is served without the session script. " +
    "Put the script's tag near the start of the page",
  'no-memory':
    'Too many compressed pages are on their way to slow clients, so one is served without the session script. ' +
    'Let the app send its HTML uncompressed, or in gzip',
  damaged:
    'A page does not match its Content-Encoding, so its visitor gets a 502 or a part of it. ' +
    'Let the app name the encoding that it uses',
  silent:
    'A ticket ended as idle, and the session script in its page never connected. Unless the visitor left at once, ' +
    "a Content-Security-Policy or a proxy bars _ticket/session.js or _ticket/keepalive: see the browser's console",
};

/** A script that holds its ticket through another replica is taken to make it last this much longer, at least. */
const SHORTEST_VISIT_MS = 15_000;

function isBrowser({ headers }: ParsedRequest): boolean {
  return headers['user-agent']?.startsWith('Mozilla/') ?? false;
}

/** Stricter than `isPageLoad`, since HTML that is saved or read by a script must keep its bytes. */
function willBeShown(request: ParsedRequest): boolean {
  if (!isPageLoad(request)) return false;
  const { headers } = request;
  // Both `<a download>` and a page load that a service worker passes on have this, but only the second asks for HTML.
  if (headers['sec-fetch-dest'] === 'empty') return headers.accept?.includes('text/html') ?? false;
  if (headers['sec-fetch-mode'] === 'navigate') return true;
  // Over plain HTTP, this header is all that tells a browser's page load from its `fetch` of HTML.
  if (isBrowser(request)) return headers['upgrade-insecure-requests'] !== undefined;
  return headers['x-requested-with'] === undefined;
}

export class ScriptInjector {
  private readonly budget: UnpackBudget;
  private readonly warned = new Set<string>();
  /** When each ticket last got a page with the script, until a script of it connects to this replica. */
  private readonly scripts = new WeakMap<Session, number | 'connected'>();

  constructor(
    private readonly log: Logger,
    timing: Timing,
  ) {
    this.budget = new UnpackBudget(timing.unpackWait);
  }

  injectionFor(
    request: ParsedRequest,
    pool: ServedPool,
    session: Session,
    prefix: string,
  ): PageInjection | undefined {
    if (!pool.spec.session.injectScript || !willBeShown(request)) return undefined;
    if (hasDirective(request.headers['cache-control'], 'no-transform')) return undefined;
    return new PageInjection({
      request,
      prefix,
      reserve: (bytes, onDecided) => this.budget.reserve(session, bytes, onDecided),
      report: (obstacle) => this.warnOnce(pool.key, obstacle),
      onInjected: () =>
        isBrowser(request) && this.expectScript(session, pool.spec.session.idleTimeoutSeconds * 1000),
    });
  }

  noteScriptConnected(session: Session): void {
    this.scripts.set(session, 'connected');
  }

  /** A browser may bar the script for reasons that no header shows. All that we see then is a ticket that nothing holds. */
  private expectScript(session: Session, idleMs: number): void {
    const known = this.scripts.get(session);
    if (known !== 'connected') this.scripts.set(session, performance.now());
    if (known !== undefined) return;
    session.onEnd((reason) => {
      const injectedAt = this.scripts.get(session);
      if (reason !== 'idle' || typeof injectedAt !== 'number') return;
      if (performance.now() - injectedAt < idleMs + SHORTEST_VISIT_MS) this.warnOnce(session.pool, 'silent');
    });
  }

  private warnOnce(pool: string, obstacle: keyof typeof WARNINGS): void {
    const key = `${pool} ${obstacle}`;
    if (this.warned.has(key)) return;
    this.warned.add(key);
    this.log.warn({ pool }, WARNINGS[obstacle]);
  }
}
