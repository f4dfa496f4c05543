/**
 * The app in the tests' Pods. It echoes requests as JSON and WebSocket messages as they are.
 * A path that ends in /do/unready, /do/ready, /do/crash or /do/exhaust-memory does that. From /do/hang until
 * /do/recover it holds every request but /healthz, as a blocked R process passes only a TCP probe.
 * Variables: VERSION (echoed), START_DELAY_MS, START_GATE (listens once this file exists), CRASH_AT_START,
 * CRASH_AFTER_MS (counted from the first probe that it passes), LISTEN_ON (an address), and for the operator's own
 * request PROBE_LOG (a file that gets a line for each) and IGNORE_PROBE.
 */
import { appendFileSync, existsSync } from 'node:fs';
import { createServer } from 'node:http';
import { text } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';

const { POD_NAME, PORT, VERSION, START_DELAY_MS, START_GATE, CRASH_AT_START, CRASH_AFTER_MS, LISTEN_ON } =
  process.env;
const { PROBE_LOG, IGNORE_PROBE } = process.env;
let ready = true;
/** While it hangs: the functions that let the held requests go on. */
let held;

function crash() {
  console.error('The test app was told to crash');
  process.exit(3);
}

/** Takes more than the container's limit in the tests, and not so much as to harm a machine that sets none. */
const exhaustMemory = () => Buffer.alloc(512 * 2 ** 20, 1);

const server = createServer(async (request, response) => {
  const { method, url, headers } = request;
  if (url === '/healthz' && CRASH_AFTER_MS) setTimeout(crash, Number(CRASH_AFTER_MS));
  if (url === '/healthz') return response.writeHead(ready ? 200 : 503).end();
  const isProbe = url.endsWith('/_ticket/probe');
  if (isProbe && PROBE_LOG) appendFileSync(PROBE_LOG, `${method} ${url} ${headers['user-agent']}\n`);
  if (isProbe && IGNORE_PROBE) return;
  if (url.endsWith('/do/recover')) {
    for (const resume of held ?? []) resume();
    held = undefined;
  }
  if (held) await new Promise((resume) => held.push(resume));
  if (url.endsWith('/do/hang')) held = [];
  const order = /\/do\/(unready|ready|crash|exhaust-memory)$/.exec(url)?.[1];
  if (order === 'crash') response.on('finish', crash);
  else if (order === 'exhaust-memory') response.on('finish', exhaustMemory);
  else if (order) ready = order === 'ready';
  const body = await text(request).catch(() => '');
  response.setHeader('x-open-sockets', (await sockets)?.clients.size ?? 0);
  response.setHeader('content-type', 'application/json');
  response.end(
    JSON.stringify({ pod: POD_NAME, version: VERSION, pid: process.pid, method, url, headers, body }),
  );
});

let sockets;
server.on('upgrade', async (request, socket, head) => {
  socket.on('error', () => {});
  // Loaded late, since most Pods never see a WebSocket and should start fast.
  sockets ??= import('ws').then(({ WebSocketServer }) => new WebSocketServer({ noServer: true }));
  (await sockets).handleUpgrade(request, socket, head, (client) => {
    client.on('error', () => {});
    client.on('message', (data, binary) => client.send(data, { binary }));
  });
});

if (CRASH_AT_START) crash();
await sleep(Number(START_DELAY_MS ?? 0));
while (START_GATE && !existsSync(START_GATE)) await sleep(25);
server.listen(Number(PORT), LISTEN_ON ?? '127.0.0.1');
