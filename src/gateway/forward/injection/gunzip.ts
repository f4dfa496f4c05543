import { Transform, type TransformCallback } from 'node:stream';
import { createInflateRaw, type InflateRaw, type ZlibOptions } from 'node:zlib';

/** Takes one byte at a time. */
type ByteReader<Result = void> = Generator<undefined, Result, number>;

const MAGIC = [0x1f, 0x8b, 8];
const Flag = { headerChecksum: 2, extra: 4, name: 8, comment: 16 } as const;
/** A member's checksum and length. */
const TRAILER_BYTES = 8;

function* skip(count: number): ByteReader {
  for (let left = count; left > 0; left--) yield;
}

/** Reads up to a member's compressed data (RFC 1952, 2.3). False if there is no member. */
function* readHeader(bytesBefore: number): ByteReader<boolean> {
  yield* skip(bytesBefore);
  for (const byte of MAGIC) if ((yield) !== byte) return false;
  const flags = yield;
  yield* skip(6);
  if (flags & Flag.extra) yield* skip((yield) + 256 * (yield));
  if (flags & Flag.name) while ((yield) !== 0);
  if (flags & Flag.comment) while ((yield) !== 0);
  if (flags & Flag.headerChecksum) yield* skip(2);
  return true;
}

/**
 * Unpacks gzip as leniently as Chromium does, which ignores the checksum and any stray bytes after it. Node's Gunzip
 * fails on both, and then also loses the text that it had unpacked from the same chunk.
 */
export class Gunzip extends Transform {
  /** One of these two gets the next bytes. Neither is set once the rest is to be ignored. */
  private header: ByteReader<boolean> | undefined;
  private inflater: InflateRaw | undefined;
  private sawWholeMember = false;
  /** Goes on with the input that `inflater` was given and did not need. */
  private afterMember: (() => void) | undefined;

  constructor(private readonly options: ZlibOptions) {
    super();
    this.expectHeader(0);
  }

  override _transform(chunk: Buffer, _encoding: string, done: TransformCallback): void {
    let at = 0;
    while (this.header && at < chunk.length) {
      const step = this.header.next(chunk[at++] ?? 0);
      if (!step.done) continue;
      this.header = undefined;
      if (step.value) this.startMember();
      else if (!this.sawWholeMember) return done(new Error('the page is not in gzip'));
    }
    const { inflater } = this;
    if (!inflater || at === chunk.length) return done();
    const offset = at - inflater.bytesWritten;
    const usedUpTo = (): number => offset + inflater.bytesWritten;
    this.afterMember = () => this._transform(chunk.subarray(usedUpTo()), 'buffer', done);
    inflater.write(chunk.subarray(at), (error) => {
      // The inflater finds its member's end by having input left over, and then ends by itself.
      if (!error && this.inflater === inflater && usedUpTo() === chunk.length) done();
    });
  }

  override _flush(done: TransformCallback): void {
    if (!this.inflater) return done();
    this.afterMember = done;
    this.inflater.end();
  }

  override _read(size: number): void {
    this.inflater?.resume();
    super._read(size);
  }

  override _destroy(error: Error | null, done: (error: Error | null) => void): void {
    this.inflater?.destroy();
    done(error);
  }

  private expectHeader(bytesBefore: number): void {
    this.header = readHeader(bytesBefore);
    this.header.next();
  }

  private startMember(): void {
    const inflater = createInflateRaw(this.options);
    const leave = (): void => {
      inflater.destroy();
      this.inflater = undefined;
      this.afterMember?.();
    };
    this.inflater = inflater
      .on('data', (text: Buffer) => this.push(text) || inflater.pause())
      .on('error', (error) => (this.sawWholeMember ? leave() : this.destroy(error)))
      .on('end', () => {
        this.sawWholeMember = true;
        this.expectHeader(TRAILER_BYTES);
        leave();
      });
  }
}
