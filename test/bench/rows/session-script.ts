/** The rows about what the session script costs: its tag in a page, and sockets that can be resumed. */
import assert from 'node:assert/strict';
import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { Client } from 'undici';
import { WebSocket } from 'ws';
import { ResumableClient } from '../../support/resumable-client.js';
import { install } from '../installation.js';
import { inLanes, upTo } from '../load/lanes.js';
import { HTML, MESSAGE } from '../load/payloads.js';
import { getPages, type Burst } from '../load/traffic.js';
import type { Ticket } from '../load/visitors.js';
import { residentBytes } from '../machine.js';
import { race, rate, ratios, type Turn } from '../race.js';
import { median } from '../report.js';
import type { Row, Stage } from '../stage.js';

export const SCRIPTED = { idleTimeoutSeconds: 3600, injectScript: true, reconnectSeconds: 60 };
const SOCKETS = 32;
const SESSIONS = 5000;

/** One operator with a ticket in each of two pools. Only the second has the script. */
async function twoPools(stage: Stage) {
  const installation = await install(stage, { pods: 2 });
  await installation.addPool('plain', 1, {});
  await installation.addPool('scripted', 1, { session: SCRIPTED });
  const { visitors, operator, backend, ports } = installation;
  const contender = (name: string, turn: () => Promise<Burst>) => ({
    name,
    turn,
    proxy: operator.pid,
    backend: backend.pid,
  });
  return {
    port: ports.gateway,
    plain: await visitors.seat('plain'),
    scripted: await visitors.seat('scripted'),
    contender,
  };
}

export const injection: Row = {
  about: 'the 1 KB GET and a 50 KB page, with and without injectScript',
  rounds: 15,
  tools: ['wrk'],
  async run(stage) {
    const { port, plain, scripted, contender } = await twoPools(stage);
    const gets = (ticket: Ticket) => () => getPages(stage.setting.plane.folder, port, [ticket], 1);
    const [without, withScript] = await race(stage, 'requests', [
      contender('Without the script', gets(plain)),
      contender('With the script', gets(scripted)),
    ]);

    const client = new Client(`http://127.0.0.1:${port}`);
    stage.atEnd(() => client.destroy());
    const load = async ({ url, cookie }: Ticket) => {
      const start = performance.now();
      const { body } = await client.request({
        method: 'GET',
        path: `${url}html`,
        headers: { cookie, accept: 'text/html' },
      });
      const page = await body.text();
      const ms = performance.now() - start;
      const tag = /<script[^>]*_ticket\/session\.js[^>]*><\/script>/.exec(page)?.[0] ?? '';
      assert.equal(tag !== '', url === scripted.url, 'The tag is in the wrong page');
      assert.ok(page.replace(tag, '') === HTML, 'A page was changed beyond the tag');
      return ms;
    };
    const round = async () => {
      const times = { plain: [] as number[], scripted: [] as number[] };
      while (times.plain.length < 100) {
        times.plain.push(await load(plain));
        times.scripted.push(await load(scripted));
      }
      return median(times.scripted) - median(times.plain);
    };
    await round();
    return [
      { what: 'Requests/s with the script, to without', values: ratios(withScript, without), unit: '×' },
      {
        what: 'Added to the median of a page',
        values: await stage.eachRound(round),
        unit: 'ms',
        target: ['at most', 1],
      },
    ];
  },
};

type Socket = WebSocket | ResumableClient;

export async function open(port: number, { url, cookie }: Ticket, resumable: boolean): Promise<Socket> {
  const session = `http://127.0.0.1:${port}${url}`;
  const dial = (address: URL | string, protocols: string[] = []) =>
    new WebSocket(address, protocols, { headers: { cookie }, perMessageDeflate: false });
  const socket = resumable ? new ResumableClient(session, 'messages', dial) : dial(`${session}messages`);
  await once(socket, 'open');
  return socket;
}

/** Sends the message, and again after each echo for as long as `goOn` says. */
function echo(socket: Socket, goOn: () => boolean): Promise<void> {
  return new Promise((resolve, reject) => {
    socket.on('close', () => reject(new Error('A socket was closed')));
    socket.on('message', (data: Buffer) => {
      if (!MESSAGE.equals(data)) reject(new Error('An echo differs from its message'));
      else if (goOn()) socket.send(MESSAGE);
      else resolve();
    });
    socket.send(MESSAGE);
  });
}

async function echoes(port: number, ticket: Ticket, resumable: boolean): Promise<Burst> {
  const sockets = await Promise.all(upTo(SOCKETS).map(() => open(port, ticket, resumable)));
  const start = performance.now();
  let count = 0;
  const goOn = () => {
    count++;
    return performance.now() - start < 500;
  };
  await Promise.all(sockets.map((socket) => echo(socket, goOn)));
  const burst = { count, seconds: (performance.now() - start) / 1000 };
  for (const socket of sockets) socket.close();
  return burst;
}

/** As in the row `memory`, this counts the ticket too. */
async function bytesPerSession(stage: Stage): Promise<number> {
  const installation = await install(stage, { label: 'sessions', pods: 100 });
  const { visitors, operator, ports } = installation;
  await installation.addPool('app', 100, { ticketsPerPod: SESSIONS / 100, session: SCRIPTED });
  await sleep(2000);
  const before = residentBytes(operator.pid);
  const sockets = await inLanes(await visitors.seatMany('app', SESSIONS), async (ticket) => {
    const socket = await open(ports.gateway, ticket, true);
    stage.atEnd(() => socket.terminate());
    await echo(socket, () => false);
    return socket;
  });
  await sleep(2000);
  assert.ok(
    sockets.every(({ readyState }) => readyState === WebSocket.OPEN),
    'Sessions were cut',
  );
  return (residentBytes(operator.pid) - before) / SESSIONS;
}

export const resumable: Row = {
  about: '64-byte echo over 32 resumable sockets, and the memory of 5,000',
  rounds: 15,
  openFiles: 12_000,
  async run(stage) {
    const [tunnel, resumed] = await stage.scene(async () => {
      const { port, plain, scripted, contender } = await twoPools(stage);
      return race(stage, 'echoes', [
        contender('The plain tunnel', () => echoes(port, plain, false)),
        contender('A resumable socket', () => echoes(port, scripted, true)),
      ]);
    });
    const perCpuSecond = ({ count, lap }: Turn) => count / lap.cpu.proxy;
    return [
      {
        what: 'Echoes/s, to the plain tunnel',
        values: ratios(resumed, tunnel),
        unit: '×',
        target: ['at least', 0.6],
      },
      // Load and backend use `ws` here, and fill their core first. This is the ratio with the gateway as the limit.
      {
        what: "Echoes for a second of the gateway's CPU, to the plain tunnel",
        values: ratios(resumed, tunnel, perCpuSecond),
        unit: '×',
      },
      { what: 'Echoes/s', values: resumed.map(rate), unit: '' },
      {
        what: 'Memory for each session',
        values: [(await bytesPerSession(stage)) / 1000],
        unit: 'KB',
        target: ['under', 60],
      },
    ];
  },
};
