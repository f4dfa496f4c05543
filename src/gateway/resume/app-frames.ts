/**
 * Reads and writes the frames on the app's side (RFC 6455, 5.2). `ws` would collect each message whole, and an app
 * may send one of hundreds of megabytes.
 */
import { randomInt } from 'node:crypto';
import { FIN, Opcode, type Piece } from '../../pool/script-protocol/resume.js';

/** Takes 4 s at 32 kbit/s, well within the silence that the script allows. */
const PIECE_BYTES = 16 * 1024;
const MASKED = 0x80;
const NOTHING: Buffer = Buffer.alloc(0);
const DATA_HEADS = new Set<number>(
  [Opcode.continuation, Opcode.text, Opcode.binary].flatMap((opcode) => [opcode, FIN | opcode]),
);
const CONTROL_HEADS = new Set([Opcode.close, Opcode.ping, Opcode.pong].map((opcode) => FIN | opcode));

export const MAX_CONTROL_BYTES = 125;

export function isData(piece: Uint8Array): boolean {
  return DATA_HEADS.has(piece[0] ?? -1);
}

/** Cuts the app's bytes into pieces. A control frame is always one piece. */
export class FrameReader {
  private input = NOTHING;
  private at = 0;
  /** The first byte of the current frame. It becomes a continuation once a piece has been cut. */
  private head: number | undefined;
  private remaining = 0;

  push(chunk: Buffer): void {
    this.input = this.at < this.input.length ? Buffer.concat([this.input.subarray(this.at), chunk]) : chunk;
    this.at = 0;
  }

  /** Undefined when more bytes are needed. */
  next(): Piece | 'malformed' | undefined {
    if (this.head === undefined && !this.readHeader()) return 'malformed';
    const { head, remaining, input, at } = this;
    if (head === undefined) return undefined;
    const size = Math.min(remaining, input.length - at, PIECE_BYTES);
    const last = size === remaining;
    if (!last && (size === 0 || CONTROL_HEADS.has(head))) return undefined;

    // Not from Node's pool, where a small piece that is kept would keep 8 KiB alive.
    const piece = Buffer.allocUnsafeSlow(1 + size);
    piece[0] = last ? head : head & ~FIN;
    this.at += input.copy(piece, 1, at, at + size);
    this.remaining -= size;
    this.head = last ? undefined : head & FIN;
    if (this.at === input.length) this.push(NOTHING);
    return piece;
  }

  /** Sets `head` if the whole header is there. False if no server may send such a frame. */
  private readHeader(): boolean {
    const { input, at } = this;
    const head = input[at];
    const length = input[at + 1];
    if (head === undefined || length === undefined) return true;
    const valid = DATA_HEADS.has(head)
      ? length < MASKED
      : CONTROL_HEADS.has(head) && length <= MAX_CONTROL_BYTES;
    if (!valid) return false;
    const end = at + (length < 126 ? 2 : length === 126 ? 4 : 10);
    if (end > input.length) return true;
    this.remaining = length < 126 ? length : 0;
    for (let index = at + 2; index < end; index++)
      this.remaining = this.remaining * 256 + (input[index] ?? 0);
    this.head = head;
    this.at = end;
    return true;
  }
}

/** The masked frame that a client sends for this piece. */
export function frameOf(piece: Uint8Array): Buffer {
  const size = piece.length - 1;
  const maskAt = size < 126 ? 2 : size < 65_536 ? 4 : 10;
  const frame = Buffer.allocUnsafe(maskAt + 4 + size);
  frame[0] = piece[0] ?? 0;
  frame[1] = MASKED | (size < 126 ? size : size < 65_536 ? 126 : 127);
  if (maskAt === 4) frame.writeUInt16BE(size, 2);
  if (maskAt === 10) frame.writeBigUInt64BE(BigInt(size), 2);
  frame.writeUInt32BE(randomInt(2 ** 32), maskAt);
  for (let index = 0; index < size; index++) {
    frame[maskAt + 4 + index] = (piece[1 + index] ?? 0) ^ (frame[maskAt + (index & 3)] ?? 0);
  }
  return frame;
}
