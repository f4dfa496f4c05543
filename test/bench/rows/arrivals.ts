/** The rows about the time that visitors wait for the API server. */
import assert from 'node:assert/strict';
import { setTimeout as sleep } from 'node:timers/promises';
import { Pods } from '../../../src/kube/store.js';
import { barePatch, timed } from '../bare-patch.js';
import { describeWrites, install, installPool, isWriteTo } from '../installation.js';
import { inLanes, upTo } from '../load/lanes.js';
import { assertFullPods, type Visitors } from '../load/visitors.js';
import { stopwatch } from '../machine.js';
import { startBareQueue } from '../peers.js';
import { cpuShares, median } from '../report.js';
import type { Row, Stage, Started } from '../stage.js';

/** Longer than the operator holds back a status write. */
const AFTERMATH_MS = 1200;

export const grant: Row = {
  about: 'POST to cookie with a slot free, beside a bare Pod patch',
  rounds: 7,
  async run(stage) {
    const installation = await installPool(stage, { pods: 5 }, 1);
    const { visitors, operator } = installation;
    const patch = await barePatch(stage, installation);
    const round = async () => {
      const read = stopwatch(stage.parties(operator));
      const times = { post: [] as number[], patch: [] as number[] };
      while (times.post.length < 15) {
        const [postMs, reply] = await timed(() => visitors.ask('app'));
        assert.ok('ticket' in reply, 'A visitor had to wait although a slot was free');
        times.post.push(postMs);
        times.patch.push((await timed(patch))[0]);
        await visitors.leave(await visitors.use(reply.ticket));
      }
      return { post: median(times.post), patch: median(times.patch), lap: read() };
    };
    await round();
    const rounds = await stage.eachRound(round);
    stage.note(`15 grants, patches and departures, with pauses. ${cpuShares(rounds.map(({ lap }) => lap))}`);
    return [
      {
        what: 'p50, to a bare patch',
        values: rounds.map(({ post, patch }) => post / patch),
        unit: '×',
        target: ['at most', 2],
      },
      { what: 'p50 of the POST', values: rounds.map(({ post }) => post), unit: 'ms' },
      { what: 'p50 of the bare patch', values: rounds.map(({ patch }) => patch), unit: 'ms' },
    ];
  },
};

const CROWD = { pods: 100, ticketsPerPod: 10 };

/** Everybody asks at once. The clock stops at the last ticket, and each is then tried. */
async function rush(stage: Stage, name: string, gateway: Started, visitors: Visitors) {
  await sleep(AFTERMATH_MS);
  const start = Date.now();
  const read = stopwatch(stage.parties(gateway, name));
  const tickets = await Promise.all(upTo(CROWD.pods * CROWD.ticketsPerPod).map(() => visitors.take('app')));
  const lap = read();
  assertFullPods(await inLanes(tickets, (ticket) => visitors.use(ticket)), CROWD.ticketsPerPod);
  return { start, lap };
}

async function rushTicketPool(stage: Stage) {
  const installation = await installPool(stage, { pods: CROWD.pods }, CROWD.ticketsPerPod);
  const { start, lap } = await rush(stage, 'TicketPool', installation.operator, installation.visitors);
  await installation.until('app', { activeTickets: CROWD.pods * CROWD.ticketsPerPod, waiting: 0 });
  await sleep(AFTERMATH_MS);
  const writes = installation.writesSince(start);
  assert.ok(writes.filter(isWriteTo('pods')).length >= CROWD.pods, 'The audit log misses writes');
  stage.note(`${cpuShares([lap])}. Writes: ${describeWrites(writes)}`);
  return { seconds: lap.seconds, writes: writes.length };
}

async function rushBareQueue(stage: Stage): Promise<number> {
  const { gateway, visitors } = await startBareQueue(stage, CROWD.pods, CROWD.ticketsPerPod);
  const { lap } = await rush(stage, 'bare queue', gateway, visitors);
  stage.note(cpuShares([lap]));
  return lap.seconds;
}

export const crowd: Row = {
  about: '1,000 visitors at once, on 100 ready Pods of a new operator',
  rounds: 5,
  openFiles: 2000,
  async run(stage) {
    const rounds = await stage.eachRound(async () => ({
      ...(await stage.scene(() => rushTicketPool(stage))),
      bare: await stage.scene(() => rushBareQueue(stage)),
    }));
    return [
      { what: 'All seated after', values: rounds.map(({ seconds }) => seconds), unit: 's' },
      { what: 'The same for the bare input and output', values: rounds.map(({ bare }) => bare), unit: 's' },
      {
        what: 'The first, to the second',
        values: rounds.map(({ seconds, bare }) => seconds / bare),
        unit: '×',
        target: ['at most', 1.5],
      },
      { what: 'API writes', values: rounds.map(({ writes }) => writes), unit: '', target: ['at most', 300] },
    ];
  },
};

export const fromZero: Row = {
  about: '200 visitors at once, from zero Pods, 10 tickets each',
  rounds: 3,
  async run(stage) {
    const values = await stage.eachRound(async () => {
      const installation = await install(stage, { pods: 20 });
      const { namespace, visitors, operator } = installation;
      // The cap leaves room to overshoot, so that it would show.
      await installation.addPool('app', 0, { ticketsPerPod: 10, maxScaledPods: 40, cooldownSeconds: 600 });
      const start = Date.now();
      const read = stopwatch(stage.parties(operator));
      const replies = await Promise.all(upTo(200).map(() => visitors.ask('app')));
      await installation.until('app', { scaledPods: 20 });
      stage.note(cpuShares([read()]));

      const { items } = await stage.setting.plane.store.list(Pods, { namespace });
      await inLanes(items, (pod) => installation.markReady(pod));
      const seated = replies.map((reply) => {
        assert.ok('place' in reply, 'A visitor got a ticket without a Pod');
        return visitors.seat('app', reply.place);
      });
      assertFullPods(await Promise.all(seated), 10);
      const creations = installation
        .writesSince(start)
        .filter(isWriteTo('pods'))
        .filter(({ verb }) => verb === 'create');
      assert.equal(creations.length, 20, `${creations.length} Pods were requested for 20`);
      return (Math.max(...creations.map(({ at }) => at)) - start) / 1000;
    });
    return [{ what: 'All 20 Pods stored after', values, unit: 's', target: ['at most', 1] }];
  },
};
