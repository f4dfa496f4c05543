/**
 * Shares the one thread among pools. Work whose amount a pool decides runs only for the pool's slice of each turn of the
 * event loop. The rest waits for a later turn, so that other pools' connections are served in between.
 */
const SLICE_MS = 3;

interface Slice {
  readonly endsAt: number;
  /** In order of arrival. */
  readonly waiting: (() => void)[];
}

/** By pool, for those that have worked in this turn. */
const slices = new Map<string, Slice>();

function startSlice(pool: string, waiting: (() => void)[]): Slice {
  const slice = { endsAt: performance.now() + SLICE_MS, waiting };
  slices.set(pool, slice);
  setImmediate(() => {
    slices.delete(pool);
    if (waiting.length === 0) return;
    const next = startSlice(pool, waiting);
    do waiting.shift()?.();
    while (waiting.length > 0 && performance.now() < next.endsAt);
  });
  return slice;
}

/** False while the pool's slice lasts. If it is true, the caller must stop, and `resume` is called in a later turn. */
export function mustYield(pool: string, resume: () => void): boolean {
  const { endsAt, waiting } = slices.get(pool) ?? startSlice(pool, []);
  if (performance.now() < endsAt) return false;
  waiting.push(resume);
  return true;
}
