import assert from 'node:assert/strict';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { freePort } from '../../support/free-port.js';
import { install } from '../installation.js';
import { peakResidentBytes } from '../machine.js';
import type { Figure } from '../report.js';
import type { Row, Stage } from '../stage.js';

const NEIGHBOUR = fileURLToPath(new URL('../load/bad-neighbour.ts', import.meta.url));
const ASK_EVERY_MS = 10;

async function round(stage: Stage) {
  const installation = await install(stage, { pods: 1 });
  const { visitors, operator, ports } = installation;
  await installation.addPool('good', 1, {});
  const port = await freePort();
  // It shares a core with the good pool's visitor and app, which must not wait for it.
  await stage.start(
    'neighbour',
    'others',
    ['nice', '-n', '19', process.execPath, ...process.execArgv, NEIGHBOUR, String(port)],
    port,
  );
  await installation.addPoolForApp('bad', port, {
    session: { idleTimeoutSeconds: 3600, injectScript: true },
  });
  const good = await visitors.seat('good');

  async function measure() {
    const ticket = await visitors.take('bad');
    let slowestMs = 0;
    let misbehaving = true;
    async function misbehave() {
      const body = JSON.stringify({ ...ticket, port: ports.gateway });
      const answer = await fetch(`http://127.0.0.1:${port}/misbehave`, { method: 'POST', body });
      assert.ok(answer.ok, await answer.text());
      // The last pages and sockets are still filling their connections.
      await sleep(2000);
      await visitors.leave(ticket);
      await installation.until('bad', { freeTickets: 1 });
    }
    async function keepAsking() {
      while (misbehaving) {
        const start = performance.now();
        await visitors.use(good);
        slowestMs = Math.max(slowestMs, performance.now() - start);
        await sleep(ASK_EVERY_MS);
      }
    }
    const peakBytes = await peakResidentBytes(operator.pid, () =>
      Promise.all([misbehave().finally(() => (misbehaving = false)), keepAsking()]),
    );
    return { slowestMs, peakBytes };
  }
  // The first time, V8 has yet to compile this code, and its threads share the replica's one core.
  return [await measure(), await measure()];
}

export const badNeighbour: Row = {
  about: "one pool's answers, while another sends huge heads, leaves pages unread and acknowledges nothing",
  rounds: 3,
  async run(stage) {
    const rounds = await stage.eachRound(() => round(stage));
    return ['on a new replica', 'a second time'].flatMap((when, run): Figure[] => [
      {
        what: `The other pool's slowest answer, ${when}`,
        values: rounds.map((runs) => runs[run].slowestMs),
        unit: 'ms',
        target: ['under', 100],
      },
      {
        what: `The replica's peak, ${when}`,
        values: rounds.map((runs) => runs[run].peakBytes / 2 ** 20),
        unit: 'MiB',
        target: ['under', 350],
      },
    ]);
  },
};
