/** Shows the room judge the cluster and the crowd, twice a second. */
import { KIND } from '../../src/api/names.js';
import { controllerOf, type Pod } from '../../src/api/objects.js';
import { pause } from '../../src/async/pause.js';
import { isReady, variableOf } from './pod-readings.js';
import type { ModelPod, Moment } from './room-judge.js';
import { RECONNECT_MS, type Stage } from './stage.js';
import type { Tally } from './tally.js';

/** Somebody who is seated sooner has not waited for room. */
const WAITING_MS = 3000;
/** A visitor counts as present for 10 s after it has gone, and an offer made by then stands for 30 s. */
const UNCLAIMED_MS = 45_000;
/** How long a ticket outlives a holder who vanished. */
const LINGER_MS = RECONNECT_MS + 5000;
/** A visitor on the watch socket asks only this often, and so hears of an outage no more often. */
const OUTAGE_NEWS_MS = 16_000;

function modelOf(pod: Pod, tally: Tally, now: number): ModelPod {
  const { name } = pod.metadata;
  const tickets = tally.tickets.filter((ticket) => ticket.pod === name);
  return {
    name,
    isScaled: controllerOf(pod)?.kind === KIND,
    isReady: isReady(pod),
    version: Number(variableOf(pod, 'VERSION')),
    held: tickets.filter(({ ended, idleSince = now }) => !ended && now - idleSince < LINGER_MS).length,
    granted: tickets.length,
  };
}

function momentOf({ tally, pods, status }: Stage, now: number): Moment {
  const problems = (status?.conditions ?? []).filter(
    ({ type, status }) =>
      (type === 'Ready' && status === 'False') || (type === 'Degraded' && status === 'True'),
  );
  return {
    at: now,
    pods: [...pods.values()]
      .filter(({ metadata, status }) => !metadata.deletionTimestamp && status?.phase !== 'Failed')
      .map((pod) => modelOf(pod, tally, now)),
    someoneWaits: [...tally.inQueue.values()].some((since) => now - since > WAITING_MS),
    unclaimed: tally.walkedAwayAt.filter((time) => now - time < UNCLAIMED_MS).length,
    statusNamesProblem: problems.length > 0,
    cannotWrite:
      problems.some(({ reason }) => reason === 'WriteFailed') || now - tally.toldOfOutageAt < OUTAGE_NEWS_MS,
  };
}

export async function watchRoom(stage: Stage, signal: AbortSignal): Promise<void> {
  for (; !signal.aborted; await pause(500, signal)) {
    const now = Date.now();
    for (const ticket of stage.tally.tickets) {
      const lingers = ticket.idleSince !== undefined && now - ticket.idleSince < LINGER_MS;
      if (lingers && now < stage.expiryDelayedUntil) ticket.idleSince = now;
    }
    stage.roomJudge.see(momentOf(stage, now));
  }
}
