import type { Socket } from 'node:net';

const [ZERO, ONE, TWO, LINE_FEED, RETURN] = [0x30, 0x31, 0x32, 0x0a, 0x0d];
/** Where the status code starts in "HTTP/1.1 100 Continue". */
const STATUS_AT = 'HTTP/1.1 '.length;

/**
 * undici takes a "100 Continue" that it did not ask for as a broken answer, though it skips every other 1xx. Sending
 * the request again another way would have the app act on it twice. So this turns each 100 into a 102, in place,
 * before undici parses it: a stream's `read` emits "data" with the chunk that it is about to return.
 */
export function tolerateUnaskedContinue(socket: Socket): void {
  let written = 0;
  /** The position in the head that is passing. Undefined once it is known to be the final answer's. */
  let at: number | undefined;
  let previous: number | undefined;

  // Paused, the socket does not start to flow for this listener, and only undici reads it.
  socket.pause().on('data', (chunk: Buffer) => {
    // Requests are not pipelined, so the first bytes after one was written begin its answer.
    if (socket.bytesWritten !== written) [written, at] = [socket.bytesWritten, 0];
    for (let index = 0; at !== undefined && index < chunk.length; index += 1) {
      const byte = chunk[index];
      if (at === STATUS_AT + 2 && previous === ZERO && byte === ZERO) chunk[index] = TWO;
      if (at === STATUS_AT && byte !== ONE) at = undefined;
      else at = byte === LINE_FEED && previous === LINE_FEED ? 0 : at + 1;
      if (byte !== RETURN) previous = byte;
    }
  });
}
