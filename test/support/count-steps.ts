/** Counts the work of our own code in steps, so that a test can tell how it grows without looking at a clock. */
import { createRequire } from 'node:module';
import { buildSync } from 'esbuild';
import { createInstrumenter } from 'istanbul-lib-instrument';

type Cost = (self: any, args: any[], result: any) => number;

/** Built-in functions that do work in proportion to their input, which no counter of ours sees. */
const BUILT_INS: [object, string, Cost][] = [
  [Buffer, 'concat', (_self, _args, result) => result.length],
  [Buffer.prototype, 'copy', (_self, _args, copied) => copied],
  [Buffer.prototype, 'toString', (_self, _args, text) => text.length],
  [String.prototype, 'split', (text) => text.length],
  [Array.prototype, 'includes', (list) => list.length],
  [Array.prototype, 'slice', (_list, _args, part) => part.length],
];

/**
 * Loads these files of the project with a counter at each statement, and returns their exports. A step is one run of a
 * statement, or one item that a function in `BUILT_INS` handles. Backtracking inside a regular expression is not seen.
 * V8's own coverage would not do: it misses code that an earlier test file had compiled in the same process.
 */
export function loadCounted(...files: string[]) {
  const { outputFiles } = buildSync({
    stdin: {
      contents: files.map((file) => `export * from './${file}';`).join(''),
      resolveDir: process.cwd(),
    },
    bundle: true,
    packages: 'external',
    platform: 'node',
    write: false,
  });
  const instrumenter = createInstrumenter({ coverageGlobalScope: 'scope', coverageGlobalScopeFunc: false });
  const code = instrumenter.instrumentSync(outputFiles[0].text, 'counted.js');
  const [scope, module] = [{} as any, {} as any];
  // eslint-disable-next-line @typescript-eslint/no-implied-eval -- node:vm would run it outside Jest's globals, which we count.
  new Function('scope', 'module', 'require', code)(scope, module, createRequire(import.meta.url));
  const statementsRun = () =>
    Object.values<number>(scope.__coverage__['counted.js'].s).reduce((sum, count) => sum + count);

  async function stepsOf(work: () => unknown): Promise<number> {
    const before = statementsRun();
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
    return items + statementsRun() - before;
  }
  return { ...module.exports, stepsOf };
}
