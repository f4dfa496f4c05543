import { ApiError } from './store.js';

/** A longer Retry-After is cut to this, so that one wrong header cannot stop the operator for good. */
const MAX_RETRY_AFTER_MS = 60_000;

export interface BackOff {
  readonly firstMs: number;
  readonly maxMs: number;
}

/** The wait after so many failures in a row: it doubles up to a cap, unless the server asked for more. */
export function delayAfter(failures: number, { firstMs, maxMs }: BackOff, error?: unknown): number {
  const askedMs = error instanceof ApiError ? (error.retryAfterSeconds ?? 0) * 1000 : 0;
  return Math.max(Math.min(firstMs * 2 ** (failures - 1), maxMs), Math.min(askedMs, MAX_RETRY_AFTER_MS));
}
