/** What passes on the wire, seen by an app and a client that parse nothing. */
import net from 'node:net';
import { setImmediate as turn } from 'node:timers/promises';
import { describe, expect, test } from '@jest/globals';
import { eventually } from '../support/eventually.js';
import { HANDSHAKE, head, serve, startRig } from './rig.js';

const HIGH_BYTES = `${Buffer.from('Größe 表').toString('latin1')} \xe9\xff\x80\xa0`;
const LINES = [
  `X-mIxed-Case: ${HIGH_BYTES}`,
  `Content-Disposition: attachment; filename="${HIGH_BYTES}"`,
  'Authorization: one',
  'Authorization: two',
  'X-Empty: ',
  'X-Spaces: a \t b,c',
]
  .map((line) => `${line}\r\n`)
  .join('');

describe.each<[string, string, object, string?]>([
  ['GET', 'GET', {}],
  ['HEAD', 'HEAD', {}],
  ['POST without a body', 'POST', {}],
  ['POST', 'POST', { 'Content-Length': 1 }, 'x'],
  ['chunked DELETE', 'DELETE', { 'Transfer-Encoding': 'chunked' }, '1\r\nx\r\n0\r\n\r\n'],
  ['PUT with Expect', 'PUT', { 'Content-Length': 1, Expect: '100-continue' }, 'x'],
  ['WebSocket', 'GET', HANDSHAKE],
])('%s', (name, method, framing, body = '') => {
  const status = name === 'WebSocket' ? 101 : 200;
  const answerWith = (lines) =>
    status === 101
      ? `HTTP/1.1 101 Yes\r\nUpgrade: websocket\r\nConnection: Upgrade\r\n${lines}\r\n`
      : `HTTP/1.1 200 OK\r\nContent-Length: 2\r\n${lines}\r\n${method === 'HEAD' ? '' : 'ok'}`;

  /** The app answers each request with these pieces, one write for each. */
  async function start(...pieces: string[]) {
    const rig = await startRig();
    const asked: string[] = [];
    async function answer(socket) {
      for (const piece of pieces) await turn(socket.write(piece, 'latin1')).then(() => turn());
    }
    const app = net.createServer({ noDelay: true }, (socket) => {
      socket.on('data', (chunk) => {
        if (!chunk.includes(' HTTP/1.1\r\n')) return;
        asked.push(chunk.toString('latin1'));
        void answer(socket);
      });
    });
    Object.assign(rig.service.backend, { port: (await serve(app)).port });
    const { path, headers } = await rig.take();
    async function send(lines = '') {
      const client = rig.raw(
        `${head(`${method} ${path}`, { ...headers, ...framing }).slice(0, -2)}${lines}\r\n${body}`,
      );
      const final = () => client.received().replace(/^HTTP\/1.1 100 Continue\r\n\r\n/, '');
      await eventually(() => expect(final()).toContain('\r\n\r\n'));
      return { text: final(), status: Number(final().slice(9, 12)) };
    }
    return { asked, send };
  }

  test('keeps each header’s name, bytes, order and repetitions, both ways', async () => {
    const { asked, send } = await start(answerWith(LINES));
    expect((await send(LINES)).text).toContain(LINES);
    expect(asked[0]).toContain(LINES);
  });

  test.each([
    ['one header', `X-Big: ${'x'.repeat(65_400)}\r\n`],
    ['3,000 headers', Array.from({ length: 3000 }, (_, index) => `X-${index}: 123456789\r\n`).join('')],
  ])('passes an answer with %s, up to 64 KiB', async (_what, lines) => {
    const answer = await (await start(answerWith(lines))).send();
    expect([answer.status, answer.text.includes(lines)]).toEqual([status, true]);
  });

  test('gives 502 beyond that', async () => {
    const { send } = await start(answerWith(`X-Big: ${'x'.repeat(66_000)}\r\n`));
    expect((await send()).status).toBe(502);
  });

  test.each([
    ['at once', (text) => [text]],
    ['byte by byte', (text) => [...text]],
  ])('skips a 100 Continue that comes unasked (%s), and asks the app only once', async (_how, cut) => {
    const interim = 'HTTP/1.1 100 Continue\r\n\r\n';
    const hints = 'HTTP/1.1 103 Early Hints\r\nLink: </a>\r\n\r\n';
    const lookalike = 'X-Note: HTTP/1.1 100\r\n';
    const { asked, send } = await start(...cut(interim + hints + interim), answerWith(lookalike));
    // The second request finds the first one's connection.
    for (const answer of [await send(), await send()])
      expect(answer).toEqual({ status, text: expect.stringContaining(lookalike) });
    expect(asked).toHaveLength(2);
  });
});

test('a body that looks like a 100 Continue keeps its bytes', async () => {
  const { ask, take, app } = await startRig();
  const { path, headers } = await take();
  const text = 'HTTP/1.1 100 Continue\r\n\r\n';
  app.handle = (_req, res) => {
    res.writeHead(200, { 'content-length': text.length }).flushHeaders();
    setTimeout(() => res.end(text), 20);
  };
  expect((await ask(path, { headers })).text).toBe(text);
});

test.each([
  ['127.0.0.1', { 'x-groups': 'a, b' }],
  ['', {}],
])('with trusted proxies %j, the app sees of the groups header %j', async (trusted, expected) => {
  const spec = { identity: { header: 'X-User', groupsHeader: 'X-Groups' } };
  const { ask, take } = await startRig({ spec }, { trusted });
  const { path, headers } = await take();
  const { json } = await ask(path, { headers: { ...headers, 'X-Groups': ['a', 'b'], x_groups: 'admin' } });
  expect(Object.fromEntries(Object.entries(json.headers).filter(([name]) => /groups/.test(name)))).toEqual(
    expected,
  );
});
