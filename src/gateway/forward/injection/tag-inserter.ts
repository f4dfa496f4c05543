import { Transform, type TransformCallback } from 'node:stream';
import { HeadScanner } from './head-scanner.js';
import { displacedCharset, encodingOf, LONGEST_MARK } from './page-encoding.js';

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
  /** The head is too long to search, so the page stays as it is. */
  readonly onTooLong: () => void;
}

/** The part of a page that is being held back. Positions count bytes from the page's start. */
class HeldBytes {
  start = 0;
  end = 0;
  /** Doubles when it is full, so that many small chunks are not copied again and again. */
  private store: Buffer = Buffer.alloc(0);

  add(chunk: Buffer): void {
    const length = this.end - this.start;
    const needed = length + chunk.length;
    if (length === 0) this.store = chunk;
    else if (needed <= this.store.length) chunk.copy(this.store, length);
    else this.store = Buffer.concat([this.store.subarray(0, length), chunk], 2 * needed);
    this.end += chunk.length;
  }

  between(from: number, to = this.end): Buffer {
    return this.store.subarray(from - this.start, to - this.start);
  }

  takeUpTo(position: number): Buffer {
    const taken = this.between(this.start, position);
    this.store = position < this.end ? this.store.subarray(taken.length) : Buffer.alloc(0);
    this.start = position;
    return taken;
  }
}

/** Passes an uncompressed page on with one tag added. It holds back only what the next chunk is needed to judge. */
export class TagInserter extends Transform {
  private readonly held = new HeldBytes();
  private readonly scanner = new HeadScanner((from, to) => this.textBetween(from, to));
  private format: ReturnType<typeof encodingOf> | undefined;
  private started = false;
  private settled = false;

  constructor(private readonly options: TagInserterOptions) {
    super();
  }

  override _transform(chunk: Buffer, _encoding: string, done: TransformCallback): void {
    if (this.settled) return done(null, chunk);
    this.held.add(chunk);
    if (this.held.end >= LONGEST_MARK) this.advance(false);
    done();
  }

  override _flush(done: TransformCallback): void {
    if (this.held.end === 0) this.start({ added: 0 });
    else if (!this.settled) this.advance(true);
    done();
  }

  private advance(atEnd: boolean): void {
    const { held, scanner, options } = this;
    const place = scanner.scan(this.textBetween(scanner.position));
    const at = this.positionOf(scanner.before);
    this.settled = place === 'here' || place === 'too-long' || atEnd;
    if (!this.settled) {
      if (at === held.start) return;
      this.start({ added: undefined });
      return void this.push(held.takeUpTo(at));
    }
    if (place === 'too-long') options.onTooLong();
    const { encoding, markBytes } = this.pageFormat();
    const fits = place === 'here' || place === 'between-tags';
    const tag = encoding.encode(fits ? options.tagFor([...scanner.policies]) : '');
    scanner.policies.clear();
    const reliesOnMeta = !this.started && options.charset === undefined && markBytes === 0;
    this.start({
      added: tag.length,
      charset: reliesOnMeta ? displacedCharset(held.between(0), at, tag.length) : undefined,
    });
    this.push(Buffer.concat([held.takeUpTo(at), tag, held.takeUpTo(held.end)]));
  }

  private pageFormat(): ReturnType<typeof encodingOf> {
    return (this.format ??= encodingOf(this.held.between(0), this.options.charset));
  }

  /** The position in bytes that follows this many characters. */
  private positionOf(characters: number): number {
    const { encoding, markBytes } = this.pageFormat();
    return markBytes + characters * encoding.width;
  }

  /** Without `to`, up to the last character that has come. */
  private textBetween(from: number, to?: number): string {
    const bytes = this.held.between(
      this.positionOf(from),
      to === undefined ? undefined : this.positionOf(to),
    );
    return this.pageFormat().encoding.decode(bytes);
  }

  private start(change: PageChange): void {
    if (this.started) return;
    this.started = true;
    this.options.onStart(change);
  }
}
