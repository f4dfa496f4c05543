/**
 * A pool's app and its holder, as one process. Both do their worst when the ticket is posted to `/misbehave`, and the
 * answer comes when they are done. It is a process of its own, so that its work delays no measurement.
 */
import assert from 'node:assert/strict';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { createServer, get, type IncomingMessage, type ServerResponse } from 'node:http';
import { Readable } from 'node:stream';
import { json } from 'node:stream/consumers';
import { finished } from 'node:stream/promises';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { brotliCompressSync, constants, createGzip, gzipSync } from 'node:zlib';
import { WebSocket, WebSocketServer } from 'ws';
import { RESUME_SUBPROTOCOL } from '../../../src/pool/script-protocol/resume.js';
import { upTo } from './lanes.js';
import type { Ticket } from './visitors.js';

const policy = (text: string) => `<meta http-equiv="Content-Security-Policy" content="${text}">`;
const nonces = (from: number) =>
  policy(
    `script-src ${upTo(4500)
      .map((n) => `'nonce-${(from + n).toString(36)}'`)
      .join(' ')}`,
  );

function* manyPolicies() {
  const padding = 'a'.repeat(60_000);
  for (const index of upTo(14_000)) yield policy(`img-src ${index}${padding}`);
}

/** Its repeats are too far apart for a fast packer to find, so it fills a connection that is not read. */
const BROTLI_PAGE = brotliCompressSync(`<p>${randomBytes(300_000).toString('base64').repeat(60)}`, {
  params: { [constants.BROTLI_PARAM_LGWIN]: 24, [constants.BROTLI_PARAM_QUALITY]: 4 },
});
const LARGE_MESSAGE = Buffer.alloc(3_000_000);

const PAGES: Record<string, [coding: string, send: (res: ServerResponse) => unknown]> = {
  policies: [
    'gzip',
    (res) =>
      Readable.from(manyPolicies())
        .pipe(createGzip({ level: 1 }))
        .pipe(res),
  ],
  nonces: ['identity', (res) => res.end(`${nonces(0)}${nonces(4500)}<p>`)],
  bytes: [
    'identity',
    async (res) => {
      for (const character of `<link href="${'x'.repeat(60_000)}"><p>`) {
        res.write(character);
        await nextTurn();
      }
      res.end();
    },
  ],
  stray: ['gzip', (res) => res.end(Buffer.concat([gzipSync('<p>'), Buffer.from('stray bytes')]))],
  brotli: ['br', (res) => res.end(BROTLI_PAGE)],
};

async function misbehave({ port, url, cookie }: Ticket & { port: number }): Promise<void> {
  const address = `127.0.0.1:${port}${url}`;
  async function load(page: string): Promise<IncomingMessage> {
    const call = get(`http://${address}${page}`, { headers: { cookie, accept: 'text/html' }, agent: false });
    const [answer] = await once(call, 'response');
    assert.equal(answer.statusCode, 200, `The page "${page}" got ${answer.statusCode}`);
    return answer;
  }
  await Promise.all([
    ...['policies', 'nonces', 'bytes', 'stray'].map(async (page) => finished((await load(page)).resume())),
    // These are never read, and the sockets acknowledge nothing.
    ...upTo(60).map(async () => (await load('brotli')).on('error', () => undefined)),
    ...upTo(36).map(() =>
      once(new WebSocket(`ws://${address}`, RESUME_SUBPROTOCOL, { headers: { cookie } }), 'open'),
    ),
  ]);
}

const server = createServer((req, res) => {
  const name = req.url!.slice(1);
  if (name === 'misbehave') {
    return void json(req)
      .then((ticket) => misbehave(ticket as never))
      .then(
        () => res.end(),
        (error) => res.writeHead(500).end(String(error)),
      );
  }
  if (!PAGES[name]) return void res.end();
  const [coding, send] = PAGES[name];
  send(res.writeHead(200, { 'content-type': 'text/html', 'content-encoding': coding }));
});
new WebSocketServer({ server }).on('connection', (peer) =>
  peer.on('error', () => undefined).send(LARGE_MESSAGE),
);
server.listen(Number(process.argv[2]), '127.0.0.1');
