import { afterEach, describe, expect, jest, test } from '@jest/globals';
import fc from 'fast-check';
import { Readable } from 'node:stream';
import { readLines } from '../../../src/kube/answers.js';
import { readList } from '../../../src/kube/read-list.js';

const RUNS = { seed: 21, numRuns: 200 };
const text = fc.string({ unit: fc.constantFrom(...'{}[]",:\\\n a€😀'), maxLength: 8 });
const objects = fc.array(fc.object({ key: text, values: [text, fc.nat()], maxDepth: 2 }), { maxLength: 5 });
const chunkSizes = fc.array(fc.integer({ min: 1, max: 40 }), { minLength: 1, maxLength: 8 });

function chunksOf(whole: string, sizes: number[]): Buffer[] {
  const bytes = Buffer.from(whole);
  const chunks: Buffer[] = [];
  for (let at = 0; at < bytes.length; at += chunks.at(-1)!.length)
    chunks.push(bytes.subarray(at, at + sizes[chunks.length % sizes.length]));
  return chunks;
}

const streamOf = (chunks: Buffer[]): any => Readable.from(chunks);
let steps = 0;
/** The list's reader looks at single bytes. */
const counted = (chunk: Buffer) =>
  new Proxy(chunk, { get: (_, key) => (steps++, chunk[key]?.bind?.(chunk) ?? chunk[key]) });
const METADATA = { resourceVersion: '7', continue: '"items":[{' };

const READERS = {
  'a watch': {
    write: (items) => items.map((item) => `${JSON.stringify(item)}\n`).join(''),
    read: (chunks, onItem) => readLines(streamOf(chunks), onItem),
  },
  // Custom resources have their metadata after the items, and a proxy may add white space.
  'a list': {
    write: (items) => JSON.stringify({ kind: 'List', items, metadata: METADATA }, null, items.length % 2),
    read: async (chunks, onItem) =>
      expect(await readList(streamOf(chunks.map(counted)), onItem)).toEqual(METADATA),
  },
};

afterEach(() => void jest.restoreAllMocks());

/** Counts each byte or character that is read singly, searched, joined or parsed. */
async function stepsOf(chunks: Buffer[], read: (chunks: Buffer[]) => Promise<unknown>): Promise<number> {
  steps = 0;
  const count = (owner, name: string, cost: (self, given, result) => number) => {
    const real = owner[name];
    jest.spyOn(owner, name).mockImplementation(function (this: unknown, ...given) {
      const result = real.apply(this, given);
      steps += cost(this, given, result);
      return result;
    });
  };
  const searched = (self, [, from = 0], found) => (found < 0 ? self.length : found) - from + 1;
  count(String.prototype, 'split', (self) => self.length);
  count(Buffer.prototype, 'indexOf', searched);
  count(Buffer, 'concat', (_self, _given, joined) => joined.length);
  count(JSON, 'parse', (_self, [parsed]) => parsed.length);
  await read(chunks);
  jest.restoreAllMocks();
  return steps;
}

describe.each(Object.entries(READERS))('%s', (_, { write, read }) => {
  test('gives the same objects however it is cut into chunks', () =>
    fc.assert(
      fc.asyncProperty(objects, chunkSizes, async (items, sizes) => {
        const seen: object[] = [];
        await read(chunksOf(write(items), sizes), (item) => seen.push(item));
        expect(JSON.stringify(seen)).toBe(JSON.stringify(items));
      }),
      RUNS,
    ));

  test('takes at most five times the steps for an object four times as large', () =>
    fc.assert(
      fc.asyncProperty(text, chunkSizes, async (unit, sizes) => {
        const stepsFor = (length: number) =>
          stepsOf(chunksOf(write([{ value: Array(length).fill(unit) }]), sizes), (chunks) =>
            read(chunks, () => {}),
          );
        expect(await stepsFor(400)).toBeLessThan(5 * (await stepsFor(100)));
      }),
      { ...RUNS, numRuns: 5 },
    ));

  test('hands each object on before the next has arrived, and fails on one that is not JSON', async () => {
    const seen: object[] = [];
    const broken = write([{ a: 1 }, { b: 2 }]).replace('2', '?');
    await expect(read(chunksOf(broken, [3]), (item) => seen.push(item))).rejects.toThrow('not JSON');
    expect(seen).toEqual([{ a: 1 }]);
  });
});

test('a list that is cut short anywhere fails, and is never taken for a shorter one', async () => {
  const whole = READERS['a list'].write([{ a: '}' }, { b: [{}] }]);
  for (let length = 0; length < whole.length; length++)
    await expect(readList(streamOf(chunksOf(whole.slice(0, length), [9])), () => {})).rejects.toThrow();
});
