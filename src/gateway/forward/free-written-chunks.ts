/**
 * Node.js reads each chunk of a stream into memory of its own, which only a garbage collection gives back. A large
 * body would set off a full collection every few dozen megabytes, and those cost as much as the forwarding itself.
 */
import { MessageChannel } from 'node:worker_threads';

/** Freeing a smaller chunk costs more than it saves. */
const LEAST_BYTES = 16 * 1024;

/** Memory that is transferred to a closed port is freed at once. Node.js 20 lacks `ArrayBuffer.transfer`. */
const { port1: nowhere } = new MessageChannel();
nowhere.close();

/**
 * A callback for the write that passes `chunk` on. It empties the chunk, so nothing else may still need it.
 * Undefined for a chunk that is small, or shares its memory.
 */
export function freeOnceWritten(chunk: Buffer): ((error?: Error | null) => void) | undefined {
  const { buffer } = chunk;
  if (chunk.length < LEAST_BYTES || chunk.length !== buffer.byteLength) return undefined;
  return (error) => {
    if (!error) nowhere.postMessage(undefined, [buffer as ArrayBuffer]);
  };
}
