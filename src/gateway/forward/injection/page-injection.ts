/** Puts the session script's tag into the answer to one page load, if that answer is a page which allows it. */
import type { Transform } from 'node:stream';
import type { ParsedRequest } from '../../request/parse-request.js';
import { hasDirective } from '../cache-rules.js';
import { headerValue, mapHeaders, type HeaderList } from '../raw-headers.js';
import { appEtags, changedPageHeaders } from './changed-page-headers.js';
import { codingOf, onlyKnownCodings } from './compression.js';
import { charsetOf } from './page-encoding.js';
import { isSandboxed, parsePolicies, parsePolicy, permission, SCRIPT_NAME } from './security-policy.js';
import { TagInserter } from './tag-inserter.js';

/** Why a page goes without the script. */
export type Obstacle = 'policy' | 'no-transform' | 'encoding';

const LENGTH_UNKNOWN = { added: undefined };

function isShownAsPage(status: number, list: HeaderList): boolean {
  const redirects = status >= 300 && status < 400 && headerValue(list, 'location') !== undefined;
  if (redirects || status === 204 || status === 205 || status === 206) return false;
  return (
    /^text\/html\s*(?:[;,]|$)/i.test(headerValue(list, 'content-type') ?? '') &&
    /^(?:inline\b|filename|$)/i.test(headerValue(list, 'content-disposition') ?? '')
  );
}

export class PageInjection {
  private readonly request: ParsedRequest;
  private readonly folder: string;
  private readonly report: (obstacle: Obstacle) => void;

  /** `prefix` is the session address's path. */
  constructor(request: ParsedRequest, prefix: string, report: (obstacle: Obstacle) => void) {
    this.request = request;
    this.folder = `${prefix}_ticket/`;
    this.report = report;
  }

  /** Asks the app for a coding that can be unpacked, and for a 304 only if the client's copy has the script. */
  requestHeaders(list: HeaderList): HeaderList {
    const reads = this.request.method === 'GET' || this.request.method === 'HEAD';
    return mapHeaders(list, (key, value) => {
      if (key === 'accept-encoding') return onlyKnownCodings(value);
      if (reads && key === 'if-none-match') return appEtags(value);
      return reads && key === 'if-modified-since' ? undefined : value;
    });
  }

  /**
   * Returns the streams that the body must pass through in turn, which are none if it stays as it is.
   * `sendHeaders` is called once: at once if there are no streams, else before their first output.
   */
  respond(status: number, list: HeaderList, sendHeaders: (list: HeaderList) => void): Transform[] {
    const confirmsCopy = status === 304 && appEtags(this.request.headers['if-none-match']) !== undefined;
    const changes = status !== 304 && isShownAsPage(status, list) && this.mayChange(list);
    const coding = codingOf(headerValue(list, 'content-encoding'));
    if (!changes || !coding || this.request.method === 'HEAD') {
      sendHeaders(changes || confirmsCopy ? changedPageHeaders(list, LENGTH_UNKNOWN) : list);
      return [];
    }
    const [unpack, pack] = [coding.unpack(), coding.pack()];
    const inserter = new TagInserter({
      charset: charsetOf(headerValue(list, 'content-type') ?? ''),
      tagFor: (metaPolicies) => this.tag(list, metaPolicies),
      onStart: (change) =>
        sendHeaders(change.added === 0 && pack.length === 0 ? list : changedPageHeaders(list, change)),
    });
    return [...unpack, inserter, ...pack];
  }

  private mayChange(list: HeaderList): boolean {
    if (hasDirective(headerValue(list, 'cache-control'), 'no-transform')) this.report('no-transform');
    else if (!codingOf(headerValue(list, 'content-encoding'))) this.report('encoding');
    else return this.tag(list, []) !== '';
    return false;
  }

  /** Empty if a policy forbids the script. */
  private tag(list: HeaderList, metaPolicies: readonly string[]): string {
    const { hostname, hostPort } = this.request;
    const inHeader = parsePolicies(headerValue(list, 'content-security-policy'));
    const allowed = permission(
      [...inHeader, ...metaPolicies.map(parsePolicy)],
      parsePolicies(headerValue(list, 'content-security-policy-report-only')),
      { hostname, hostPort, path: this.folder },
    );
    // Browsers ignore `sandbox` in a meta tag.
    if (!allowed || inHeader.some(isSandboxed)) {
      this.report('policy');
      return '';
    }
    const src = (this.folder + SCRIPT_NAME).replace(/["&<]/g, (character) => `&#${character.charCodeAt(0)};`);
    return `<script src="${src}"${allowed.nonce === undefined ? '' : ` nonce="${allowed.nonce}"`}></script>`;
  }
}
