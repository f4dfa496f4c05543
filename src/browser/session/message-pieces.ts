/** Turns the page's messages into pieces, and pieces into messages. */
import { CLOSE, FIN, Opcode, PAGE_PIECE_BYTES, type Piece } from '../../pool/script-protocol/resume.js';

export const encoder = new TextEncoder();
const decoder = new TextDecoder('utf-8', { ignoreBOM: true, fatal: true });

export interface Message {
  readonly opcode: number;
  readonly bytes: Uint8Array;
}

/** Like `WebSocket.send`, this takes anything that is not binary for text. */
export function messageOf(data: unknown): Message {
  if (ArrayBuffer.isView(data)) {
    return { opcode: Opcode.binary, bytes: new Uint8Array(data.buffer, data.byteOffset, data.byteLength) };
  }
  return typeOf(data) === 'ArrayBuffer'
    ? { opcode: Opcode.binary, bytes: new Uint8Array(data as ArrayBuffer) }
    : { opcode: Opcode.text, bytes: encoder.encode(String(data)) };
}

export function isBlob(data: unknown): data is Blob {
  return ['Blob', 'File'].includes(typeOf(data));
}

/** `instanceof` fails for an object from another frame. */
function typeOf(data: unknown): string {
  return Object.prototype.toString.call(data).slice('[object '.length, -1);
}

/** The pieces are copies, so the page may reuse its buffer at once. */
export function cut({ opcode, bytes }: Message): Piece[] {
  const pieces: Piece[] = [];
  let start = 0;
  do {
    const end = Math.min(start + PAGE_PIECE_BYTES, bytes.length);
    const piece = new Uint8Array(1 + end - start);
    piece[0] = (start === 0 ? opcode : Opcode.continuation) | (end === bytes.length ? FIN : 0);
    piece.set(bytes.subarray(start, end), 1);
    pieces.push(piece);
    start = end;
  } while (start < bytes.length);
  return pieces;
}

/** What a piece counts for in `bufferedAmount`. */
export function payloadBytesOf(piece: Piece): number {
  return piece[0] === CLOSE ? 0 : piece.length - 1;
}

/** Undefined if the bytes are not valid UTF-8. */
export function decode(bytes: Uint8Array): string | undefined {
  try {
    return decoder.decode(bytes);
  } catch {
    return undefined;
  }
}

/** Joins the pieces of one message. Undefined for a text that is not valid UTF-8. */
export function join(
  pieces: readonly Piece[],
  binaryType: BinaryType,
): string | ArrayBuffer | Blob | undefined {
  const bytes = new Uint8Array(pieces.reduce((sum, piece) => sum + piece.length - 1, 0));
  let at = 0;
  for (const piece of pieces) {
    bytes.set(piece.subarray(1), at);
    at += piece.length - 1;
  }
  if (((pieces[0]?.[0] ?? 0) & ~FIN) === Opcode.text) return decode(bytes);
  return binaryType === 'blob' ? new Blob([bytes]) : bytes.buffer;
}
