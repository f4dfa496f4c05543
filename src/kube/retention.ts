import { ApiError, type Kind } from './store.js';

/** What an informer keeps of the objects that it reads. */
export interface Retention<T> {
  /** Reduces an object to what is worth its memory. `cached` is its earlier version, if there is one. */
  readonly keep?: (object: T, cached: T | undefined) => T;
  /** Whether more of this object is wanted by now than was kept. The next list then keeps it anew. */
  readonly isIncomplete?: (cached: T) => boolean;
  /** The informer fails while its objects would take more than this. Unset: no limit. */
  readonly maxMiB?: number;
}

export const MIB = 2 ** 20;
const BYTES_PER_VALUE = 16;
/** Finding out again means reading all those objects again. */
const RETRY_SECONDS = 30;

/** Roughly the memory that a JSON value takes. */
export function bytesOf(value: unknown): number {
  if (value === undefined) return 0;
  if (typeof value === 'string') return BYTES_PER_VALUE + value.length;
  let bytes = BYTES_PER_VALUE;
  if (typeof value === 'object' && value !== null)
    for (const [key, inner] of Object.entries(value)) bytes += key.length + bytesOf(inner);
  return bytes;
}

export function tooLarge({ kind }: Kind, maxMiB: number): ApiError {
  const message = `its ${kind}s would take more than ${maxMiB} MiB of the operator's memory. Delete some, or make them smaller`;
  return new ApiError(413, message, RETRY_SECONDS);
}
