/** The rows about resident memory. Each figure comes from a new operator, and nothing forces a collection. */
import assert from 'node:assert/strict';
import { once } from 'node:events';
import { request, type IncomingMessage } from 'node:http';
import { text } from 'node:stream/consumers';
import { pipeline } from 'node:stream/promises';
import { setTimeout as sleep } from 'node:timers/promises';
import { installPool } from '../installation.js';
import { inLanes } from '../load/lanes.js';
import { largeBody, MB, readSlowly } from '../load/payloads.js';
import { openSocket } from '../load/traffic.js';
import type { Ticket } from '../load/visitors.js';
import { WaitingRoom } from '../load/waiting-room.js';
import { peakResidentBytes, residentBytes } from '../machine.js';
import { MEMORY_LIMIT_BYTES } from '../manifest.js';
import type { Figure } from '../report.js';
import type { Row, Stage } from '../stage.js';

const SESSIONS = 5000;
const PLACES = 10_000;
const GIGABYTE_IN_MB = 1000;

async function restingBytes(pid: number): Promise<number> {
  await sleep(2000);
  return residentBytes(pid);
}

/** A session is a ticket with one open WebSocket to its app. */
async function bytesPerSession(stage: Stage): Promise<number> {
  const { visitors, operator, ports } = await installPool(
    stage,
    { label: 'sessions', pods: 100 },
    SESSIONS / 100,
  );
  const before = await restingBytes(operator.pid);
  const sockets = await inLanes(await visitors.seatMany('app', SESSIONS), async (ticket) => {
    const { connection, call } = await openSocket(ports.gateway, ticket, 'hold');
    stage.atEnd(() => connection.close());
    await call(() => false);
    return connection.socket;
  });
  const after = await restingBytes(operator.pid);
  assert.equal(
    sockets.filter((socket) => socket.readyState === 'open').length,
    SESSIONS,
    'Sessions were cut',
  );
  return (after - before) / SESSIONS;
}

/** A place is watched on one WebSocket. */
async function fullQueue(stage: Stage) {
  const installation = await installPool(stage, { label: 'places', pods: 1 }, 1);
  const { visitors, operator } = installation;
  const idle = await restingBytes(operator.pid);
  const room = new WaitingRoom(stage, visitors, 'app', [await visitors.seat('app')]);
  let full = 0;
  const peak = await peakResidentBytes(operator.pid, async () => {
    await room.fill(PLACES);
    full = await restingBytes(operator.pid);
  });
  assert.equal(JSON.parse((await visitors.post('app', undefined, 503)).body).reason, 'QueueFull');
  await room.settled();
  await installation.until('app', { waiting: PLACES });
  return { idle, peak, perPlace: (full - idle) / PLACES };
}

export const memory: Row = {
  about: 'memory when idle, with 5,000 sessions, and with a full queue of 10,000',
  rounds: 1,
  openFiles: 12_000,
  async run(stage) {
    const queues = await stage.eachRound(() => fullQueue(stage));
    const sessions = await stage.eachRound(() => bytesPerSession(stage));
    return [
      {
        what: 'Idle, with one pool',
        values: queues.map(({ idle }) => idle / MB),
        unit: 'MB',
        target: ['under', 180],
      },
      {
        what: 'For each open session',
        values: sessions.map((bytes) => bytes / 1000),
        unit: 'KB',
        target: ['under', 40],
      },
      {
        what: 'For each place',
        values: queues.map(({ perPlace }) => perPlace / 1000),
        unit: 'KB',
        target: ['under', 40],
      },
      {
        what: "Peak with a full queue, and the manifest's limit",
        values: queues.map(({ peak }) => peak / 2 ** 20),
        unit: 'MiB',
        target: ['under', MEMORY_LIMIT_BYTES / 2 ** 20],
      },
    ];
  },
};

/** Resolves to the number of right bytes that the slow reader got. */
async function transfer(
  direction: 'upload' | 'download',
  port: number,
  { url, cookie }: Ticket,
): Promise<number> {
  const up = direction === 'upload';
  const call = request(`http://127.0.0.1:${port}${url}${up ? 'upload' : `${GIGABYTE_IN_MB}MB`}`, {
    method: up ? 'POST' : 'GET',
    headers: { cookie },
    agent: false,
  });
  const [[response]] = (await Promise.all([
    once(call, 'response'),
    pipeline(largeBody(up ? GIGABYTE_IN_MB : 0), call),
  ])) as [[IncomingMessage], void];
  if (response.statusCode !== 200)
    assert.fail(`The ${direction} got ${response.statusCode}: ${await text(response)}`);
  return up ? Number(await text(response)) : readSlowly(response);
}

export const streams: Row = {
  about: '1 GB up and 1 GB down, to a reader that stalls for 2 s and then takes 200 MB/s',
  rounds: 1,
  async run(stage) {
    const figures: Figure[] = [];
    for (const direction of ['upload', 'download'] as const) {
      const values = await stage.eachRound(async () => {
        const { visitors, operator, ports } = await installPool(stage, { label: direction, pods: 1 }, 1);
        const ticket = await visitors.seat('app');
        const before = residentBytes(operator.pid);
        const peak = await peakResidentBytes(operator.pid, async () =>
          assert.equal(await transfer(direction, ports.gateway, ticket), GIGABYTE_IN_MB * MB),
        );
        return (peak - before) / MB;
      });
      figures.push({
        what: `Growth at the peak of the ${direction}`,
        values,
        unit: 'MB',
        target: ['under', 100],
      });
    }
    return figures;
  },
};
