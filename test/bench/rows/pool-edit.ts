/** The row about what one pool's edit costs the visitors of all the others. */
import { setTimeout as sleep } from 'node:timers/promises';
import { TicketPools } from '../../../src/kube/store.js';
import { install, type Installation } from '../installation.js';
import { inLanes, upTo } from '../load/lanes.js';
import type { Ticket } from '../load/visitors.js';
import { stopwatch } from '../machine.js';
import { cpuShares } from '../report.js';
import type { Row } from '../stage.js';

const POOLS = 200;
const PODS_PER_POOL = 10;
const WATCHED_MS = 1500;

/** The slowest of a holder's requests, sent 2 ms apart. No stall of the event loop can be much longer. */
async function slowestAnswerMs({ visitors }: Installation, ticket: Ticket): Promise<number> {
  let slowest = 0;
  for (const end = performance.now() + WATCHED_MS; performance.now() < end; await sleep(2)) {
    const start = performance.now();
    await visitors.use(ticket);
    slowest = Math.max(slowest, performance.now() - start);
  }
  return slowest;
}

export const poolEdit: Row = {
  about: 'one pool is edited, among 200 pools with 2,000 Pods in one namespace',
  rounds: 7,
  openFiles: 5000,
  async run(stage) {
    const installation = await install(stage, { pods: POOLS * PODS_PER_POOL });
    const { namespace, operator, visitors } = installation;
    await inLanes(upTo(POOLS), (index) => installation.addPool(`app${index}`, PODS_PER_POOL, {}));
    const ticket = await visitors.seat('app0');
    await sleep(3000);
    await slowestAnswerMs(installation, ticket);

    const observe = async (change: () => Promise<unknown>) => {
      const read = stopwatch({ TicketPool: operator.pid });
      const [slowest] = await Promise.all([slowestAnswerMs(installation, ticket), change()]);
      return { slowest, lap: read() };
    };
    const rounds = await stage.eachRound(async (round) => {
      const name = `app${round + 1}`;
      // A new title reaches the gateway's routes, and a new capacity the pool's Pods.
      const spec = { ticketsPerPod: 2, waitingRoom: { title: 'Edited' } };
      const quiet = await observe(() => Promise.resolve());
      const edited = await observe(() =>
        stage.setting.plane.store.patch(TicketPools, { namespace, name }, { spec }),
      );
      await installation.until(name, { freeTickets: 2 * PODS_PER_POOL });
      return { quiet, edited };
    });
    stage.note(`With an edit: ${cpuShares(rounds.map(({ edited }) => edited.lap))}`);
    stage.note(`Without: ${cpuShares(rounds.map(({ quiet }) => quiet.lap))}`);
    const slowest = rounds.map(({ edited }) => edited.slowest);
    return [
      { what: "Another pool's slowest answer", values: slowest, unit: 'ms' },
      {
        what: 'The slowest of all rounds',
        values: [Math.max(...slowest)],
        unit: 'ms',
        target: ['at most', 50],
      },
      {
        what: 'The slowest answer without an edit',
        values: rounds.map(({ quiet }) => quiet.slowest),
        unit: 'ms',
      },
    ];
  },
};
