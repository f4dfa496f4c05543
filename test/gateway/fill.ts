import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';

export const MB = 1024 * 1024;

/** Writes up to `limit` bytes, and resolves with the count once the stream has taken nothing for a while. */
export async function fill(stream, limit) {
  const chunk = Buffer.alloc(MB / 4);
  for (let sent = 0; sent < limit;) {
    sent += chunk.length;
    if (
      !stream.write(chunk) &&
      (await Promise.race([once(stream, 'drain'), sleep(300, 'full')])) === 'full'
    ) {
      return sent;
    }
  }
  return limit;
}
