import assert from 'node:assert/strict';
import { setTimeout as sleep } from 'node:timers/promises';
import { install } from '../installation.js';
import { median } from '../report.js';
import type { Row } from '../stage.js';

const HAND_OVERS = 20;

/** The operator does not wait for a template that has never answered, so a deaf app shows the time without the check. */
export const handOver: Row = {
  about: "From one holder's DELETE to the next one's cookie, with and without the check that the app answers",
  rounds: 5,
  async run(stage) {
    const installation = await install(stage, { pods: 2 });
    const { visitors } = installation;
    await installation.addPool('checked', 1, { ticketsPerPod: 1 });
    await installation.addPool('unchecked', 1, { ticketsPerPod: 1, backend: { path: '/deaf/' } });

    const timeHandOver = async (pool: string) => {
      const holder = await visitors.seat(pool);
      const waiting = await visitors.ask(pool);
      assert.ok('place' in waiting, 'A second visitor got the only slot');
      await sleep(15);
      const start = performance.now();
      await visitors.leave(holder);
      const reply = await visitors.ask(pool, waiting.place);
      const ms = performance.now() - start;
      assert.ok('ticket' in reply, 'The vacated slot was not handed over');
      await visitors.leave(await visitors.use(reply.ticket));
      return ms;
    };
    const rounds = await stage.eachRound(async () => {
      const times = { checked: [] as number[], unchecked: [] as number[] };
      for (let n = 0; n < HAND_OVERS; n++)
        for (const pool of ['checked', 'unchecked'] as const) times[pool].push(await timeHandOver(pool));
      return { checked: median(times.checked), unchecked: median(times.unchecked) };
    });
    return [
      {
        what: 'p50, longer by',
        values: rounds.map(({ checked, unchecked }) => checked - unchecked),
        unit: 'ms',
        target: ['at most', 50],
      },
      { what: 'p50 with the check', values: rounds.map(({ checked }) => checked), unit: 'ms' },
      { what: 'p50 without', values: rounds.map(({ unchecked }) => unchecked), unit: 'ms' },
    ];
  },
};
