import type { Delay, Waiting } from './answer-types.js';
import type { WaitEstimator } from './wait-estimator.js';
import type { Turns } from '../tickets/turns.js';
import { isPaused } from '../schedule/maintenance.js';
import { Reason } from '../status/condition-reasons.js';
import { delay } from './refusal-messages.js';
import { problemsOf, type StatusInput } from '../status/pool-status.js';

/** What the visitor at a position is told. */
export type QueueStatusAt = (position: number) => Omit<Waiting, 'state' | 'place' | 'placeRanOut'>;

export function stalled(reason: Delay): QueueStatusAt {
  return (position) => ({ position, estimatedWaitSeconds: null, podStarting: false, ...delay(reason) });
}

export function queueStatusOf(snapshot: StatusInput, estimator: WaitEstimator, turns: Turns): QueueStatusAt {
  const { settings, pods, now } = snapshot;
  if (isPaused(settings.spec, now)) return stalled('Paused');
  const problems = problemsOf(snapshot).map((problem) => problem.reason);
  if (problems.includes(Reason.WriteFailed)) return stalled('ClusterUnavailable');

  const starting = pods.filter(
    ({ state, appState, facts }) =>
      (state === 'starting' || (appState === 'awaited' && !facts.used)) && !facts.runProblem,
  );
  const plannedPods =
    problems.includes(Reason.PodCreateFailed) || problems.includes(Reason.PodNotReady) ? 0 : snapshot.adding;
  const ages = starting.map((pod) => now - pod.quietSince);
  const podStarting = ages.length + plannedPods > 0;
  const running = pods.some(({ state, facts }) => state === 'serving' || facts.tickets.length > 0);
  if (!running && !podStarting && problems.length > 0) return stalled('AppUnavailable');
  const byTurns = turns.forecast({ spec: settings.spec, pods, hasTemplate: snapshot.hasDeployment, now });
  const forecast = estimator.forecast(ages, settings.spec.ticketsPerPod, now, { plannedPods, byTurns });
  return (position) => ({ position, estimatedWaitSeconds: forecast(position), podStarting });
}
