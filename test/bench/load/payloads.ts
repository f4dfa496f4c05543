/** What the load and the backend send, and so what each expects of the other. */
import assert from 'node:assert/strict';
import { createHash } from 'node:crypto';
import { Readable } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';

export const MB = 1e6;

const noise = (outputLength: number) => createHash('shake128', { outputLength }).update('bench').digest();

export const PAGE = noise(512).toString('hex');

export const HTML = `<!doctype html><html><head><meta charset="utf-8"><title>App</title></head><body>${noise(25_000).toString('hex')}</body></html>`;

export const MESSAGE = noise(64);
const MASK = [1, 2, 3, 4];
/** One binary WebSocket message, as a client frames it and as a server does. */
export const CALL = Buffer.from([
  0x82,
  0x80 | MESSAGE.length,
  ...MASK,
  ...MESSAGE.map((byte, at) => byte ^ MASK[at % 4]),
]);
export const ECHO = Buffer.from([0x82, MESSAGE.length, ...MESSAGE]);

/** A large body is this, over and over. */
export const BLOCK = noise(MB);

export const largeBody = (megabytes: number) => Readable.from(Array<Buffer>(megabytes).fill(BLOCK));

/** Takes the chunks of a stream that must repeat `pattern`, and returns how many bytes have come. */
export function expectRepeats(pattern: Buffer): (chunk: Buffer) => number {
  let total = 0;
  return (chunk) => {
    for (let done = 0; done < chunk.length;) {
      const at = total % pattern.length;
      const length = Math.min(chunk.length - done, pattern.length - at);
      if (chunk.compare(pattern, at, at + length, done, done + length) !== 0)
        assert.fail(`The stream is wrong after ${total} bytes`);
      done += length;
      total += length;
    }
    return total;
  };
}

const SLOW = { stallMs: 2000, bytesPerMs: 0.2 * MB };

/** Reads nothing for 2 s, then at most 200 MB/s. Resolves to the length of the large body that it has checked. */
export async function readSlowly(stream: Readable): Promise<number> {
  await sleep(SLOW.stallMs);
  const check = expectRepeats(BLOCK);
  const start = performance.now();
  let total = 0;
  for await (const chunk of stream) {
    total = check(chunk);
    const aheadMs = total / SLOW.bytesPerMs - (performance.now() - start);
    if (aheadMs > 10) await sleep(aheadMs);
  }
  return total;
}
