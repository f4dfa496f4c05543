/** The content codings in which a page can be changed. It is unpacked, and packed again in the same coding. */
import { Transform } from 'node:stream';
import * as zlib from 'node:zlib';
import { itemsOf } from '../raw-headers.js';

export interface Coding {
  unpack(): Transform[];
  pack(): Transform[];
}

const { constants } = zlib;
/** Browsers show a page whose compressed stream stops short, so that is no error here. */
const UNPACK = { finishFlush: constants.Z_SYNC_FLUSH, chunkSize: 64 * 1024 };
/** Each chunk leaves at once, so that a page that the app streams still streams. */
const PACK = { flush: constants.Z_SYNC_FLUSH, level: constants.Z_BEST_SPEED };
const ZLIB_HEADER = Buffer.from([0x78, 0x9c]);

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

const GZIP: Coding = { unpack: () => [zlib.createGunzip(UNPACK)], pack: () => [zlib.createGzip(PACK)] };

const CODINGS = new Map<string, Coding>([
  ['identity', { unpack: () => [], pack: () => [] }],
  ['gzip', GZIP],
  ['x-gzip', GZIP],
  [
    'deflate',
    { unpack: () => [withZlibHeader(), zlib.createInflate(UNPACK)], pack: () => [zlib.createDeflate(PACK)] },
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
    },
  ],
]);

export function codingOf(contentEncoding: string | undefined): Coding | undefined {
  return CODINGS.get(contentEncoding?.toLowerCase() || 'identity');
}

/** An Accept-Encoding without the codings that cannot be unpacked here, such as zstd. */
export function onlyKnownCodings(acceptEncoding: string): string {
  const offered = itemsOf(acceptEncoding);
  const known = offered.filter((item) => codingOf(item.replace(/\s*;.*/, '')));
  return known.length === offered.length ? acceptEncoding : known.join(', ') || 'identity';
}
