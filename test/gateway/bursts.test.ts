/** However much one read holds, the gateway lets the event loop turn while it works through it. */
import { ServerResponse } from 'node:http';
import type { Socket } from 'node:net';
import { Duplex } from 'node:stream';
import { text } from 'node:stream/consumers';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { createGunzip, gzipSync } from 'node:zlib';
import { expect, jest, test } from '@jest/globals';
import { AppSide } from '../../src/gateway/resume/app-side.js';
import { startResumeRig } from './resume-rig.js';
import { PAGE, startRig } from './rig.js';

/** The most by which `count` rises in one turn of the event loop, until it reaches `total`. */
async function largestStep(count: () => number, total: number) {
  let largest = 0;
  for (let before = count(); before < total; before = count()) {
    await nextTurn();
    largest = Math.max(largest, count() - before);
  }
  return largest;
}

test("a burst of a page's tiny messages leaves time for other work", async () => {
  const { openByHand, ticket } = await startResumeRig();
  const { link } = await openByHand();
  for (let count = 0; count < 1000; count++) link.send(Buffer.from([0x81]));
  expect(await largestStep(() => ticket.activity, 1000)).toBeLessThanOrEqual(128);
});

/** Takes a millisecond of the thread, or more. */
function work(): void {
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 1);
}

test("bursts of tiny frames on a pool's many sockets leave time for other work, and each socket gets its turn", async () => {
  const pongs: number[] = [];
  for (let index = 0; index < 20; index++) {
    const write = (_pong, _encoding, done) => (pongs.push(index), work(), done());
    const socket = Object.assign(new Duplex({ read() {}, write }), { setNoDelay: () => socket });
    const side = new AppSide(socket as never, 'ns/app', 0);
    side.onReady = () => side.read();
    socket.push(Buffer.alloc(40, Buffer.from([0x89, 0])));
  }
  expect(await largestStep(() => pongs.length, 400)).toBeLessThan(40);
  expect(new Set(pongs.slice(200, 300)).size).toBeGreaterThan(15);
});

test("a burst of an answer's tiny chunks leaves time for other work", async () => {
  const rig = await startRig();
  const { path, headers } = await rig.take();
  const answer = `HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n${'1\r\nx\r\n'.repeat(200)}0\r\n\r\n`;
  rig.app.handle = (req) => req.socket.write(answer);
  const spy = jest.spyOn(ServerResponse.prototype, 'write');
  const write = Object.getPrototypeOf(ServerResponse.prototype).write;
  spy.mockImplementation(function (this: ServerResponse, ...args) {
    work();
    return write.apply(this, args);
  });
  try {
    const body = rig.open(path, { headers }).then(text);
    expect(await largestStep(() => spy.mock.calls.length, 200)).toBeLessThan(40);
    expect(await body).toBe('x'.repeat(200));
  } finally {
    spy.mockRestore();
  }
});

const PACKED = gzipSync('<p>whole').toString('latin1');

test.each([
  [
    'a compressed page',
    `Content-Encoding: gzip\r\nContent-Length: ${PACKED.length}\r\n\r\n${PACKED}`,
    /<p>whole$/,
  ],
  ['an empty page', 'Content-Length: 0\r\n\r\n', /^$/],
  ['a page in chunks', 'Transfer-Encoding: chunked\r\n\r\n8\r\n<p>whole\r\n0\r\n\r\n', /<p>whole$/],
  ['a page of no stated length', '\r\n<p>whole', /<p>whole$/],
])(
  '%s arrives although its app hangs up while the pool waits for a time slice',
  async (_what, rest, whole) => {
    const rig = await startRig([{ spec: { session: { injectScript: true } } }]);
    const { path, headers } = await rig.take();
    const sockets: Socket[] = [];
    rig.app.handle = (req) => {
      if (sockets.push(req.socket) < 20) return;
      for (const socket of sockets)
        socket.end(`HTTP/1.1 200 OK\r\nContent-Type: text/html\r\n${rest}`, 'latin1');
    };
    // With this clock, every slice is over as soon as it begins.
    let now = performance.now();
    const clock = jest.spyOn(performance, 'now').mockImplementation(() => (now += 5));
    const loads = Array.from({ length: 20 }, async () => {
      const res = await rig.open(path, { headers: { ...headers, ...PAGE } });
      expect(res.statusCode).toBe(200);
      expect(await text(res.headers['content-encoding'] ? res.pipe(createGunzip()) : res)).toMatch(whole);
    });
    await Promise.all(loads).finally(() => clock.mockRestore());
  },
);
