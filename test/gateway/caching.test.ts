import { describe, expect, test } from '@jest/globals';
import { PAGE, startRig, type Ask } from './rig.js';

const FOREVER = 'public, max-age=31536000, s-maxage=60, immutable';

test.each<[string, string, string | undefined, string]>([
  ['Cookie', 'a file', undefined, 'private, no-cache'],
  ['Cookie', 'a file', 'public, max-age=31536000', 'private, no-cache'],
  ['Cookie', 'fetched HTML', FOREVER, 'private, no-cache'],
  ['Cookie', 'a file', 'max-age=9, no-transform', 'private, no-cache, no-transform'],
  ['Cookie', 'a file', 'No-Store,max-age=0', 'No-Store,max-age=0'],
  ['Cookie', 'a page', FOREVER, 'private, no-store'],
  ['Cookie', 'a form', FOREVER, 'private, no-cache'],
  ['Path', 'a file', undefined, 'private, no-cache'],
  ['Path', 'a file', FOREVER, 'private, max-age=31536000, immutable'],
  ['Path', 'a file', 'private="a, b", max-age=9', 'private, max-age=9'],
  ['Path', 'fetched HTML', FOREVER, 'private, no-cache'],
  ['Path', 'a page', undefined, 'private, no-store'],
  ['Subdomain', 'a file', FOREVER, 'private, max-age=31536000, immutable'],
])('in %s mode, %s with Cache-Control %j leaves with %j', async (mode: any, kind, sent, expected) => {
  const { ask, take, app } = await startRig({ mode });
  const { path, headers } = await take({ host: 'site.test' });
  const forCdns = {
    'cdn-cache-control': 'max-age=9',
    'surrogate-control': 'max-age=9',
    'x-accel-expires': '9',
  };
  app.handle = (_req, res) => {
    if (sent) res.setHeader('cache-control', sent);
    const type = kind === 'a file' ? 'text/css' : 'text/html';
    res.writeHead(200, { ...forCdns, 'content-type': type, vary: 'Origin' }).end();
  };
  const method = kind === 'a form' ? 'POST' : 'GET';
  const answer = await ask(path, { method, headers: { ...headers, ...(/page|form/.test(kind) && PAGE) } });
  expect(answer.headers).toMatchObject({
    'cache-control': expected,
    vary: mode === 'Cookie' ? 'Origin, Cookie' : 'Origin',
  });
  expect(Object.keys(forCdns).filter((name) => answer.headers[name])).toEqual([]);
});

test.each([
  ['etag', 'if-none-match', '"1"'],
  ['last-modified', 'if-modified-since', new Date(0).toUTCString()],
])(
  'in Cookie mode, %s earns a 304 under its own ticket, and not under the next',
  async (name, condition, value) => {
    const { ask, take, app } = await startRig({ mode: 'Cookie' });
    app.handle = (req, res) =>
      res.writeHead(req.headers[condition] === value ? 304 : 200, { [name]: value }).end();
    const status = async ({ headers }, file, method = 'GET') =>
      (await ask(`/app/${file}`, { method, headers: { ...headers, [condition]: value } })).status;
    const [first, next] = [await take(), await take()];
    expect((await ask('/app/result', { headers: first.headers })).headers[name]).toBe(value);
    expect(await status(first, 'result')).toBe(304);
    await ask('/app/other', { headers: next.headers });
    expect(await status(next, 'result', 'HEAD')).toBe(200);
    expect([await status(next, 'result'), await status(next, 'result')]).toEqual([200, 304]);
  },
);

test('the condition of a write always reaches the app', async () => {
  const { ask, take } = await startRig({ mode: 'Cookie', spec: { session: { injectScript: true } } });
  const { path, headers } = await take();
  const { json } = await ask(path, { method: 'PUT', headers: { ...headers, ...PAGE, 'if-none-match': '*' } });
  expect(json.headers['if-none-match']).toBe('*');
});

test('in Cookie mode, a download is continued only under the ticket that began it', async () => {
  const { ask, take, app } = await startRig({ mode: 'Cookie' });
  app.handle = (req, res) => res.writeHead(req.headers.range ? 206 : 200, { etag: '"1"' }).end();
  const [first, next] = [await take(), await take()];
  const status = async ({ headers }, more) =>
    (await ask('/app/film', { headers: { ...headers, ...more } })).status;
  const rest = { range: 'bytes=9-', 'if-range': '"1"' };
  expect([await status(first, { range: 'bytes=0-8' }), await status(first, rest)]).toEqual([206, 206]);
  // This request goes past the browser's cache, which so keeps the first ticket's bytes.
  await status(next, { pragma: 'no-cache' });
  expect(await status(next, rest)).toBe(200);
});

describe('in Cookie mode, a file that is the same for every ticket', () => {
  const start = () => startRig({ mode: 'Cookie', spec: { backend: { staticPaths: ['/static/'] } } });
  const CSS = { 'content-type': 'text/css' };

  test.each([
    ['any.css', FOREVER, 'private, max-age=31536000, immutable'],
    ['any.css', 'Immutable', 'private, Immutable, max-age=3600'],
    ['static/a.css?v=1', 'public, max-age=9', 'private, max-age=9'],
    ['static/a.css', undefined, 'private, max-age=3600'],
    ['static/a.css', 'no-cache', 'private, no-cache'],
  ])('at %s with Cache-Control %j leaves with %j, and needs a ticket', async (file, sent, expected) => {
    const { ask, take, app } = await start();
    app.handle = (_req, res) => res.writeHead(200, { ...CSS, ...(sent && { 'cache-control': sent }) }).end();
    const { headers } = await ask(`/app/${file}`, { headers: (await take()).headers });
    expect([headers['cache-control'], headers.vary]).toEqual([expected, undefined]);
    expect((await ask(`/app/${file}`)).status).toBe(403);
  });

  test.each<[string, string, object, Ask?, number?]>([
    ['HTML', 'static/a', { 'content-type': 'Text/HTML; charset=utf-8' }],
    ['XHTML', 'static/a', { 'content-type': 'application/xhtml+xml' }],
    ['what a browser may take for HTML', 'static/a', {}],
    ['an error', 'static/a', CSS, {}, 404],
    ['the answer to a POST', 'static/a', CSS, { method: 'POST' }],
    ['a page load', 'static/a', CSS, { headers: PAGE }],
    ['what says no-store', 'static/a', { ...CSS, 'cache-control': 'no-store, immutable' }],
    ['beside the folder', 'statics/a', CSS],
    ['reached through the folder', 'static/%2e%2e/result', CSS],
  ])('is not %s', async (_name, file, sent, more = {}, status = 200) => {
    const { ask, take, app } = await start();
    app.handle = (_req, res) => res.writeHead(status, { ...sent }).end();
    const holder = await take();
    const { headers } = await ask(`/app/${file}`, {
      ...more,
      headers: { ...holder.headers, ...more.headers },
    });
    expect([headers['cache-control'], headers.vary]).toEqual([
      expect.stringMatching(/no-cache|no-store/),
      'Cookie',
    ]);
  });

  test.each([
    ['text/css', 304, 'private, max-age=3600'],
    ['text/html', 200, 'private, no-cache'],
  ])('is confirmed under the next ticket: %s gets %d', async (type, status, lifetime) => {
    const { ask, take, app } = await start();
    app.handle = (req, res) =>
      req.headers['if-none-match']
        ? res.writeHead(304, { etag: '"1"' }).end()
        : res.writeHead(200, { etag: '"1"', 'content-type': type }).end();
    await ask('/app/static/a', { headers: (await take()).headers });
    const next = await ask('/app/static/a', {
      headers: { ...(await take()).headers, 'if-none-match': '"1"' },
    });
    expect([next.status, next.headers['cache-control']]).toEqual([status, lifetime]);
  });
});
