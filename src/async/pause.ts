import { setTimeout as sleep } from 'node:timers/promises';

/** Waits, and ends early but without an error when `signal` fires. */
export async function pause(ms: number, signal?: AbortSignal): Promise<void> {
  await sleep(ms, undefined, { signal }).catch(() => undefined);
}
