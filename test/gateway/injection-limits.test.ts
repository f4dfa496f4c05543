/** Pages that are malformed, or built to cost the gateway memory. */
import { randomBytes } from 'node:crypto';
import { buffer } from 'node:stream/consumers';
import * as zlib from 'node:zlib';
import { describe, expect, test } from '@jest/globals';
import { eventually } from '../support/eventually.js';
import { PAGE, startRig } from './rig.js';

const SCRIPTED = { session: { injectScript: true } };
const TAG = /<script src="[^"]*session\.js"[^>]*><\/script>/;
const SMALL = '<!doctype html><title>t</title><p>text';

async function start(timing = {}) {
  const rig = await startRig([{ spec: SCRIPTED }, { key: 'ns/other', basePath: '/other/', spec: SCRIPTED }], {
    timing,
  });
  const holder = await rig.take();
  return {
    ...rig,
    holder,
    /** Each of `pieces` is a chunk of the answer. */
    serve: (coding: string, pieces: readonly Buffer[], { ends = true } = {}) => {
      rig.app.handle = (_req, res) => {
        res.writeHead(200, { 'content-type': 'text/html', 'content-encoding': coding });
        for (const piece of pieces) res.write(piece);
        if (ends) res.end();
      };
    },
    load: ({ path, headers } = holder) => rig.open(path, { headers: { ...headers, ...PAGE } }),
  };
}

test.each([
  [
    'policies',
    `<meta http-equiv=content-security-policy content="img-src ${'a'.repeat(60_000)}">`.repeat(20),
  ],
  ['comments', `<!--${'a'.repeat(5_000_000)}-->`],
])(
  'a page with too long a head of %s passes without the script, and the log says so once',
  async (_what, head) => {
    const { serve, load, warnings } = await start();
    serve('gzip', [zlib.gzipSync(head + SMALL, { level: 1 })]);
    for (const res of [await load(), await load()])
      expect(String(zlib.gunzipSync(await buffer(res))) === head + SMALL).toBe(true);
    expect(warnings).toEqual([expect.stringMatching(/"pool":"ns\/app".*head is too long/)]);
  },
);

describe('a compressed page arrives whole, with the script:', () => {
  const text = SMALL + randomBytes(100_000).toString('hex');
  const gzipped = zlib.gzipSync(text);
  const followedBy = (bytes: Buffer, stray: string) => Buffer.concat([bytes, Buffer.from(stray, 'latin1')]);
  const named = Buffer.from('\x1f\x8b\x08\x1e\0\0\0\0\0\x03\x02\0ex' + 'name\0comment\0cc', 'latin1');

  test.each<[string, string, Buffer]>([
    ['gzip', 'stray bytes', followedBy(gzipped, '\n<!-- took 3 ms -->')],
    ['gzip', 'stray bytes that begin like gzip', followedBy(gzipped, '\x1f\x8b\x08\0\0\0\0\0\0\x03\xff\xff')],
    ['gzip', 'a wrong checksum', followedBy(gzipped.subarray(0, -8), '12345678')],
    ['gzip', 'no checksum', gzipped.subarray(0, -8)],
    ['gzip', 'every optional field', Buffer.concat([named, gzipped.subarray(10)])],
    [
      'gzip',
      'two members',
      Buffer.concat([zlib.gzipSync(text.slice(0, 150_000)), zlib.gzipSync(text.slice(150_000))]),
    ],
    ['deflate', 'stray bytes', followedBy(zlib.deflateSync(text), 'stray bytes')],
    ['br', 'stray bytes', followedBy(brotli(text), 'stray bytes')],
  ])('%s with %s', async (coding, _what, bytes) => {
    const { serve, load } = await start();
    const unpack = coding === 'br' ? zlib.brotliDecompressSync : zlib.unzipSync;
    const oneByOne = (part: Buffer) => [...part].map((byte) => Buffer.of(byte));
    const cut = [
      ...oneByOne(bytes.subarray(0, 40)),
      bytes.subarray(40, -40),
      ...oneByOne(bytes.subarray(-40)),
    ];
    for (const pieces of [[bytes], cut]) {
      serve(coding, pieces);
      const res = await load();
      expect(res.statusCode).toBe(200);
      const page = String(unpack(await buffer(res)));
      expect([TAG.test(page), page.replace(TAG, '') === text]).toEqual([true, true]);
    }
  });
});

/** With the largest window, for which the one who unpacks it needs 16 MiB. */
function brotli(text: string) {
  const { BROTLI_PARAM_LGWIN, BROTLI_PARAM_QUALITY } = zlib.constants;
  return zlib.brotliCompressSync(text, { params: { [BROTLI_PARAM_LGWIN]: 24, [BROTLI_PARAM_QUALITY]: 1 } });
}

describe('pages that take much memory to unpack', () => {
  const hasTag = async (res) => TAG.test(String(zlib.brotliDecompressSync(await buffer(res))));

  test('pass without the script once their ticket has had its share, and others still get it', async () => {
    const { serve, load, take, warnings, holder } = await start({ unpackWait: 50 });
    serve('br', [brotli(SMALL)], { ends: false });
    const unfinished = [await load(), await load()];
    serve('br', [brotli(SMALL)]);
    expect([await hasTag(await load()), await hasTag(await load())]).toEqual([false, false]);
    expect(warnings).toEqual([expect.stringMatching(/"pool":"ns\/app".*Too many compressed pages/)]);
    expect([
      await hasTag(await load(await take())),
      await hasTag(await load(await take({}, '/other/'))),
    ]).toEqual([true, true]);

    for (const res of unfinished) res.destroy();
    await eventually(() => expect(holder.ticket.open.size).toBe(0));
    expect(await hasTag(await load())).toBe(true);
  });

  test('wait their turn when many are loaded at once', async () => {
    const { serve, load } = await start({ unpackWait: 60_000 });
    serve('br', [brotli(SMALL)]);
    const tagged = await Promise.all(Array.from({ length: 12 }, async () => hasTag(await load())));
    expect(tagged).toEqual(Array(12).fill(true));
  });
});
