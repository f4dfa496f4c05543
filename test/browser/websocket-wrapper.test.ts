import { expect, test } from '@jest/globals';
import { useChromium } from './chromium.js';
import { startScript } from './script-rig.js';

const newPage = useChromium();

/** Runs in the page: uses a socket in every way, and tells what it saw. */
async function exercise(base: string) {
  const seen: unknown[] = [];
  const attempt = (act: () => unknown) => {
    try {
      act();
    } catch (error) {
      seen.push((error as Error).name);
    }
  };
  const closeOf = (socket: WebSocket) =>
    new Promise((resolve) => {
      socket.onerror = () => seen.push('error');
      socket.onclose = ({ code, reason, wasClean }) =>
        resolve(seen.push([code, reason, wasClean, socket.readyState]));
    });
  class Own extends WebSocket {
    url2 = this.url.slice(base.length);
  }
  const socket = new Own(`${base}/echo`, ['one', 'two']);
  seen.push(socket instanceof WebSocket, socket.url2, socket.readyState, socket.OPEN, WebSocket.CLOSED);
  seen.push(Object.prototype.toString.call(socket), socket.binaryType, socket.onopen);
  attempt(() => socket.send('early'));
  attempt(() => new WebSocket('ftp://127.0.0.1/'));
  attempt(() => new WebSocket(`${base}/echo#hash`));
  attempt(() => new WebSocket(`${base}/echo`, ['one', 'one']));
  await new Promise((resolve) => socket.addEventListener('open', resolve));
  seen.push(socket.protocol);
  attempt(() => socket.close(1001));
  attempt(() => socket.close(1000, 'x'.repeat(124)));
  const view = new DataView(new Uint8Array([1, 2, 3, 4]).buffer, 1, 2);
  for (const message of ['é', '', 7, new Blob(['ab']), view, view.buffer]) {
    WebSocket.prototype.send.call(socket, message as string);
    const { data, origin } = await new Promise<MessageEvent>((resolve) => (socket.onmessage = resolve));
    const bytes =
      typeof data === 'string' ? data : [...new Uint8Array(await new Response(data).arrayBuffer())];
    seen.push([data.constructor.name, bytes, origin === base]);
    if (data instanceof Blob) socket.binaryType = 'arraybuffer';
  }
  socket.close(4321, 'bye');
  seen.push(socket.readyState);
  await closeOf(socket);
  await closeOf(new WebSocket(`${base}/refuse`));
  const abandoned = new WebSocket(`${base}/echo`);
  abandoned.close();
  await closeOf(abandoned);

  const opened = (path: string) =>
    new Promise<WebSocket>((resolve) => {
      const made = new WebSocket(base + path);
      made.onopen = () => resolve(made);
    });
  for (const args of [['1000'], [3000.5, 7], [3001.5, null], []] as [][]) {
    const converting = await opened('/echo');
    for (const code of [null, 'x', 66_536]) attempt(() => converting.close(code as number));
    attempt(() => (converting.send as () => void)());
    converting.close(...args);
    await closeOf(converting);
  }
  for (const path of ['/bad-text', '/bad-reason']) {
    const failing = new WebSocket(base + path);
    failing.onmessage = ({ data }) => seen.push(data);
    await closeOf(failing);
  }
  const unmatched = new WebSocket(`${base}/no-protocol`, ['one']);
  unmatched.onopen = () => unmatched.close();
  await closeOf(unmatched);

  const counting = await opened('/echo');
  const messages = ['é', '', new Blob(['abc']), new Uint8Array(900_000), 'end'];
  for (const message of messages) {
    counting.send(message);
    seen.push(counting.bufferedAmount);
  }
  await new Promise((resolve) => (counting.onmessage = ({ data }) => data === 'end' && resolve(data)));
  seen.push(counting.bufferedAmount);
  counting.close(1000, 'not counted');
  counting.send('closing');
  seen.push(counting.bufferedAmount);
  await closeOf(counting);
  counting.send(new Blob(['closed']));
  seen.push(counting.bufferedAmount);
  return seen;
}

test("a wrapped socket behaves as the browser's own: resumable, to another site, past an older gateway, and with no reconnectSeconds", async () => {
  const { page, app, network } = await startScript(await newPage());
  const { upgrade } = app;
  app.webSockets.options.handleProtocols = (offered) => offered.has('one') && 'one';
  app.upgrade = (req, socket, head) => {
    if (req.url === '/refuse') return socket.end('HTTP/1.1 403 Forbidden\r\n\r\n');
    if (req.url === '/no-protocol') delete req.headers['sec-websocket-protocol'];
    upgrade(req, socket, head);
    if (req.url === '/bad-text') socket.write(Buffer.from([0x81, 2, 0xc3, 0x28]));
    if (req.url === '/bad-reason') socket.write(Buffer.from([0x88, 4, 3, 232, 0xc3, 0x28]));
  };
  const [direct, own] = [app.port, network.port].map((port) => `ws://127.0.0.1:${port}`);
  const unwrapped = await newPage();
  await unwrapped.goto(direct.replace('ws', 'http'));
  const expected = await unwrapped.evaluate(exercise, direct);
  expect(expected).toContainEqual([4321, 'bye', true, 3]);

  expect(await page.evaluate(exercise, direct)).toEqual(expected);
  app.seen.length = 0;
  expect(await page.evaluate(exercise, own)).toEqual(expected);
  // Only a resumable socket offers the app no compression.
  expect(app.seen[0].headers).not.toHaveProperty('sec-websocket-extensions');
  // An older gateway passes the handshake on as it is.
  network.target = { host: app.host, port: app.port };
  expect(await page.evaluate(exercise, own)).toEqual(expected);

  const unresumed = await startScript(await newPage(), { resumes: false });
  unresumed.app.upgrade = app.upgrade;
  expect(await unresumed.page.evaluate(exercise, `ws://127.0.0.1:${unresumed.network.port}`)).toEqual(
    expected,
  );
});
