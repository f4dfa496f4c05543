import { setTimeout as sleep } from 'node:timers/promises';

/** Repeats `check` until it does not throw, and returns its value. Past the timeout it throws its last error. */
export async function eventually<T>(
  check: () => T | Promise<T>,
  timeoutMs = 15_000,
  longestPauseMs = 100,
): Promise<T> {
  const deadline = performance.now() + timeoutMs;
  for (let pauseMs = 5; ; pauseMs = Math.min(pauseMs * 2, longestPauseMs)) {
    const isLastTry = performance.now() >= deadline;
    try {
      return await check();
    } catch (error) {
      if (isLastTry) throw error;
    }
    await sleep(pauseMs);
  }
}
