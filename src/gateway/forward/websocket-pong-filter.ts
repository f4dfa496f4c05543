/** The gateway's own pings, and the removal of their answers: some VNC servers close on a pong they did not ask for. */
import { randomBytes } from 'node:crypto';

/** A pong repeats its ping's payload. A random one tells ours from the app's, and from another gateway's. */
const PAYLOAD = randomBytes(8);
export const PING = Buffer.from([0x89, PAYLOAD.length, ...PAYLOAD]);

/** A client's frame has two bytes of header and four of mask (RFC 6455, 5.2). */
const MASKED_LENGTH = 0x80 | PAYLOAD.length;
const PONG_BYTES = 6 + PAYLOAD.length;
const NOTHING = Buffer.alloc(0);

function hasOurPayload(frame: Buffer): boolean {
  return PAYLOAD.every((byte, index) => byte === ((frame[6 + index] ?? 0) ^ (frame[2 + (index % 4)] ?? 0)));
}

/** Takes the answers to `PING` out of what a client sends. */
export class WebSocketPongFilter {
  /** The start of a pong that may turn out to be ours. */
  private held: Buffer = NOTHING;

  /** `pongs` says where in `chunk` a pong starts. Returns the bytes for the app. */
  filter(chunk: Buffer, pongs: readonly number[]): Buffer {
    const { held } = this;
    if (pongs.length === 0 && held.length === 0) return chunk;
    const bytes = Buffer.concat([held, chunk]);
    const starts = [...(held.length > 0 ? [0] : []), ...pongs.map((at) => held.length + at)];
    const kept: Buffer[] = [];
    let from = 0;
    this.held = NOTHING;
    for (const start of starts) {
      const frame = bytes.subarray(start, start + PONG_BYTES);
      if (frame.length > 1 && frame[1] !== MASKED_LENGTH) continue;
      if (frame.length < PONG_BYTES) this.held = Buffer.from(frame);
      else if (!hasOurPayload(frame)) continue;
      kept.push(bytes.subarray(from, start));
      from = start + frame.length;
    }
    return Buffer.concat([...kept, bytes.subarray(from)]);
  }
}
