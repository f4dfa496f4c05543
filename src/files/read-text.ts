import { isUtf8 } from 'node:buffer';
import { createReadStream } from 'node:fs';
import { stat } from 'node:fs/promises';
import { InputError, unreadable } from './input-error.js';
import { MAX_BYTES, MAX_MEGABYTES } from './limits.js';

export interface Text {
  /** Lines end in "\n", and no byte-order mark is left. */
  readonly text: string;
  /** Whether bytes that fit no character were replaced by U+FFFD. */
  readonly lossy: boolean;
}

async function readBytes(path: string, file: string): Promise<Buffer> {
  const tooLarge = new InputError(
    `${file}: is larger than the limit of ${MAX_MEGABYTES} MB; split it into smaller files`,
  );
  if (path !== '-' && (await stat(path)).size > MAX_BYTES) throw tooLarge;
  const chunks: Buffer[] = [];
  let size = 0;
  // A pipe or a device tells no size, and may never end.
  for await (const chunk of (path === '-'
    ? process.stdin
    : createReadStream(path)) as AsyncIterable<Buffer>) {
    size += chunk.length;
    if (size > MAX_BYTES) throw tooLarge;
    chunks.push(chunk);
  }
  return Buffer.concat(chunks);
}

/** With no byte-order mark, UTF-16 shows in the zero byte of its first character, which YAML keeps to ASCII. */
export function encodingOf([first, second]: Buffer): string {
  if ((first === 0xff && second === 0xfe) || (first !== 0 && second === 0)) return 'utf-16le';
  if ((first === 0xfe && second === 0xff) || (first === 0 && second !== 0)) return 'utf-16be';
  return 'utf-8';
}

/** Reads a file, or standard input for `-`. Messages call it `file`. */
export async function readText(path: string, file: string): Promise<Text> {
  const bytes = await readBytes(path, file).catch((error: unknown) => {
    throw unreadable(file, error);
  });
  const encoding = encodingOf(bytes);
  const decoded = new TextDecoder(encoding).decode(bytes);
  if (decoded.includes('\0')) {
    throw new InputError(`${file}: is binary, or text in neither UTF-8 nor UTF-16; save it as UTF-8 text`);
  }
  return {
    // Files that were joined with `cat` carry a byte-order mark at the start of each part.
    text: decoded.replaceAll(/\r\n?/g, '\n').replaceAll(/^\uFEFF+/gm, ''),
    lossy: encoding === 'utf-8' ? !isUtf8(bytes) : decoded.includes('\uFFFD'),
  };
}
