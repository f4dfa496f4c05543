/**
 * The floor for the queue and crowd rows, as a process: the sockets, messages, requests, Pod patches and watch events,
 * on ws and Node's own modules. It signs, checks, logs and counts nothing, and its messages and patches are shorter.
 */
import { readFileSync } from 'node:fs';
import { Agent as PlainAgent, createServer, get, type IncomingMessage, type ServerResponse } from 'node:http';
import { Agent, request } from 'node:https';
import { createInterface } from 'node:readline';
import { text } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { WebSocketServer, type WebSocket } from 'ws';
import { TICK_MS, updateMs } from '../../src/controller/allocation/queue-notifier.js';
import { TIMING } from '../../src/gateway/limits-and-timeouts.js';
import { oneAtATime } from '../../src/async/one-at-a-time.js';

export interface BareSettings {
  readonly port: number;
  readonly backendPort: number;
  /** The address of the namespace's Pods. */
  readonly podsUrl: string;
  readonly token: string;
  readonly certificateFile: string;
  /** A Pod's name for each slot. */
  readonly slots: string[];
}

interface Waiter {
  readonly place: string;
  toldAt: number;
  socket?: WebSocket;
  offer?: string;
}

const settings: BareSettings = JSON.parse(readFileSync(process.argv[2], 'utf8'));
const { podsUrl, slots: free } = settings;
const api = {
  agent: new Agent({ keepAlive: true, ca: readFileSync(settings.certificateFile) }),
  headers: { authorization: `Bearer ${settings.token}`, 'content-type': 'application/merge-patch+json' },
};
const backend = { host: '127.0.0.1', port: settings.backendPort, agent: new PlainAgent({ keepAlive: true }) };
const ledgers = new Map(free.map((pod) => [pod, new Set<string>()]));
const written = new Map<string, string>();
const waiters = new Map<string, Waiter>();
const line: Waiter[] = [];
const sockets = new WebSocketServer({ noServer: true });
let serial = 0;

async function patchPod(pod: string): Promise<void> {
  const tickets = [...ledgers.get(pod)!].join();
  if (written.get(pod) === tickets) return;
  written.set(pod, tickets);
  const patch = { metadata: { annotations: { tickets } } };
  const answer = await new Promise<IncomingMessage>((resolve) =>
    request(`${podsUrl}/${pod}`, { ...api, method: 'PATCH' }, resolve).end(JSON.stringify(patch)),
  );
  const { kind, message } = JSON.parse(await text(answer));
  if (kind !== 'Pod') throw new Error(message);
}

/** Patches of one Pod that overlap would make the API server retry them. */
const stores = new Map(free.map((pod) => [pod, oneAtATime(() => patchPod(pod))]));

const standing = ({ place }: Waiter, position: number) =>
  JSON.stringify({ state: 'waiting', place, position });

async function take(req: IncomingMessage, res: ServerResponse): Promise<void> {
  const { place } = JSON.parse(await text(req));
  const pod = place ? waiters.get(place)!.offer : free.pop();
  const uid = String(++serial).padStart(16, '0');
  waiters.delete(place);
  if (!pod) {
    const waiter = { place: uid, toldAt: Date.now() };
    waiters.set(uid, waiter);
    res.statusCode = 202;
    return void res.end(standing(waiter, line.push(waiter)));
  }
  ledgers.get(pod)!.add(uid);
  // Visitors who come together share one patch, as they do in TicketPool.
  await sleep(10);
  await stores.get(pod)!();
  res.statusCode = 201;
  res.setHeader('set-cookie', `ticket=${uid}; HttpOnly`).end(JSON.stringify({ url: `/app/${pod}/${uid}/` }));
}

async function release({ url = '' }: IncomingMessage, res: ServerResponse): Promise<void> {
  const [, , pod, uid] = url.split('/');
  ledgers.get(pod)!.delete(uid);
  await stores.get(pod)!();
  res.writeHead(204).end();
  const next = line.shift()!;
  next.offer = pod;
  next.socket!.send('{"state":"ready"}');
}

createServer({ keepAliveTimeout: TIMING.keepAlive }, (req, res) => {
  if (req.method === 'POST') void take(req, res);
  else if (req.method === 'DELETE') void release(req, res);
  else get({ ...backend, path: req.url }, (answer) => answer.pipe(res.writeHead(200, answer.headers)));
})
  .on('upgrade', (req: IncomingMessage, socket, head) =>
    sockets.handleUpgrade(req, socket, head, (accepted) => {
      const waiter = waiters.get(req.url!.split('=')[1])!;
      waiter.socket = accepted.on('error', () => undefined);
      accepted.send(standing(waiter, line.length));
    }),
  )
  .listen({ port: settings.port, host: '127.0.0.1', backlog: 4096 });

request(`${podsUrl}?watch=true`, api, (events) =>
  createInterface(events).on('line', (event) => void JSON.parse(event)),
).end();

setInterval(() => {
  const now = Date.now();
  line.forEach((waiter, index) => {
    if (now - waiter.toldAt < updateMs(index)) return;
    waiter.toldAt = now;
    waiter.socket?.send(standing(waiter, index + 1));
  });
}, TICK_MS);
setInterval(() => sockets.clients.forEach((socket) => socket.ping()), TIMING.beat);
