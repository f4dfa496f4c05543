/** What the gateway makes of its input must not depend on the chunks, and must take work in proportion to its size. */
import { describe, expect, test } from '@jest/globals';
import fc from 'fast-check';
import { loadCounted } from '../support/count-steps.js';

const {
  FrameScanner,
  parsePolicies,
  permission,
  TagInserter,
  requestHeaders,
  responseHeaders,
  PING,
  WebSocketPongFilter,
  frameOf,
  FrameReader,
  Outbox,
  stepsOf,
} = loadCounted(
  'src/gateway/forward/frame-scanner.ts',
  'src/gateway/forward/injection/security-policy.ts',
  'src/gateway/forward/injection/tag-inserter.ts',
  'src/gateway/forward/rewrite-headers.ts',
  'src/gateway/forward/websocket-pong-filter.ts',
  'src/gateway/resume/app-frames.ts',
  'src/pool/script-protocol/outbox.ts',
);
const SEEDED = { seed: 21, numRuns: 200 };
const chunkSizes = fc.array(fc.oneof(fc.integer({ min: 1, max: 9 }), fc.integer({ min: 1, max: 999 })), {
  minLength: 1,
});

/** Takes the sizes in turn, again and again. */
function cut(bytes: Buffer, sizes: readonly number[]): Buffer[] {
  const chunks: Buffer[] = [];
  for (let at = 0; at < bytes.length;)
    chunks.push(bytes.subarray(at, (at += sizes[chunks.length % sizes.length])));
  return chunks;
}

/** `prepare` makes an input of the given size, and returns the work on it. Quadratic work would grow 64-fold. */
async function expectLinear(prepare: (size: number) => () => unknown) {
  const [small, large] = [await stepsOf(prepare(60)), await stepsOf(prepare(480))];
  expect(small).toBeGreaterThan(60);
  expect(large / small).toBeLessThan(12);
}

const repeated = <T>(items: readonly T[], times: number) => Array<readonly T[]>(times).fill(items).flat();
const numbered = (count: number, text: (index: number) => string) =>
  Array.from({ length: count }, (_, index) => text(index));

describe('the head scanner', () => {
  const PARTS = [
    ...[
      '<meta ',
      '<link ',
      '<base ',
      '<title>',
      '</title',
      '<style>',
      '</STYLE>',
      '<!--',
      '-->',
      '--!>',
      '<!',
      '<?',
    ],
    ...['>', '>', '<', '=', '"', "'", ' ', '-', 'a', '<script>'],
    '<meta http-equiv=content-security-policy content="a>b">',
  ];
  const markup = fc
    .array(fc.constantFrom(...PARTS), { minLength: 1, maxLength: 12 })
    .map((parts) => parts.join(''));

  async function insert(chunks: readonly Buffer[]) {
    const inserter = new TagInserter({
      charset: undefined,
      tagFor: (policies) => `<TAG ${policies.join()}>`,
      onStart: () => {},
      onTooLong: () => {},
    });
    const output = inserter.toArray();
    for (const chunk of chunks) inserter.write(chunk);
    inserter.end();
    return String(Buffer.concat(await output));
  }

  test('puts the same tag in the same place, and changes nothing else, however the page is cut', () =>
    fc.assert(
      fc.asyncProperty(markup, chunkSizes, async (text, sizes) => {
        const page = Buffer.from(`<head>${text}`);
        const whole = await insert([page]);
        expect(await insert(cut(page, sizes))).toBe(whole);
        expect(whole.replace(/<TAG (a>b)?>/, '')).toBe(String(page));
      }),
      SEEDED,
    ));

  test.each([
    ['a tag', `<link href="${'x'.repeat(70_000)}"><script>`],
    ['what follows a base', `<base><style>${'x'.repeat(70_000)}</style><script>`],
  ])('gives up holding back %s at the same place, however the page is cut', async (_what, text) => {
    for (const size of [999, 50_000, 100_000])
      expect((await insert(cut(Buffer.from(text), [size]))) === `<TAG >${text}`).toBe(true);
  });

  test.each([
    ['<meta a="', ' >'],
    ['<meta ', "a='b' "],
    ['<!', 'a'],
    ['<base>', '<link>'],
    ['<head>', '<meta a=b>'],
    ['<!--', '-'],
    ['<title>', '</titl'],
  ])('does linear work on %j and many %j', (start, filler) =>
    fc.assert(
      fc.asyncProperty(chunkSizes, (sizes) =>
        expectLinear((size) => {
          const chunks = cut(Buffer.from(start + filler.repeat(size)), [sizes[0]]);
          return () => insert(chunks);
        }),
      ),
      { ...SEEDED, numRuns: 2, examples: [[[1]]] },
    ),
  );
});

describe('the policy reader', () => {
  const FOLDER = { hostname: 'site.test', hostPort: '', path: '/_ticket/' };
  const sources = fc.subarray(["'nonce-a'", "'nonce-b'", "'nonce-c'", "'self'", "'strict-dynamic'"]);

  test('finds a way to load the script exactly when one suits every policy', () =>
    fc.assert(
      fc.property(fc.array(sources, { minLength: 1, maxLength: 4 }), (policies) => {
        const suits = (nonce?: string) =>
          policies.every(
            (list) =>
              list.includes(`'nonce-${nonce}'`) ||
              (list.includes("'self'") && !list.includes("'strict-dynamic'")),
          );
        const header = policies.map((list) => `script-src ${list.join(' ')}`).join();
        const found = permission(parsePolicies(header), [], FOLDER);
        expect(found ? suits(found.nonce) : ['a', 'b', 'c', undefined].some(suits)).toBe(found !== undefined);
      }),
      SEEDED,
    ));

  test.each<[string, (size: number) => string]>([
    [
      'many nonces',
      (size) => `script-src ${numbered(size, (n) => `'nonce-${n}'`).join(' ')}, script-src 'none'`,
    ],
    [
      'many policies',
      (size) => `${numbered(size, (n) => `script-src 'self' 'nonce-${n}'`).join()}, script-src 'none'`,
    ],
  ])('does linear work on %s', (_what, headerOf) =>
    expectLinear((size) => {
      const header = headerOf(size);
      return () => permission(parsePolicies(header), [], FOLDER);
    }),
  );
});

test.each([
  [
    'a request',
    (list) =>
      requestHeaders({
        prefix: '/',
        request: { headers: { connection: list[1] }, rawHeaders: list, remote: {} },
      }),
  ],
  ['an answer', (list) => responseHeaders(list, {})],
])('the headers of %s take linear work, however many of them Connection names', (_what, rewrite) =>
  expectLinear((size) => {
    const list = ['Connection', numbered(size, (n) => `n${n}`).join(), ...numbered(2 * size, (n) => `h${n}`)];
    return () => rewrite(list);
  }),
);

/** A frame's first byte and its payload. */
const pieces = fc.array(
  fc
    .oneof(
      fc.tuple(fc.constantFrom(0x81, 0x82, 0x02, 0x00, 0x80), fc.constantFrom(0, 1, 125, 126, 300)),
      fc.tuple(fc.constantFrom(0x89, 0x8a), fc.constantFrom(0, 8, 125)),
    )
    .map(([head, length]) => Buffer.from([head, ...Array.from({ length }, (_, index) => index + 0x88)])),
  { minLength: 1, maxLength: 6 },
);

describe("the reader of an app's frames", () => {
  function fromApp(piece: Buffer) {
    const size = piece.length - 1;
    return Buffer.from([
      piece[0],
      ...(size < 126 ? [size] : [126, size >> 8, size & 255]),
      ...piece.subarray(1),
    ]);
  }

  function read(chunks: readonly Buffer[]) {
    const reader = new FrameReader();
    const found: Uint8Array[] = [];
    for (const chunk of chunks) {
      reader.push(chunk);
      for (let piece = reader.next(); piece; piece = reader.next()) {
        if (piece === 'malformed') throw new Error('A valid frame was refused');
        found.push(piece);
      }
    }
    return found;
  }

  /** What a page makes of pieces: where each message starts and ends, and its bytes. */
  const meaningOf = (list: readonly Uint8Array[]) =>
    list
      .map(
        ([head, ...payload]) =>
          `${head & 15 ? `<${head & 15}>` : ''}${Buffer.from(payload).toString('hex')}${head & 0x80 ? ';' : ''}`,
      )
      .join('');

  test('gives the same messages however they are cut', () =>
    fc.assert(
      fc.property(pieces, chunkSizes, (sent, sizes) => {
        expect(meaningOf(read(cut(Buffer.concat(sent.map(fromApp)), sizes)))).toBe(meaningOf(sent));
      }),
      SEEDED,
    ));

  test('does linear work', () =>
    fc.assert(
      fc.asyncProperty(pieces, fc.constantFrom(40, 1e6), (sent, chunk) =>
        expectLinear((size) => {
          const chunks = cut(Buffer.concat(repeated(sent.map(fromApp), size)), [chunk]);
          return () => read(chunks);
        }),
      ),
      { ...SEEDED, numRuns: 4 },
    ));
});

describe("the reader of a tunnel's frames", () => {
  const OUR_PONG = frameOf(Buffer.from([0x8a, ...PING.subarray(2)]));
  const frames = fc
    .tuple(pieces, fc.nat(6))
    .map(([sent, at]) => sent.map(frameOf).toSpliced(at, 0, OUR_PONG));

  function pass(chunks: readonly Buffer[]) {
    const [scanner, filter] = [new FrameScanner(), new WebSocketPongFilter()];
    let sawData = false;
    const passed = chunks.map((chunk) => {
      sawData = scanner.scan(chunk) || sawData;
      return filter.filter(chunk, scanner.pongs);
    });
    return { sawData, betweenFrames: scanner.betweenFrames, bytes: Buffer.concat(passed).toString('hex') };
  }

  test('sees the same frames, and removes only our pongs, however they are cut', () =>
    fc.assert(
      fc.property(frames, chunkSizes, (sent, sizes) => {
        expect(pass(cut(Buffer.concat(sent), sizes))).toEqual({
          sawData: sent.some(([head]) => (head & 8) === 0),
          betweenFrames: true,
          bytes: Buffer.concat(sent.filter((frame) => frame !== OUR_PONG)).toString('hex'),
        });
      }),
      SEEDED,
    ));

  test('does linear work', () =>
    fc.assert(
      fc.asyncProperty(frames, fc.constantFrom(40, 1e6), (sent, chunk) =>
        expectLinear((size) => {
          const chunks = cut(Buffer.concat(repeated(sent, size)), [chunk]);
          return () => pass(chunks);
        }),
      ),
      { ...SEEDED, numRuns: 4 },
    ));
});

describe('the resume protocol', () => {
  /** One link: how many pieces it delivers, how many more are lost with it, and whether an acknowledgement got back. */
  const links = fc.array(fc.tuple(fc.integer({ min: 1, max: 5 }), fc.nat(5), fc.boolean()), {
    minLength: 1,
    maxLength: 6,
  });

  function deliver(count: number, turns: readonly [number, number, boolean][]) {
    const outbox = new Outbox();
    for (let index = 0; index < count; index++) outbox.add(Uint8Array.of(index % 256));
    const received: number[] = [];
    for (let turn = 0; received.length < count; turn++) {
      const [delivered, lost, acknowledged] = turns[turn % turns.length];
      const sent = Array.from({ length: delivered + lost }, () => outbox.next());
      for (const piece of sent.slice(0, delivered)) if (piece) received.push(piece[0]);
      if (acknowledged) outbox.acknowledge(received.length);
      outbox.rewind(received.length);
    }
    outbox.acknowledge(count);
    return { received, kept: [outbox.cost, outbox.sentCost] };
  }

  test('delivers each piece once and in order, however the links are cut', () =>
    fc.assert(
      fc.property(links, (turns) => {
        expect(deliver(40, turns)).toEqual({ received: [...Array(40).keys()], kept: [0, 0] });
      }),
      SEEDED,
    ));

  test('does linear work', () =>
    fc.assert(
      fc.asyncProperty(links, (turns) => expectLinear((size) => () => deliver(size, turns))),
      { ...SEEDED, numRuns: 4, examples: [[[[1, 0, false]]]] },
    ));
});
