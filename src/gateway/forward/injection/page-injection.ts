/** Puts the session script's tag into the answer to one page load, if that answer is a page which allows it. */
import type { ServerResponse } from 'node:http';
import { Transform, type Writable } from 'node:stream';
import type { ParsedRequest } from '../../request/parse-request.js';
import { hasDirective } from '../cache-rules.js';
import { headerValue, mapHeaders, type HeaderList } from '../raw-headers.js';
import { appEtags, changedPageHeaders } from './changed-page-headers.js';
import { codingOf, onlyKnownCodings, type Coding } from './compression.js';
import { charsetOf } from './page-encoding.js';
import { isSandboxed, parsePolicies, parsePolicy, permission, SCRIPT_NAME } from './security-policy.js';
import { TagInserter, type PageChange } from './tag-inserter.js';

/** Why a page goes without the script. */
export type Obstacle = 'policy' | 'no-transform' | 'encoding' | 'too-long' | 'no-memory' | 'damaged';

export interface PageInjectionOptions {
  readonly request: ParsedRequest;
  /** The session address's path. */
  readonly prefix: string;
  /** As `UnpackBudget.reserve`, for this page's ticket. */
  readonly reserve: (bytes: number, onDecided: (granted: boolean) => void) => () => void;
  readonly report: (obstacle: Obstacle) => void;
  readonly onInjected: () => void;
}

/** The way to the client. */
export interface PageOutput {
  readonly res: ServerResponse;
  readonly sendHeaders: (list: HeaderList) => void;
  /** Pipes these streams into each other, and the last into `res`. */
  readonly pipe: (streams: readonly Transform[]) => void;
}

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

  constructor(private readonly options: PageInjectionOptions) {
    this.request = options.request;
    this.folder = `${options.prefix}_ticket/`;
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

  /** Returns where to write the app's body. The headers are sent once, ahead of the first output. */
  respond(status: number, list: HeaderList, output: PageOutput): Writable {
    const confirmsCopy = status === 304 && appEtags(this.request.headers['if-none-match']) !== undefined;
    const changes = status !== 304 && isShownAsPage(status, list) && this.mayChange(list);
    const coding = codingOf(headerValue(list, 'content-encoding'));
    if (!changes || !coding || this.request.method === 'HEAD') {
      output.sendHeaders(changes || confirmsCopy ? changedPageHeaders(list, LENGTH_UNKNOWN) : list);
      return output.res;
    }
    if (coding !== 'identity') return this.changeCompressed(list, coding, output);
    const inserter = this.inserter(list, (change) =>
      output.sendHeaders(change.added === 0 ? list : changedPageHeaders(list, change)),
    );
    output.pipe([inserter]);
    return inserter;
  }

  /** The page's first byte tells how much memory it needs. Until that is granted or refused, nothing reads the page. */
  private changeCompressed(list: HeaderList, coding: Coding, output: PageOutput): Writable {
    const { reserve, report } = this.options;
    const passUnchanged = (): void => {
      output.sendHeaders(list);
      output.pipe([input]);
    };
    const onDecided = (granted: boolean): void => {
      if (granted) {
        const inserter = this.inserter(list, (change) =>
          output.sendHeaders(changedPageHeaders(list, change)),
        );
        const unpackers = coding.unpack().map((stream) => stream.once('error', () => report('damaged')));
        return output.pipe([input, ...unpackers, inserter, ...coding.pack()]);
      }
      report('no-memory');
      passUnchanged();
    };
    let free: (() => void) | undefined;
    const input = new Transform({
      transform(chunk: Buffer, _encoding, done): void {
        if (chunk[0] !== undefined) free ??= reserve(coding.memoryFor(chunk[0]), onDecided);
        done(null, chunk);
      },
      flush(done): void {
        if (!free) passUnchanged();
        done();
      },
    });
    output.res.once('close', () => {
      input.destroy();
      free?.();
    });
    return input;
  }

  private inserter(list: HeaderList, onStart: (change: PageChange) => void): TagInserter {
    const { report, onInjected } = this.options;
    return new TagInserter({
      charset: charsetOf(headerValue(list, 'content-type') ?? ''),
      tagFor: (metaPolicies) => {
        const tag = this.tag(list, metaPolicies);
        if (tag !== '') onInjected();
        return tag;
      },
      onStart,
      onTooLong: () => report('too-long'),
    });
  }

  private mayChange(list: HeaderList): boolean {
    if (hasDirective(headerValue(list, 'cache-control'), 'no-transform')) this.options.report('no-transform');
    else if (!codingOf(headerValue(list, 'content-encoding'))) this.options.report('encoding');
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
      this.options.report('policy');
      return '';
    }
    const src = (this.folder + SCRIPT_NAME).replace(/["&<]/g, (character) => `&#${character.charCodeAt(0)};`);
    return `<script src="${src}"${allowed.nonce === undefined ? '' : ` nonce="${allowed.nonce}"`}></script>`;
  }
}
