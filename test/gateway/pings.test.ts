import { once } from 'node:events';
import { afterEach, expect, jest, test } from '@jest/globals';
import fc from 'fast-check';
import { FrameScanner } from '../../src/gateway/forward/frame-scanner.js';
import { PING, WebSocketPongFilter } from '../../src/gateway/forward/websocket-pong-filter.js';
import { eventually } from '../support/eventually.js';
import { closed, HANDSHAKE, head, startRig } from './rig.js';

afterEach(() => void jest.useRealTimers());

/** Lets a test move the gateway's beat and clock, with the default timing. */
const controlTime = () =>
  jest.useFakeTimers({
    doNotFake: ['nextTick', 'queueMicrotask', 'setImmediate', 'clearImmediate', 'setTimeout', 'clearTimeout'],
  });

async function start(timing = {}) {
  const rig = await startRig({}, { timing });
  const held = await rig.take();
  async function join(options = {}) {
    const socket = await rig.connect(held.path, { headers: held.headers, ...options });
    return { socket, peer: [...rig.app.webSockets.clients].at(-1)! };
  }
  return { ...rig, ...held, join };
}

test('the app gets the answers to its own pings and the client’s own pongs, and none that are ours', async () => {
  const { join } = await start({ beat: 20 });
  const { socket, peer } = await join();
  const pongs: string[] = [];
  peer.on('pong', (data) => pongs.push(String(data)));
  for (const payload of ['', '12345678']) {
    await once(socket, 'ping');
    peer.ping(payload);
    await eventually(() => expect(pongs).toContain(payload));
  }
  socket.pong('unasked');
  socket.send('last');
  await once(peer, 'message');
  expect(pongs).toEqual(['', '12345678', 'unasked']);
});

test('only our pongs are taken out, however the frames are cut', () => {
  const ours = PING.subarray(2);
  const frame = (opcode, payload, mask) =>
    Buffer.from([
      0x80 | opcode,
      0x80 | payload.length,
      ...mask,
      ...payload.map((byte, at) => byte ^ mask[at % 4]),
    ]);
  const frames = fc.record({
    opcode: fc.constantFrom(2, 9, 10, 10),
    payload: fc.oneof(fc.constantFrom(ours, frame(10, ours, [0, 0, 0, 0])), fc.uint8Array({ maxLength: 9 })),
    mask: fc.constantFrom([0, 0, 0, 0], [0x8a, 0x88, 3, 4]),
  });
  fc.assert(
    fc.property(fc.array(frames), fc.array(fc.integer({ min: 1, max: 40 })), (list, cuts) => {
      const bytesOf = (some) =>
        Buffer.concat(some.map(({ opcode, payload, mask }) => frame(opcode, payload, mask)));
      const [sent, scanner, filter] = [bytesOf(list), new FrameScanner(), new WebSocketPongFilter()];
      const passed: Buffer[] = [];
      for (let at = 0; at < sent.length;) {
        const chunk = sent.subarray(at, (at += cuts.pop() ?? 1));
        scanner.scan(chunk);
        passed.push(filter.filter(chunk, scanner.pongs));
      }
      const others = list.filter(({ opcode, payload }) => opcode !== 10 || payload !== ours);
      expect(Buffer.concat(passed).toString('hex')).toBe(bytesOf(others).toString('hex'));
    }),
    { seed: 13, numRuns: 500 },
  );
});

test.each([
  ['an app’s socket', (path) => path],
  ['the keep-alive socket', (path) => `${path}_ticket/keepalive`],
  ['the waiting room’s socket', () => '/app/_ticket/watch?place=place-1'],
])('%s is never silent for 20 s', async (_name, address) => {
  controlTime();
  const { take, connect, ask } = await startRig();
  const { path, headers } = await take();
  const socket = await connect(address(path), { headers });
  const pingedAt = [performance.now()];
  socket.on('ping', () => pingedAt.push(performance.now()));
  for (let second = 0; second < 120; second++) {
    jest.advanceTimersByTime(1000);
    // A round trip on another connection gives a ping and its pong the time to pass.
    await ask('/none');
  }
  pingedAt.push(performance.now());
  expect(Math.max(...pingedAt.slice(1).map((at, index) => at - pingedAt[index]))).toBeLessThan(20_000);
  expect(socket.readyState).toBe(socket.OPEN);
});

test('no ping follows the app’s close frame', async () => {
  const { raw, app, path, headers, ticket } = await start({ beat: 20, pong: 200 });
  const accept = 'HTTP/1.1 101 Yes\r\nUpgrade: websocket\r\nConnection: Upgrade\r\n\r\n';
  app.upgrade = (_req, socket) => socket.write(`${accept}\x88\x00`, 'latin1');
  const client = raw(head(`GET ${path}`, { ...headers, ...HANDSHAKE }));
  await closed(client);
  expect([client.received().slice(-4), ticket.drops]).toEqual(['\r\n\x88\x00', 0]);
});

test.each<[string, (sides) => unknown, number]>([
  ['the client’s close frame', ({ socket }) => socket.close(1001), 0],
  ['the app’s close frame', ({ peer }) => peer.close(), 0],
  ['the client’s connection', ({ socket }) => socket.terminate(), 1],
  ['the app’s connection', ({ peer }) => peer.terminate(), 1],
  ['the client’s silence', ({ socket }) => socket.pause(), 1],
])('a socket that ends with %s counts as dropped only without a close frame', async (name, end, drops) => {
  const { join, ticket } = await start(name.includes('silence') ? { beat: 20, pong: 500 } : {});
  const sides = await join();
  const dropsWhenDetached = new Promise((resolve) => {
    const detach = ticket.open.delete.bind(ticket.open);
    ticket.open.delete = (close) => (resolve(ticket.drops), detach(close));
  });
  end(sides);
  expect(await dropsWhenDetached).toBe(drops);
});
