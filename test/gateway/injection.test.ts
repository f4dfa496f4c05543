import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { Readable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import * as zlib from 'node:zlib';
import { describe, expect, test } from '@jest/globals';
import fc from 'fast-check';
import { TagInserter } from '../../src/gateway/forward/injection/tag-inserter.js';
import { eventually } from '../support/eventually.js';
import { fill, MB } from './fill.js';
import { PAGE, startRig, type Ask } from './rig.js';

const HTML = { 'content-type': 'text/html' };
/** In each page, § marks where the tag belongs. */
const SIMPLE = '<!doctype html><html><head><title>é</title>§<script>app()</script></head><body>text';
const bare = (page) => page.replace('§', '');

async function start({ injectScript = true, method = 'GET' } = {}) {
  const rig = await startRig({ spec: { session: { injectScript } } });
  const held = await rig.take();
  const tag = `<script src="${held.path}_ticket/session.js"></script>`;
  const asked = (more: Ask) => ({ method, ...more, headers: { ...PAGE, ...held.headers, ...more.headers } });
  return {
    ...rig,
    ...held,
    tag,
    tagged: (page) => page.replace('§', tag),
    stream: () => rig.open(held.path, asked({})),
    /** Has the app send this, and loads it as a page. */
    load: (body: string | Buffer, headers = {}, more: Ask = {}, status = 200) => {
      const all = { ...HTML, ...headers, 'content-length': Buffer.byteLength(body) };
      rig.app.handle = (_req, res) => res.writeHead(status, all).end(body);
      return rig.ask(held.path, asked(more));
    },
  };
}

describe('the tag’s place', () => {
  const PAGES = [
    SIMPLE,
    '§just text',
    '§<p>no head<script>app()</script>',
    '<!DOCTYPE html>\n§<body onload="app()">',
    '\ufeff<!doctype html>§<h1>é</h1>',
    '<?xml version="1.0"?>\n<!-- <head><script> --> <!doctype html><HTML lang=en><HEAD>§</HEAD>',
    '<!--><!---><!--- -- ><script> --!><!--[if IE]><script></script><![endif]-->§<script>',
    `<html data-a="><script>" data-b='>' data-c=d"e><head profile = "a>b">§<script>`,
    '<head><meta charset="utf-8"/><link rel=stylesheet href=a.css>§<script type=importmap>',
    '<title></titles><script></TITLE ><style>a::after{content:"<script>"}</style>§<script>',
    '<noscript><script></script></noscript>§<template><script></script></template>',
    `<style>${'a{}'.repeat(100)}</style><!--${'x'.repeat(200)}-->§<header>`,
    '<head>§<base href="https://cdn.test/"><!-- a --><title>t</title><script src="app.js">',
    '<!doctype html><title>only a head</title>§',
    '<!doctype html>§<meta name="cut off',
    '<!-- never closed <script>',
    '',
  ];
  const ENCODINGS = {
    'utf-8': (text) => Buffer.from(text),
    'utf-16le': (text) => Buffer.from(text, 'utf16le'),
    'utf-16be': (text) => Buffer.from(text, 'utf16le').swap16(),
  };

  async function insert(chunks, charset?: string) {
    const inserter = new TagInserter({
      charset,
      tagFor: () => '<TAG>',
      onStart: () => {},
      onTooLong: () => {},
    });
    return buffer(Readable.from(chunks).pipe(inserter));
  }

  test.each(PAGES)('in %j', async (page) => {
    expect(String(await insert([Buffer.from(bare(page))]))).toBe(page.replace('§', '<TAG>'));
  });

  test('is the same in UTF-16, and however the page is cut into chunks', () =>
    fc.assert(
      fc.asyncProperty(
        fc.constantFrom(...PAGES),
        fc.constantFrom(...Object.keys(ENCODINGS)),
        fc.array(fc.integer({ min: 1, max: 12 }), { minLength: 1 }),
        async (page, charset, sizes) => {
          const bytes = ENCODINGS[charset](bare(page));
          const chunks: Buffer[] = [];
          for (let at = 0; at < bytes.length;)
            chunks.push(bytes.subarray(at, (at += sizes[chunks.length % sizes.length])));
          // A byte order mark overrules the header.
          const changed = await insert(chunks, page.startsWith('\ufeff') ? 'latin1' : charset);
          expect(changed.toString('hex')).toBe(
            ENCODINGS[charset](page.replace('§', '<TAG>')).toString('hex'),
          );
        },
      ),
      { seed: 13, numRuns: 400 },
    ));
});

// A GET goes through undici, and a POST through the middleware.
describe.each(['GET', 'POST'])('a page that answers a %s', (method) => {
  test.each([200, 404, 500])('with %d gets the tag, and its new length', async (status) => {
    const { load, tagged } = await start({ method });
    const { text, bytes, headers } = await load(bare(SIMPLE), {}, {}, status);
    expect([text, headers['content-length']]).toEqual([tagged(SIMPLE), String(bytes.length)]);
  });

  test.each([
    ['gzip', zlib.gzipSync, zlib.gunzipSync],
    ['br', zlib.brotliCompressSync, zlib.brotliDecompressSync],
    ['deflate', zlib.deflateSync, zlib.inflateSync],
    ['deflate', zlib.deflateRawSync, zlib.inflateSync],
  ])('in %s gets the tag, and stays compressed', async (coding, pack, unpack) => {
    const { load, tagged } = await start({ method });
    const page = SIMPLE + randomBytes(40_000).toString('hex');
    const { bytes, headers } = await load(pack(bare(page)), { 'content-encoding': coding });
    expect([headers['content-encoding'], String(unpack(bytes)) === tagged(page)]).toEqual([coding, true]);
  });

  test.each(['identity', 'gzip'])('streams (%s)', async (coding) => {
    const { stream, app, tag } = await start({ method });
    const source = new Promise<any>((resolve) => {
      app.handle = (_req, res) => {
        res.writeHead(200, { ...HTML, 'content-encoding': coding });
        const packer = coding === 'gzip' && zlib.createGzip({ flush: zlib.constants.Z_SYNC_FLUSH });
        if (packer) packer.pipe(res);
        (packer || res).write('<!doctype html><head><title>t</title><scr');
        resolve(packer || res);
      };
    });
    const res = await stream();
    const shown = coding === 'gzip' ? res.pipe(zlib.createGunzip()) : res;
    let text = '';
    shown.on('data', (chunk) => (text += chunk));
    await eventually(() => expect(text).toBe('<!doctype html><head><title>t</title>'));
    (await source).write('ipt></script>first');
    await eventually(() => expect(text).toContain(`</title>${tag}<script></script>first`));
    (await source).end(' last');
    await once(shown, 'end');
    expect(text).toMatch(/first last$/);
  });

  test('holds the app back for a slow reader, and arrives whole', async () => {
    const { stream, app, tag } = await start({ method });
    const sent = new Promise<number>((resolve) => {
      app.handle = async (_req, res) => {
        resolve(await fill(res.writeHead(200, HTML), 256 * MB));
        res.end();
      };
    });
    const res = await stream();
    expect(await sent).toBeLessThan(64 * MB);
    expect((await buffer(res)).length).toBe((await sent) + tag.length);
  });

  test('gives 502 and one warning if it cannot be unpacked, and is cut if the app dies', async () => {
    const { load, stream, app, ticket, warnings } = await start({ method });
    for (const coding of ['gzip', 'br'])
      expect((await load('not compressed', { 'content-encoding': coding })).status).toBe(502);
    expect(warnings).toEqual([expect.stringContaining('does not match its Content-Encoding')]);
    app.handle = (_req, res) => res.writeHead(200, HTML).write('<p>part');
    const res = await stream();
    app.seen.at(-1)!.socket.destroy();
    await expect(buffer(res)).rejects.toThrow('aborted');
    await eventually(() => expect(ticket.open.size).toBe(0));
  });
});

describe('what is no page keeps its bytes and its validator:', () => {
  const BROWSER = { 'user-agent': 'Mozilla/5.0' };
  test.each<[string, object, Record<string, string>, number?]>([
    ['plain text', { 'content-type': 'text/plain' }, {}],
    ['XHTML', { 'content-type': 'application/xhtml+xml' }, {}],
    ['an attachment', { 'content-disposition': 'Attachment; filename="a.html"' }, {}],
    ['a range', { 'content-range': 'bytes 0-82/900' }, { range: 'bytes=0-82' }, 206],
    ['a redirect', { location: 'x' }, {}, 302],
    ['a fetch', {}, { 'sec-fetch-mode': 'cors', 'sec-fetch-dest': 'empty' }],
    ['a fetch over plain HTTP', {}, BROWSER],
    ['a download link', {}, { 'sec-fetch-mode': 'navigate', 'sec-fetch-dest': 'empty', accept: '*/*' }],
    ['what a program asks for', {}, { accept: '*/*' }],
    ['what is asked for with no-transform', {}, { 'cache-control': 'no-transform' }],
  ])('%s', async (_name, sent, headers, status = 200) => {
    const { load, warnings } = await start();
    const answer = await load(bare(SIMPLE), { ...sent, etag: '"e"' }, { headers }, status);
    expect([answer.text, answer.headers.etag, warnings]).toEqual([bare(SIMPLE), '"e"', []]);
  });

  test('every page, without injectScript', async () => {
    const { load, app } = await start({ injectScript: false });
    const answer = await load(bare(SIMPLE), { etag: '"e"' }, { headers: { 'accept-encoding': 'zstd' } });
    expect([answer.text, answer.headers.etag]).toEqual([bare(SIMPLE), '"e"']);
    expect(app.seen[0].headers['accept-encoding']).toBe('zstd');
  });
});

test('the app is offered only the codings that can be unpacked', async () => {
  const { load, app } = await start();
  for (const offer of ['gzip, deflate, br;q=0.9, zstd, dcb', 'zstd', 'gzip,br'])
    await load('x', {}, { headers: { 'accept-encoding': offer } });
  const offered = app.seen.map(({ headers }) => headers['accept-encoding']);
  expect(offered).toEqual(['gzip, deflate, br;q=0.9', 'identity', 'gzip,br']);
});

test.each(['"v1"', 'W/"v1"'])(
  'a page with ETag %s gets one of its own, which alone earns a 304',
  async (etag) => {
    const { ask, app, path, headers, tagged } = await start();
    const since = new Date(0).toUTCString();
    app.handle = (req, res) => {
      const same = req.headers['if-none-match'] === etag || req.headers['if-modified-since'] === since;
      const about = { etag, 'last-modified': since, 'accept-ranges': 'bytes', 'content-md5': 'x' };
      const length = { 'content-length': Buffer.byteLength(bare(SIMPLE)) };
      res.writeHead(same ? 304 : 200, { ...(!same && HTML), ...about, ...length }).end(bare(SIMPLE));
    };
    const load = (more = {}, method = 'GET') =>
      ask(path, { method, headers: { ...headers, ...PAGE, ...more } });
    const first = await load();
    const ours = first.headers.etag;
    expect(ours).toMatch(/^W\/"v1-.+"$/);
    for (const answer of [first, await load({}, 'HEAD'), await load({ 'if-none-match': ours })]) {
      const outdated = ['last-modified', 'accept-ranges', 'content-md5'].filter(
        (name) => answer.headers[name],
      );
      expect([answer.headers.etag, outdated]).toEqual([ours, []]);
      expect([undefined, String(first.bytes.length)]).toContain(answer.headers['content-length']);
    }
    expect((await load({ 'if-none-match': ours })).status).toBe(304);
    expect((await load({ 'if-none-match': etag, 'if-modified-since': since })).text).toBe(tagged(SIMPLE));
    expect((await load({ accept: '*/*', 'if-none-match': ours })).text).toBe(bare(SIMPLE));
  },
);

test('a <meta charset> that the tag pushes past 1,024 bytes is stated in the header', async () => {
  const { load } = await start();
  const meta = '<meta charset="koi8-r">';
  const padding = `<!-- <meta charset=big5>${' '.repeat(940)}-->`;
  const types: unknown[] = [];
  for (const page of [`${padding}<script></script>${meta}`, padding + meta, `<script></script>${meta}`])
    types.push((await load(page)).headers['content-type']);
  expect(types).toEqual(['text/html; charset=koi8-r', 'text/html', 'text/html']);
});

describe.each(['header', 'meta tag'])('under a policy in a %s', (where) => {
  async function under(policy) {
    const rig = await start();
    const text = policy.replaceAll('HOST', rig.headers.host).replaceAll('PATH', rig.path);
    const meta = `<meta content="${text.replaceAll("'", '&#x27;')}" http-equiv=Content-Security-Policy>`;
    const page = where === 'header' ? SIMPLE : SIMPLE.replace('<head>', `<head>${meta}`);
    const headers = { etag: '"e"', ...(where === 'header' && { 'content-security-policy': text }) };
    return { ...rig, page, visit: () => rig.load(bare(page), headers) };
  }

  test.each([
    ["default-src 'self'", ''],
    ["img-src 'none'; frame-ancestors 'none'", ''],
    ['script-src *', ''],
    ['script-src http://HOSTPATH_ticket/session.js; connect-src ws://HOST', ''],
    ["script-src 'none'; script-src-elem 'SELF'", ''],
    ["script-src 'nonce-a+/B=' 'strict-dynamic'", ' nonce="a+/B="'],
    ["default-src 'self' 'nonce-n'; style-src 'nonce-other'", ' nonce="n"'],
  ])('%s, the tag goes in', async (policy, nonce) => {
    const { visit, page, tag, warnings } = await under(policy);
    expect([(await visit()).text, warnings]).toEqual([page.replace('§', tag.replace('>', `${nonce}>`)), []]);
  });

  test.each([
    "script-src 'none'",
    "default-src 'none'",
    "script-src 'sha256-abc' 'unsafe-inline'",
    "script-src 'self' 'strict-dynamic' 'sha256-abc'",
    'script-src https://cdn.test *.HOST 127.0.0.1:1 HOST/static/',
    "script-src 'self'; connect-src ws://HOSTPATHapp-socket",
    "script-src 'nonce-><b>'",
  ])('%s, the page is unchanged, and the log says so once', async (policy) => {
    const { visit, page, warnings } = await under(policy);
    for (const { text, headers } of [await visit(), await visit()])
      expect([text, headers.etag]).toEqual([bare(page), '"e"']);
    expect(warnings).toEqual([expect.stringMatching(/"pool":"ns\/app".*Content-Security-Policy/)]);
  });
});

test.each([
  [{ 'content-security-policy': ["script-src 'nonce-a'", "script-src 'nonce-b'"] }, 'Policy'],
  [{ 'content-security-policy': 'sandbox allow-scripts' }, 'Policy'],
  [{ 'cache-control': 'max-age=5, No-Transform' }, 'no-transform'],
  [{ 'content-encoding': 'zstd' }, 'Content-Encoding'],
])('a page with %j is unchanged, and the log says why once', async (headers, why) => {
  const { load, warnings } = await start();
  for (let count = 0; count < 2; count++) expect((await load(bare(SIMPLE), headers)).text).toBe(bare(SIMPLE));
  expect(warnings).toEqual([expect.stringContaining(why)]);
});

test('a policy that only reports forbids nothing, and lends its nonce', async () => {
  const { load } = await start();
  const policy = { 'content-security-policy-report-only': "default-src 'none'; script-src 'nonce-r'" };
  expect((await load(bare(SIMPLE), policy)).text).toContain('session.js" nonce="r">');
});
