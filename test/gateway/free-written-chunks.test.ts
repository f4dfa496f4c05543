import { expect, test } from '@jest/globals';
import { freeOnceWritten } from '../../src/gateway/forward/free-written-chunks.js';

test('a large chunk gives its memory back once it is written, and not before', () => {
  const chunk = Buffer.alloc(65_536);
  const written = freeOnceWritten(chunk)!;
  expect(chunk.buffer.byteLength).toBe(65_536);
  written();
  expect(chunk.buffer.byteLength).toBe(0);
});

test('a chunk whose write failed is left to the collector', () => {
  const chunk = Buffer.alloc(65_536);
  freeOnceWritten(chunk)!(new Error('cut'));
  expect(chunk.buffer.byteLength).toBe(65_536);
});

test('memory that holds other bytes too is never freed', () => {
  expect(freeOnceWritten(Buffer.alloc(65_536).subarray(1))).toBeUndefined();
  expect(freeOnceWritten(Buffer.alloc(65_536).subarray(0, -1))).toBeUndefined();
  expect(freeOnceWritten(Buffer.from('from the pool'))).toBeUndefined();
});
