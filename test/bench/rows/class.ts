/** The row about a class that arrives together, with and without a window of the schedule. */
import assert from 'node:assert/strict';
import { setTimeout as sleep } from 'node:timers/promises';
import type { TicketPoolSpec } from '../../../src/api/types.generated.js';
import { Pods } from '../../../src/kube/store.js';
import { install, type Installation } from '../installation.js';
import { upTo } from '../load/lanes.js';
import { quantile, type Figure } from '../report.js';
import type { Row, Stage } from '../stage.js';

const VISITORS = 200;
const ARRIVING_MS = 30_000;
const TICKETS_PER_POD = 5;
const POD_START_MS = 20_000;
const LEAD_MS = 30_000;
/** Pod-seconds are counted from the start of the lead until this long after the start of the class. */
const COUNTED_MS = 60_000;
const MAX_PODS = 50;
const MINUTE_MS = 60_000;

/** Plays the kubelet until `end`. Resolves to the time at which each Pod was first seen. */
async function startPodsSlowly(stage: Stage, installation: Installation, end: number): Promise<number[]> {
  const seenAt = new Map<string, number>();
  for (; Date.now() < end; await sleep(250)) {
    const { items } = await stage.setting.plane.store.list(Pods, { namespace: installation.namespace });
    assert.ok(items.length >= seenAt.size, 'A Pod was removed during the class');
    for (const pod of items) {
      const { name } = pod.metadata;
      if (!seenAt.has(name)) seenAt.set(name, Date.now());
      if (Date.now() - seenAt.get(name)! >= POD_START_MS && !installation.podPorts.has(name))
        await installation.markReady(pod);
    }
  }
  return [...seenAt.values()];
}

async function teach(stage: Stage, installation: Installation, start: number, spec: Partial<TicketPoolSpec>) {
  const { visitors } = installation;
  const attend = async (index: number) => {
    await sleep(start + (index * ARRIVING_MS) / VISITORS - Date.now());
    const arrived = performance.now();
    await visitors.seat('app');
    return (performance.now() - arrived) / 1000;
  };
  const end = start + COUNTED_MS;
  const [created, waits] = await Promise.all([
    startPodsSlowly(stage, installation, end),
    installation
      .createPool('app', {
        ticketsPerPod: TICKETS_PER_POD,
        spareTickets: 2,
        maxScaledPods: MAX_PODS,
        ...spec,
      })
      .then(() => Promise.all(upTo(VISITORS).map(attend))),
  ]);
  const podSeconds = created.reduce((sum, at) => sum + (end - Math.max(at, start - LEAD_MS)) / 1000, 0);
  return { wait: quantile(waits, 0.95), podSeconds };
}

export const classArrives: Row = {
  about: '200 visitors within 30 s, 5 to a Pod, and Pods that take 20 s to start',
  rounds: 1,
  async run(stage) {
    // Both classes meet at once: they hardly load the machine, and a window starts on a whole minute.
    const rounds = await stage.eachRound(async () => {
      const spare = await install(stage, { label: 'spare', pods: MAX_PODS });
      const warm = await install(stage, { label: 'window', pods: MAX_PODS });
      const start = Math.ceil((Date.now() + LEAD_MS + 1000) / MINUTE_MS) * MINUTE_MS;
      const time = (instant: number) => new Date(instant).toISOString().slice(11, 16);
      const window = {
        ...{ name: 'class', tickets: VISITORS, timeZone: 'UTC', leadSeconds: LEAD_MS / 1000 },
        ...{ start: time(start), end: time(start + 10 * MINUTE_MS) },
      };
      return Promise.all([teach(stage, spare, start, {}), teach(stage, warm, start, { schedule: [window] })]);
    });
    return ['a spare of 2', 'a window'].flatMap((name, index): Figure[] => [
      {
        what: `95th percentile of the wait, with ${name}`,
        values: rounds.map((round) => round[index].wait),
        unit: 's',
        target: index === 1 ? ['under', 1] : undefined,
      },
      { what: `Pod-seconds, with ${name}`, values: rounds.map((round) => round[index].podSeconds), unit: '' },
    ]);
  },
};
