/** Counts the work of our own code in steps, so that a test can tell how it grows without looking at a clock. */
import { Session } from 'node:inspector/promises';
import { afterAll, beforeAll } from '@jest/globals';

type Cost = (self: any, args: any[], result: any) => number;

/** Built-in functions that do work in proportion to their input, which V8's counters do not see. */
const BUILT_INS: [object, string, Cost][] = [
  [Buffer, 'concat', (_self, _args, result) => result.length],
  [Buffer.prototype, 'copy', (_self, _args, copied) => copied],
  [Buffer.prototype, 'toString', (_self, _args, text) => text.length],
  [String.prototype, 'split', (text) => text.length],
  [Array.prototype, 'includes', (list) => list.length],
  [Array.prototype, 'slice', (_list, _args, part) => part.length],
];

/**
 * A step is one run of a block of code below `src`, or one item that a function in `BUILT_INS` handles. Backtracking
 * inside a regular expression is not seen. Call this at the top of a test file: V8 counts the blocks only of
 * functions that first run after it has been asked to.
 */
export function useStepCounter(): (work: () => unknown) => Promise<number> {
  const inspector = new Session();
  beforeAll(async () => {
    inspector.connect();
    await inspector.post('Profiler.enable');
    await inspector.post('Profiler.startPreciseCoverage', { callCount: true, detailed: true });
  });
  afterAll(async () => {
    await inspector.post('Profiler.stopPreciseCoverage');
    inspector.disconnect();
  });

  /** Since the last call. */
  async function blocksRun(): Promise<number> {
    const { result } = await inspector.post('Profiler.takePreciseCoverage');
    return result
      .filter(({ url }) => url.includes('/src/') && !url.includes('/node_modules/'))
      .flatMap(({ functions }) => functions.flatMap(({ ranges }) => ranges))
      .reduce((sum, { count }) => sum + count, 0);
  }

  return async (work) => {
    await blocksRun();
    let items = 0;
    const restores = BUILT_INS.map(([owner, name, cost]) => {
      const original = owner[name];
      owner[name] = function (this: unknown, ...args: unknown[]) {
        const result = original.apply(this, args);
        items += cost(this, args, result);
        return result;
      };
      return () => (owner[name] = original);
    });
    try {
      await work();
    } finally {
      for (const restore of restores) restore();
    }
    return items + (await blocksRun());
  };
}
