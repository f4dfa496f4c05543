import { createHash } from 'node:crypto';
import { expect } from '@jest/globals';
import fc from 'fast-check';
import { closeOf, type startResumeRig } from './resume-rig.js';

type OpenPair = Awaited<ReturnType<typeof startResumeRig>>['openPair'];

const size = fc.oneof(
  { weight: 6, arbitrary: fc.nat(300) },
  fc.constantFrom(0, 125, 126, 16_384, 65_535, 65_536, 131_072, 131_073),
  fc.integer({ min: 600_000, max: 2_600_000 }),
);
const messages = fc.array(fc.record({ size, text: fc.boolean() }), { maxLength: 12, size: 'max' });
const gap = fc.oneof(fc.integer({ min: 1, max: 1500 }), fc.integer({ min: 1, max: 400_000 }));

/** Text has characters of several bytes, which pieces cut in two, and starts with a byte order mark. */
function content({ size, text }, index: number): string | Buffer {
  if (!text) return createHash('shake256', { outputLength: size }).update(String(index)).digest();
  return size === 0 ? '' : `\uFEFF${index}${'é😀'.repeat(size / 6)}`;
}

const digests = (list: (string | Buffer)[]) =>
  list.map((each) => `${typeof each} ${createHash('md5').update(each).digest('hex')}`);

/**
 * Checks that each message arrives once and in order, and that the close code follows them. `cutAfter` must break the
 * link after so many more bytes. Resolves with the number of drops.
 */
export async function checkDelivery(openPair: OpenPair, cutAfter: (bytes: number) => void): Promise<number> {
  let drops = 0;
  const run = fc.record({
    up: messages,
    down: messages,
    gaps: fc.array(gap, { minLength: 2 }),
    closer: fc.constantFrom('page', 'app'),
    code: fc.oneof(fc.constant(1000), fc.integer({ min: 3000, max: 4999 })),
  });
  const property = fc.asyncProperty(run, async ({ up, down, gaps, closer, code }) => {
    cutAfter(Infinity);
    const { page, peer, atPage, atApp } = await openPair();
    const pending = [...gaps];
    const arm = () => cutAfter(pending.pop() ?? Infinity);
    page.on('dropped', () => (drops++, arm()));
    arm();
    const closes = Promise.all([closeOf(page), closeOf(peer)]);
    const [sentUp, sentDown] = [up.map(content), down.map(content)];
    const [first, last] = closer === 'page' ? [peer, page] : [page, peer];
    const [early, late] = closer === 'page' ? [sentDown, sentUp] : [sentUp, sentDown];
    // One side closes right behind its last message, as soon as it has all of the other's.
    for (const message of [...early, 'end']) first.send(message);
    for (const message of late.slice(0, -1)) last.send(message);
    await new Promise((resolve) => last.on('message', (data) => String(data) === 'end' && resolve(data)));
    for (const message of late.slice(-1)) last.send(message);
    last.close(code, 'adiós');

    expect(await closes).toEqual(Array(2).fill([code, 'adiós']));
    const [atFirst, atLast] = closer === 'page' ? [atApp, atPage] : [atPage, atApp];
    expect([digests(atFirst), digests(atLast)]).toEqual([digests(late), digests([...early, 'end'])]);
  });
  await fc.assert(property, { seed: 13, numRuns: 12, endOnFailure: true });
  return drops;
}
