/** How many Pods a pool adds, and which it removes. */
import type { DefaultedSpec } from '../../api/types.generated.js';
import { scheduleAt } from '../schedule/openings.js';
import { REPLACED_AFTER_MS } from './app-check.js';
import { freeOn, isAvailable, isEmpty, type PoolPod } from './pool-pod.js';
import { isAged } from './rollout.js';

/** An empty Pod that was ready once gets this long to be so again. */
const RECOVERY_MS = 60_000;
const CRASH_LOOP_RESTARTS = 3;
/** At most this share of the scaled Pods is being replaced for its age at one time. */
const AGED_SHARE = 0.1;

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
  /** What refused the last Pod that the pool tried to create. */
  readonly refusedBy?: 'quota' | 'policy';
  /** A Pod was given up to make room, and no new one has started since. */
  readonly madeRoom?: boolean;
  readonly now: number;
}

export interface Removal {
  readonly pod: PoolPod;
  readonly why: 'idle' | 'drained' | 'failed' | 'silent' | 'displaced';
}

export interface ScalingPlan {
  /** Pods to add once those in `remove` are gone. */
  readonly add: number;
  /** How many of them fit under the cap even before that. */
  readonly addNow: number;
  /** Aged Pods that get a successor each, beside `add`. */
  readonly replace: readonly PoolPod[];
  readonly remove: readonly Removal[];
  /** Pods that are wanted and that the cap forbids. */
  readonly short: number;
  /** Present visitors whom no free slot, starting Pod or room under the cap will serve. */
  readonly unserved: number;
}

/** What the steps of a plan share. */
interface Draft {
  readonly input: ScalingInput;
  /** The Pods that count against the cap. */
  readonly scaled: readonly PoolPod[];
  /** By the name of the aged Pod that each is to replace. */
  readonly successors: ReadonlyMap<string, PoolPod>;
  /** Free slots that the pool wants. */
  readonly wanted: number;
  readonly removals: Map<PoolPod, Removal['why']>;
}

const sum = <T>(items: readonly T[], count: (item: T) => number): number =>
  items.reduce((total, item) => total + count(item), 0);
const isActive = (pod: PoolPod): boolean => pod.state !== 'draining' && pod.state !== 'leaving';

function isStuck(pod: PoolPod, { now, startTimeoutMs }: ScalingInput): boolean {
  const { runProblem, restarts, ready } = pod.facts;
  if (ready) return false;
  const limit = pod.wasReady ? Math.min(RECOVERY_MS, startTimeoutMs) : startTimeoutMs;
  return now - pod.quietSince >= limit || (runProblem !== undefined && restarts >= CRASH_LOOP_RESTARTS);
}

/** Why an empty scaled Pod goes whatever the demand is. */
function whyUseless(pod: PoolPod, input: ScalingInput): Removal['why'] | undefined {
  if (pod.state === 'finished') return 'failed';
  if (pod.state === 'draining' || input.deleting) return 'drained';
  if (pod.state === 'serving') return undefined;
  // An outdated Pod that has worked may be the last that does, so it too gets its time to recover.
  if ((pod.facts.version === 'outdated' && !pod.wasReady) || !input.admitting) return 'drained';
  if (pod.state === 'silent' && pod.check)
    return input.now - Math.max(pod.quietSince, pod.check.since) >= REPLACED_AFTER_MS ? 'silent' : undefined;
  return pod.state === 'starting' && isStuck(pod, input) ? 'failed' : undefined;
}

/** Slots that will be free without a new Pod. */
function comingOn(pod: PoolPod, input: ScalingInput): number {
  const { ticketsPerPod } = input.spec;
  const { role, version, runProblem, nodeLost, tickets } = pod.facts;
  if (pod.state === 'serving') {
    return Math.max(0, ticketsPerPod - tickets.length - pod.offers.size) - freeOn(pod, input.spec);
  }
  if (nodeLost) return 0;
  // A failing scaled Pod counts until it is replaced, since another of its template would fail too.
  if (role === 'scaled')
    return pod.state === 'starting' || (pod.state === 'misconfigured' && isEmpty(pod)) ? ticketsPerPod : 0;
  return pod.state === 'starting' && version !== 'outdated' && !runProblem && !isStuck(pod, input)
    ? ticketsPerPod
    : 0;
}

/** A window asks for slots, held and free together. The spare asks for free ones, and the larger need wins. */
function freeSlotsWanted({ spec, admitting, pods, waiting, now }: ScalingInput): number {
  if (!admitting) return 0;
  const held = sum(pods, (pod) => pod.facts.tickets.length + pod.offers.size);
  return Math.max(spec.spareTickets + waiting, scheduleAt(spec.schedule, now).tickets - held);
}

function successorsAmong(scaled: readonly PoolPod[], { spec, now }: ScalingInput): Map<string, PoolPod> {
  const aged = scaled.filter((pod) => isActive(pod) && isAged(pod, spec, now));
  const names = new Set(aged.map(({ facts }) => facts.name));
  return new Map(
    scaled.filter(isActive).flatMap((pod) => {
      const { replaces = '' } = pod.facts;
      return names.has(replaces) ? [[replaces, pod]] : [];
    }),
  );
}

/** Removes the empty Pods that the demand does not need, or that are beyond a lowered cap. */
function removeIdle({ input, scaled, successors, wanted, removals }: Draft): void {
  const { spec, admitting, now } = input;
  const active = scaled.filter((pod) => !removals.has(pod) && isActive(pod));
  const unreadyFirst = (a: PoolPod, b: PoolPod): number =>
    freeOn(a, spec) - freeOn(b, spec) || a.quietSince - b.quietSince;
  let free = sum(input.pods, (pod) => freeOn(pod, spec));
  for (const outdated of [false, true]) {
    // Each version is held to the cap by itself, so that the first Pod of a new one pushes no working Pod out.
    const group = active.filter((pod) => (pod.facts.version === 'outdated') === outdated);
    // Nor does a successor: it and its aged Pod count as one.
    let excess = group.filter(({ facts }) => !successors.has(facts.name)).length - spec.maxScaledPods;
    for (const pod of group.filter(isEmpty).sort(unreadyFirst)) {
      const serving = pod.state === 'serving';
      // An aged Pod gets no cooldown, or a chain of successors could keep an unneeded Pod for ever.
      const coolingDown = now - pod.quietSince < spec.cooldownSeconds * 1000 && !isAged(pod, spec, now);
      if (serving && coolingDown) continue;
      // A ready Pod is not traded for a starting one, and an outdated one cannot be made again.
      const surplus = serving && free - spec.ticketsPerPod >= wanted && !(outdated && admitting);
      const isSuccessor = successors.get(pod.facts.replaces ?? '') === pod;
      if (isSuccessor || (!surplus && excess <= 0)) continue;
      removals.set(pod, 'idle');
      free -= freeOn(pod, spec);
      excess--;
    }
  }
}

/**
 * When the cluster has no room for the Pod that would replace old ones, one empty old Pod goes first. Only one: if
 * that does not help, more would only cost the pool its working Pods.
 */
function makeRoom({ input, scaled, successors, removals }: Draft): void {
  const { spec, refusedBy, madeRoom, pods, now } = input;
  if (madeRoom || removals.size > 0) return;
  const current = scaled.filter((pod) => pod.facts.version === 'current' && isActive(pod));
  const lacksRoom = (pod: PoolPod | undefined): boolean => (pod ? pod.facts.unschedulable : !!refusedBy);
  const rolloutIsBlocked = lacksRoom(current[0]) && current.every(lacksRoom);
  const isInTheWay = (pod: PoolPod): boolean =>
    pod.facts.version === 'outdated'
      ? rolloutIsBlocked
      : isAged(pod, spec, now) && lacksRoom(successors.get(pod.facts.name));
  const pod = scaled.find((one) => one.state === 'serving' && isEmpty(one) && isInTheWay(one));
  // A policy may refuse the new Pod however much room there is, so the last working Pod is not risked on it.
  const isLast = !pods.some((other) => other !== pod && other.state === 'serving');
  if (pod && !(refusedBy === 'policy' && isLast)) removals.set(pod, 'displaced');
}

/** The aged Pods whose successors are to be made now, oldest first. */
function agedToReplace({ input, scaled, successors, removals }: Draft, room: number): PoolPod[] {
  const { spec, now } = input;
  const count = Math.min(room, Math.ceil(scaled.length * AGED_SHARE) - successors.size);
  if (count <= 0 || spec.maxScaledPods === 0) return [];
  return scaled
    .filter((pod) => pod.facts.version === 'current' && isAged(pod, spec, now))
    .filter((pod) => pod.state === 'unready' || (pod.state === 'serving' && isAvailable(pod, now)))
    .filter((pod) => !removals.has(pod) && !successors.has(pod.facts.name))
    .sort((a, b) => a.facts.created - b.facts.created)
    .slice(0, count);
}

function planAdditions(draft: Draft): Omit<ScalingPlan, 'remove'> {
  const { input, scaled, successors, wanted, removals } = draft;
  const { spec, hasTemplate, waiting } = input;
  const { ticketsPerPod, maxScaledPods } = spec;
  const staying = input.pods.filter((pod) => !removals.has(pod));
  const kept = scaled.filter((pod) => !removals.has(pod));
  const expected = spec.podReuse === 'Never' ? 0 : input.expectedBasePods * ticketsPerPod;
  const slotsOn = (pod: PoolPod): number => freeOn(pod, spec) + comingOn(pod, input);
  const slots = expected + sum(staying, slotsOn);
  if (!hasTemplate) return { ...NO_ADDITIONS, unserved: Math.max(0, waiting - slots) };

  // The free slots of an aged Pod go when its successor's come.
  const going = sum(
    staying.filter(({ facts }) => successors.has(facts.name)),
    slotsOn,
  );
  const needed = Math.max(0, Math.ceil((wanted - slots + going) / ticketsPerPod));
  // One Pod may exceed the cap while an aged one drains, or that would cost the pool its slots.
  const cap = maxScaledPods + Number(maxScaledPods > 0 && kept.some((pod) => pod.replaced));
  // Outdated Pods must not keep the new version out: neither from proving itself, nor from seating visitors.
  const tryNewTemplate =
    maxScaledPods > 0 &&
    kept.some((pod) => pod.facts.version === 'outdated' && (needed > 0 || isActive(pod))) &&
    !staying.some(
      ({ facts, state }) =>
        facts.version === 'current' && !facts.lacksSidecar && state !== 'leaving' && !facts.finished,
    );
  const add = Math.max(Math.min(needed, cap - kept.length), Number(tryNewTemplate));
  // A draining Pod without tickets is about to go, and to leave room for another.
  const lasting = kept.filter((pod) => isActive(pod) || pod.facts.tickets.length > 0);
  return {
    add,
    addNow: Math.max(0, add - removals.size, Math.min(add, cap - scaled.length)),
    replace: agedToReplace(draft, maxScaledPods + 1 - scaled.length - add),
    short: Math.max(0, needed - add),
    unserved: Math.max(0, waiting - slots - Math.max(add, cap - lasting.length) * ticketsPerPod),
  };
}

const NO_ADDITIONS = { add: 0, addNow: 0, replace: [], short: 0, unserved: 0 };

/**
 * With 2 tickets a Pod, 2 spare, 9 waiting, 0 free and one Pod starting, the pool lacks 2 + 9 − 0 − 2 = 9 slots and
 * adds ceil(9 / 2) = 5 Pods, cap permitting. With nobody waiting and 5 free it has 3 to spare, and one empty Pod goes.
 * With a window of 20 tickets open and 6 held, it wants 14 free slots in place of the spare's 2.
 */
export function planScaling(input: ScalingInput): ScalingPlan {
  const scaled = input.pods.filter(
    (pod) => pod.facts.role === 'scaled' && !(pod.state === 'leaving' && isEmpty(pod)),
  );
  const removals = new Map<PoolPod, Removal['why']>();
  for (const pod of scaled.filter(isEmpty)) {
    const why = whyUseless(pod, input);
    if (why) removals.set(pod, why);
  }
  const successors = successorsAmong(
    scaled.filter((pod) => !removals.has(pod)),
    input,
  );
  const draft = { input, scaled, successors, wanted: freeSlotsWanted(input), removals };
  removeIdle(draft);
  if (input.admitting && input.hasTemplate) makeRoom(draft);
  const remove = [...removals].map(([pod, why]) => ({ pod, why }));
  return { ...(input.admitting ? planAdditions(draft) : NO_ADDITIONS), remove };
}
