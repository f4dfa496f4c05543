import { Transform, type TransformCallback } from 'node:stream';
import { LIMITS } from '../../limits-and-timeouts.js';
import { HeadScanner } from './head-scanner.js';
import { displacedCharset, encodingOf, LONGEST_MARK, type PageEncoding } from './page-encoding.js';

export interface PageChange {
  /** By how many bytes the page grows. Undefined if its first bytes must leave before that is known. */
  readonly added: number | undefined;
  /** Must now be stated in a header, since the tag pushes the page's own statement too far back. */
  readonly charset?: string | undefined;
}

export interface TagInserterOptions {
  /** From the Content-Type header. */
  readonly charset: string | undefined;
  /** Gets the policies of the page's `<meta>` tags. Returns the empty string to leave the page as it is. */
  readonly tagFor: (policies: readonly string[]) => string;
  /** Called once, before the first output. */
  readonly onStart: (change: PageChange) => void;
}

/** Passes an uncompressed page on with one tag added. It holds back only what the next chunk is needed to judge. */
export class TagInserter extends Transform {
  private readonly options: TagInserterOptions;
  private readonly scanner = new HeadScanner();
  private encoding: PageEncoding | undefined;
  private held: Buffer = Buffer.alloc(0);
  private started = false;
  private settled = false;

  constructor(options: TagInserterOptions) {
    super();
    this.options = options;
  }

  override _transform(chunk: Buffer, _encoding: string, done: TransformCallback): void {
    if (this.settled) return done(null, chunk);
    this.held = this.held.length === 0 ? chunk : Buffer.concat([this.held, chunk]);
    if (this.encoding || this.held.length >= LONGEST_MARK) this.advance(false);
    done();
  }

  override _flush(done: TransformCallback): void {
    if (!this.started && this.held.length === 0) this.start({ added: 0 });
    else if (!this.settled) this.advance(true);
    done();
  }

  private advance(atEnd: boolean): void {
    const { held, options } = this;
    const { encoding, markBytes } = this.encoding
      ? { encoding: this.encoding, markBytes: 0 }
      : encodingOf(held, options.charset);
    const { before, place } = this.scanner.scan(encoding.decode(held.subarray(markBytes)));
    const at = markBytes + before * encoding.width;
    this.encoding = encoding;
    this.held = held.subarray(at);
    this.settled = place === 'here' || atEnd || this.held.length > LIMITS.heldPageBytes;
    if (!this.settled) {
      if (at === 0) return;
      this.start({ added: undefined });
      return void this.push(held.subarray(0, at));
    }
    const tag = encoding.encode(place === 'inside' ? '' : options.tagFor([...this.scanner.policies]));
    const reliesOnMeta = options.charset === undefined && markBytes === 0;
    this.start({
      added: tag.length,
      charset: reliesOnMeta ? displacedCharset(held, at, tag.length) : undefined,
    });
    this.push(Buffer.concat([held.subarray(0, at), tag, this.held]));
    this.held = Buffer.alloc(0);
  }

  private start(change: PageChange): void {
    if (this.started) return;
    this.started = true;
    this.options.onStart(change);
  }
}
