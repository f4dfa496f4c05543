/** The content codings in which a page can be changed. It is unpacked, and packed again in the same coding. */
import { Transform } from 'node:stream';
import * as zlib from 'node:zlib';
import { itemsOf } from '../raw-headers.js';
import { Gunzip } from './gunzip.js';

export interface Coding {
  unpack(): Transform[];
  pack(): Transform[];
  /** The memory that those streams may take, for a page that starts with this byte. */
  memoryFor(firstByte: number): number;
}

const { constants } = zlib;
/** Browsers show a page whose compressed stream stops short, so that is no error here. */
const UNPACK = { finishFlush: constants.Z_SYNC_FLUSH, chunkSize: 64 * 1024 };
/** Each chunk leaves at once, so that a page that the app streams still streams. */
const PACK = { flush: constants.Z_SYNC_FLUSH, level: constants.Z_BEST_SPEED };
const ZLIB_HEADER = Buffer.from([0x78, 0x9c]);
const ZLIB_BYTES = 512 * 1024;
/** Apart from the window. */
const BROTLI_BYTES = 1024 * 1024;

/** A brotli stream starts with the size of its window, which is up to 16 MiB (RFC 7932, 9.1). */
function brotliWindowBytes(firstByte: number): number {
  return 2 ** (firstByte & 1 ? 17 + ((firstByte >> 1) & 7) : 16);
}

/** Some servers send "deflate" without its zlib header, and browsers accept that. */
function withZlibHeader(): Transform {
  let first = true;
  return new Transform({
    transform(chunk: Buffer, _encoding, done): void {
      if (first && ((chunk[0] ?? 0) & 0x0f) !== 8) this.push(ZLIB_HEADER);
      first &&= chunk.length === 0;
      done(null, chunk);
    },
  });
}

const GZIP: Coding = {
  unpack: () => [new Gunzip(UNPACK)],
  pack: () => [zlib.createGzip(PACK)],
  memoryFor: () => ZLIB_BYTES,
};

const CODINGS = new Map<string, Coding>([
  ['gzip', GZIP],
  ['x-gzip', GZIP],
  [
    'deflate',
    {
      unpack: () => [withZlibHeader(), zlib.createInflate(UNPACK)],
      pack: () => [zlib.createDeflate(PACK)],
      memoryFor: () => ZLIB_BYTES,
    },
  ],
  [
    'br',
    {
      unpack: () => [
        zlib.createBrotliDecompress({ ...UNPACK, finishFlush: constants.BROTLI_OPERATION_FLUSH }),
      ],
      pack: () => [
        zlib.createBrotliCompress({
          flush: constants.BROTLI_OPERATION_FLUSH,
          params: { [constants.BROTLI_PARAM_QUALITY]: 1 },
        }),
      ],
      memoryFor: (firstByte) => BROTLI_BYTES + brotliWindowBytes(firstByte),
    },
  ],
]);

/** Undefined for one that cannot be unpacked here. */
export function codingOf(contentEncoding: string | undefined): Coding | 'identity' | undefined {
  const name = contentEncoding?.toLowerCase() || 'identity';
  return name === 'identity' ? name : CODINGS.get(name);
}

/** An Accept-Encoding without the codings that cannot be unpacked here, such as zstd. */
export function onlyKnownCodings(acceptEncoding: string): string {
  const offered = itemsOf(acceptEncoding);
  const known = offered.filter((item) => codingOf(item.split(';', 1)[0]?.trim()));
  return known.length === offered.length ? acceptEncoding : known.join(', ') || 'identity';
}
