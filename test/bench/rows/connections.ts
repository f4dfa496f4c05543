/** The row about how much of a slot's time is lost between two clients in Connection mode. */
import assert from 'node:assert/strict';
import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { WebSocket } from 'ws';
import { barePatch, timed } from '../bare-patch.js';
import { install, isWriteTo } from '../installation.js';
import { upTo } from '../load/lanes.js';
import { stopwatch } from '../machine.js';
import { cpuShares, median } from '../report.js';
import type { Row } from '../stage.js';

const SLOTS = 8;
const CLIENTS = 80;
const HOLD_MS = 1000;

/** All clients connect at once. Both lists of times are in order. */
async function holdInTurn(port: number) {
  const [opens, closes] = [[] as number[], [] as number[]];
  const clients = upTo(CLIENTS).map(async () => {
    const socket = new WebSocket(`ws://127.0.0.1:${port}/app/messages`);
    await once(socket, 'open');
    assert.ok(opens.push(performance.now()) - closes.length <= SLOTS, 'More sockets are open than slots');
    await sleep(HOLD_MS);
    closes.push(performance.now());
    socket.close();
    await once(socket, 'close');
  });
  await Promise.all(clients);
  return { opens, closes };
}

/** The ceiling for any design that stores a ticket: no gateway and no socket, and one bare patch ahead of each hold. */
async function busyWithBarePatches(patches: readonly (() => Promise<void>)[]): Promise<number> {
  const start = performance.now();
  let heldMs = 0;
  const slots = patches.map(async (patch) => {
    for (let count = 0; count < CLIENTS / SLOTS; count++) {
      await patch();
      const opened = performance.now();
      await sleep(HOLD_MS);
      heldMs += performance.now() - opened;
    }
  });
  await Promise.all(slots);
  return (100 * heldMs) / (SLOTS * (performance.now() - start));
}

export const connections: Row = {
  about: 'Connection mode: 80 clients each hold a socket for 1 s, on 8 Pods with one slot',
  rounds: 3,
  async run(stage) {
    const installation = await install(stage, { pods: SLOTS });
    await installation.createPool('app', { routing: { mode: 'Connection' } });
    for (const index of upTo(SLOTS))
      await installation.markReady(await installation.addPod(`app-${index}`, 'app'));
    const patches = await Promise.all(
      upTo(SLOTS).map((index) => barePatch(stage, installation, `bare-${index}`)),
    );
    // This opens their connections.
    await Promise.all(patches.map((patch) => patch()));
    const sum = (times: number[]) => times.reduce((total, time) => total + time);
    const rounds = await stage.eachRound(async () => {
      await installation.until('app', { freeTickets: SLOTS });
      const [startedAt, start] = [Date.now(), performance.now()];
      const read = stopwatch(stage.parties(installation.operator));
      const { opens, closes } = await holdInTurn(installation.ports.gateway);
      const lap = read();
      await installation.until('app', { activeTickets: 0, waiting: 0 });
      const patchMs: number[] = [];
      const writes = installation.writesSince(startedAt).filter(isWriteTo('pods')).length;
      while (patchMs.length < 15) patchMs.push((await timed(patches[0]))[0]);
      return {
        // The time runs from the first attempt to connect, so the first grants count as lost time too.
        busy: (100 * (sum(closes) - sum(opens))) / (SLOTS * (closes.at(-1)! - start)),
        bareBusy: await busyWithBarePatches(patches),
        gap: median(opens.slice(SLOTS).map((open, index) => open - closes[index])),
        patch: median(patchMs),
        writes: writes / CLIENTS,
        lap,
      };
    });
    stage.note(cpuShares(rounds.map(({ lap }) => lap)));
    return [
      { what: 'Slots busy', values: rounds.map(({ busy }) => busy), unit: '%', target: ['at least', 95] },
      {
        what: '… with nothing but a bare patch for each client',
        values: rounds.map(({ bareBusy }) => bareBusy),
        unit: '%',
      },
      {
        what: "p50 from a client's close to the next one's open",
        values: rounds.map(({ gap }) => gap),
        unit: 'ms',
      },
      { what: 'p50 of a bare Pod patch', values: rounds.map(({ patch }) => patch), unit: 'ms' },
      { what: 'Pod patches for each client', values: rounds.map(({ writes }) => writes), unit: '' },
    ];
  },
};
