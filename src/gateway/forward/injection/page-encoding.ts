/** How a page's characters are written as bytes, as far as finding tags and adding one requires. */

export interface PageEncoding {
  /** Bytes for each character of `decode`. */
  readonly width: 1 | 2;
  decode(bytes: Buffer): string;
  encode(text: string): Buffer;
}

/** In UTF-8 and the older encodings alike, markup is plain ASCII, and the other bytes need not be understood. */
const ASCII_BASED: PageEncoding = {
  width: 1,
  decode: (bytes) => bytes.toString('latin1'),
  encode: (text) => Buffer.from(text, 'latin1'),
};
const UTF16_LE: PageEncoding = {
  width: 2,
  decode: (bytes) => bytes.toString('utf16le'),
  encode: (text) => Buffer.from(text, 'utf16le'),
};
const UTF16_BE: PageEncoding = {
  width: 2,
  decode: (bytes) => UTF16_LE.decode(Buffer.from(bytes.subarray(0, bytes.length & ~1)).swap16()),
  encode: (text) => UTF16_LE.encode(text).swap16(),
};

const BYTE_ORDER_MARKS = [
  ['\xef\xbb\xbf', ASCII_BASED],
  ['\xff\xfe', UTF16_LE],
  ['\xfe\xff', UTF16_BE],
] as const;
export const LONGEST_MARK = 3;

/** Browsers look for `<meta charset>` in this many bytes. */
const PRESCAN_BYTES = 1024;
const META_TAG = /<meta\s[^>]*>/gi;
const CHARSET = /charset\s*=[\s"']*([\w:.-]+)/i;

export function charsetOf(contentType: string): string | undefined {
  return /;\s*charset="?([^\s";]+)/i.exec(contentType)?.[1]?.toLowerCase();
}

/** A byte order mark counts for more than the header's `charset`. `markBytes` is its length, or 0. */
export function encodingOf(
  start: Buffer,
  charset: string | undefined,
): { encoding: PageEncoding; markBytes: number } {
  const first = start.toString('latin1', 0, LONGEST_MARK);
  const marked = BYTE_ORDER_MARKS.find(([mark]) => first.startsWith(mark));
  if (marked) return { encoding: marked[1], markBytes: marked[0].length };
  if (charset === 'utf-16be') return { encoding: UTF16_BE, markBytes: 0 };
  return { encoding: charset === 'utf-16' || charset === 'utf-16le' ? UTF16_LE : ASCII_BASED, markBytes: 0 };
}

/** The charset of a `<meta>` that browsers would no longer find once `added` bytes are put in at `at`. */
export function displacedCharset(start: Buffer, at: number, added: number): string | undefined {
  const text = start.toString('latin1', 0, PRESCAN_BYTES);
  const markup = text.replace(/<!--.*?-->/gs, (comment) => ' '.repeat(comment.length));
  const meta = [...markup.matchAll(META_TAG)].find(([tag]) => CHARSET.test(tag));
  if (!meta || meta.index < at || meta.index + meta[0].length + added <= PRESCAN_BYTES) return undefined;
  // A page whose tags can be read as ASCII is not in UTF-16, and browsers take that claim to mean UTF-8.
  return CHARSET.exec(meta[0])?.[1]?.replace(/^utf-16.*/i, 'utf-8');
}
