import type { DefaultedSpec } from '../../api/types.generated.js';
import { freeOn, isEmpty, type PoolPod } from './pool-pod.js';

/** An empty Pod that was ready once gets this long to be so again. */
const RECOVERY_MS = 60_000;
const CRASH_LOOP_RESTARTS = 3;

export interface ScalingInput {
  readonly spec: DefaultedSpec;
  /** False when the pool is paused, deleted or without its address: it then needs no Pod. */
  readonly admitting: boolean;
  readonly deleting: boolean;
  readonly pods: readonly PoolPod[];
  readonly waiting: number;
  readonly hasTemplate: boolean;

  /** Base Pods that the Deployment is about to make. */
  readonly expectedBasePods: number;
  /** How long a new Pod may take to be ready. */
  readonly startTimeoutMs: number;
  readonly now: number;
}

export interface Removal {
  readonly pod: PoolPod;
  readonly why: 'idle' | 'drained' | 'failed';
}

export interface ScalingPlan {
  readonly add: number;
  readonly remove: readonly Removal[];
  /** Pods that are wanted and that the cap forbids. */
  readonly short: number;
}

function isStuck(pod: PoolPod, { now, startTimeoutMs }: ScalingInput): boolean {
  const { runProblem, restarts } = pod.facts;
  const limit = pod.wasReady ? Math.min(RECOVERY_MS, startTimeoutMs) : startTimeoutMs;
  return now - pod.quietSince >= limit || (runProblem !== undefined && restarts >= CRASH_LOOP_RESTARTS);
}

/** Why an empty scaled Pod goes whatever the demand is. */
function useless(pod: PoolPod, input: ScalingInput): Removal['why'] | undefined {
  if (pod.state === 'finished') return 'failed';
  if (pod.state === 'draining' || input.deleting) return 'drained';
  if (pod.state === 'serving') return undefined;
  // An outdated Pod that has worked may be the last that does, so it too gets its time to recover.
  if ((pod.facts.version === 'outdated' && !pod.wasReady) || !input.admitting) return 'drained';
  return pod.state === 'starting' && isStuck(pod, input) ? 'failed' : undefined;
}

/** Slots that will be free without a new Pod. */
function comingOn(pod: PoolPod, input: ScalingInput): number {
  const { ticketsPerPod } = input.spec;
  const { role, version, runProblem, tickets } = pod.facts;
  if (pod.state === 'serving') {
    return Math.max(0, ticketsPerPod - tickets.length - pod.offers.size) - freeOn(pod, input.spec);
  }
  // A scaled Pod in trouble counts until it is replaced, since its twins would fare no better.
  if (role === 'scaled')
    return pod.state === 'starting' || (pod.state === 'misconfigured' && isEmpty(pod)) ? ticketsPerPod : 0;
  return pod.state === 'starting' && version !== 'outdated' && !runProblem && !isStuck(pod, input)
    ? ticketsPerPod
    : 0;
}

/**
 * With 2 tickets a Pod, 2 spare, 9 waiting, 0 free and one Pod starting, the pool lacks 2 + 9 − 0 − 2 = 9 slots and
 * adds ceil(9 / 2) = 5 Pods, cap permitting. With nobody waiting and 5 free it has 3 to spare, and one empty Pod goes.
 */
export function planScaling(input: ScalingInput): ScalingPlan {
  const { spec, admitting, now } = input;
  const { ticketsPerPod, maxScaledPods } = spec;
  const removals = new Map<PoolPod, Removal['why']>();
  const scaled = input.pods.filter(
    (pod) => pod.facts.role === 'scaled' && !(pod.state === 'leaving' && isEmpty(pod)),
  );
  for (const pod of scaled.filter(isEmpty)) {
    const why = useless(pod, input);
    if (why) removals.set(pod, why);
  }

  const wanted = admitting ? spec.spareTickets + input.waiting : 0;
  let free = input.pods.reduce((sum, pod) => sum + freeOn(pod, spec), 0);
  const active = scaled.filter(
    (pod) => !removals.has(pod) && pod.state !== 'draining' && pod.state !== 'leaving',
  );
  for (const outdated of [false, true]) {
    // Each version is held to the cap by itself, so that the first Pod of a new one pushes no working Pod out.
    const group = active.filter((pod) => (pod.facts.version === 'outdated') === outdated);
    let excess = group.length - maxScaledPods;
    const unreadyFirst = (a: PoolPod, b: PoolPod): number =>
      freeOn(a, spec) - freeOn(b, spec) || a.quietSince - b.quietSince;
    for (const pod of group.filter(isEmpty).sort(unreadyFirst)) {
      const serving = pod.state === 'serving';
      if (serving && now - pod.quietSince < spec.cooldownSeconds * 1000) continue;
      // A ready Pod is not traded for a starting one, and an outdated one cannot be made again.
      const surplus = serving && free - ticketsPerPod >= wanted && !(outdated && admitting);
      if (!surplus && excess <= 0) continue;
      removals.set(pod, 'idle');
      free -= freeOn(pod, spec);
      excess--;
    }
  }

  const remove = [...removals].map(([pod, why]) => ({ pod, why }));
  if (!admitting || !input.hasTemplate) return { add: 0, remove, short: 0 };
  const staying = input.pods.filter((pod) => !removals.has(pod));
  const expected = spec.podReuse === 'Never' ? 0 : input.expectedBasePods * ticketsPerPod;
  const coming = staying.reduce((sum, pod) => sum + comingOn(pod, input), expected);
  const needed = Math.max(0, Math.ceil((wanted - free - coming) / ticketsPerPod));
  const room = Math.max(0, maxScaledPods - (scaled.length - removals.size));
  // Outdated Pods must not keep the new version out: neither from proving itself, nor from seating visitors.
  const outdated = scaled.filter((pod) => pod.facts.version === 'outdated' && !removals.has(pod));
  const tryNewTemplate =
    maxScaledPods > 0 &&
    outdated.some((pod) => needed > 0 || active.includes(pod)) &&
    !staying.some((pod) => pod.facts.version === 'current' && pod.state !== 'leaving');
  const add = Math.max(Math.min(needed, room), Number(tryNewTemplate));
  return { add, remove, short: Math.max(0, needed - add) };
}
