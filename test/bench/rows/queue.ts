/** The row about a long queue that moves. */
import assert from 'node:assert/strict';
import { setTimeout as sleep } from 'node:timers/promises';
import { installPool } from '../installation.js';
import type { Visitors } from '../load/visitors.js';
import { WaitingRoom } from '../load/waiting-room.js';
import { stopwatch } from '../machine.js';
import { startBareQueue } from '../peers.js';
import { cpuShares, median, shown } from '../report.js';
import type { Row, Stage, Started } from '../stage.js';

const ROUND_MS = 5000;
const LEAVING_PER_SECOND = 50;
const WAITING = 10_000;
const PODS = 20;
const TICKETS_PER_POD = 10;

async function turnOver(stage: Stage, name: string, gateway: Started, visitors: Visitors) {
  const room = new WaitingRoom(
    stage,
    visitors,
    'app',
    await visitors.seatMany('app', PODS * TICKETS_PER_POD),
  );
  await room.fill(WAITING);

  const readUpdates = room.countUpdates();
  const start = performance.now();
  let departures = 0;
  const round = async () => {
    const read = stopwatch(stage.parties(gateway, name));
    const { served } = room;
    for (const end = performance.now() + ROUND_MS; performance.now() < end; await sleep(10)) {
      const due = ((performance.now() - start) / 1000) * LEAVING_PER_SECOND;
      for (; departures < due; departures++) room.turnOver();
    }
    return { ...read(), served: room.served - served };
  };
  await round();
  const rounds = await stage.eachRound(round);
  await room.settled();
  const { total, highestPerSecond } = readUpdates();
  assert.ok(total > 0, 'Nobody heard that the queue had moved');
  stage.note(`${cpuShares(rounds)}. ${shown((1000 * total) / (performance.now() - start))} updates/s in all`);
  return {
    shares: rounds.map(({ cpu, seconds }) => (100 * cpu[name]) / seconds),
    seated: rounds.map(({ served, seconds }) => served / seconds),
    highestPerSecond,
  };
}

async function withTicketPool(stage: Stage) {
  const installation = await installPool(stage, { pods: PODS }, TICKETS_PER_POD);
  const result = await turnOver(stage, 'TicketPool', installation.operator, installation.visitors);
  await installation.until('app', { waiting: WAITING, activeTickets: PODS * TICKETS_PER_POD });
  return result;
}

async function withBareQueue(stage: Stage) {
  const { gateway, visitors } = await startBareQueue(stage, PODS, TICKETS_PER_POD);
  return turnOver(stage, 'bare queue', gateway, visitors);
}

export const queue: Row = {
  about: '10,000 waiting; each second 50 holders leave, 50 are seated and 50 join',
  rounds: 7,
  openFiles: 12_000,
  async run(stage) {
    const ours = await stage.scene(() => withTicketPool(stage));
    const bare = await stage.scene(() => withBareQueue(stage));
    return [
      { what: 'Share of a core', values: ours.shares, unit: '%' },
      { what: 'Share of a core, for the bare input and output', values: bare.shares, unit: '%' },
      {
        what: 'The first, to the second',
        values: ours.shares.map((share) => share / median(bare.shares)),
        unit: '×',
        target: ['at most', 1.5],
      },
      {
        what: 'Updates/s, for the visitor with most',
        values: [ours.highestPerSecond],
        unit: '',
        target: ['at most', 1],
      },
      // With a queue that moves more slowly than it should, the share of a core says too little.
      {
        what: 'Visitors seated each second',
        values: ours.seated,
        unit: '',
        target: ['at least', 0.95 * LEAVING_PER_SECOND],
      },
    ];
  },
};
