/** Decides which Pods take no tickets, because they have been replaced or have yet to prove themselves. */
import { hash } from 'node:crypto';
import type { DefaultedSpec } from '../../api/types.generated.js';
import { isAvailable, isEmpty, isLive, takenOn, type PoolPod } from './pool-pod.js';

/** How long visitors wait for a Pod of the proven template before outdated Pods seat them. */
const FALL_BACK_AFTER_MS = 15_000;

export interface RolloutInput {
  readonly spec: DefaultedSpec;
  readonly templateHash: string | undefined;
  readonly pods: readonly PoolPod[];
  readonly waiting: number;
  /** A quota or a policy has refused the last Pod that the pool tried to create. */
  readonly creationRefused: boolean;
  readonly now: number;
}

const jitters = new WeakMap<PoolPod, number>();

/** From 0 to 1. It comes from the name, so that every leader gives a Pod the same age limit. */
function jitterOf(pod: PoolPod): number {
  let jitter = jitters.get(pod);
  if (jitter === undefined)
    jitters.set(pod, (jitter = hash('sha256', pod.facts.name, 'buffer').readUInt16BE() / 2 ** 16));
  return jitter;
}

/** Whether a scaled Pod is past `maxPodAgeSeconds` and its jitter. */
export function isAged(pod: PoolPod, { maxPodAgeSeconds }: DefaultedSpec, now: number): boolean {
  if (maxPodAgeSeconds === undefined || pod.facts.role !== 'scaled') return false;
  // A creation time is rounded down to a second.
  return now - (pod.facts.created + 1000) >= maxPodAgeSeconds * 1000 * (1 + jitterOf(pod) / 10);
}

/**
 * The replaced Pods that serve again. Long sessions can keep them from ever emptying, and then they use up the cap.
 * So while visitors wait and the pool can have no other Pod, as few as it takes seat them, the youngest first.
 */
function agedPodsNeeded(replaced: readonly PoolPod[], input: RolloutInput): Set<PoolPod> {
  const { spec, pods, waiting, creationRefused } = input;
  const needed = new Set(replaced.filter((pod) => pod.state === 'serving' && pod.offers.size > 0));
  if (waiting === 0 || replaced.length === 0) return needed;
  const isGoing = (pod: PoolPod): boolean => isEmpty(pod) && (pod.replaced || pod.retired || !isLive(pod));
  const scaled = pods.filter((pod) => pod.facts.role === 'scaled' && !isGoing(pod));
  // While a Pod is replaced for its age, the cap allows one more.
  if (scaled.length <= spec.maxScaledPods && !creationRefused) return needed;

  const roomOn = (pod: PoolPod): number => Math.max(0, spec.ticketsPerPod - takenOn(pod) + pod.closing.size);
  const willServe = (pod: PoolPod): boolean =>
    pod.replaced
      ? needed.has(pod)
      : pod.state === 'serving' || (pod.state === 'starting' && !pod.facts.runProblem);
  let unserved = pods.filter(willServe).reduce((left, pod) => left - roomOn(pod), waiting);
  for (const pod of replaced.toSorted((a, b) => b.facts.created - a.facts.created)) {
    const { ready, tickets } = pod.facts;
    const works = ready && pod.appState !== 'silent';
    if (unserved <= 0 || needed.has(pod) || !works || tickets.length === 0 || roomOn(pod) === 0) continue;
    needed.add(pod);
    unserved -= roomOn(pod);
  }
  return needed;
}

/**
 * A template is proven once one of its Pods has been ready for `minReadySeconds`. From then on, the Pods of
 * earlier templates are superseded: they drain, also while the proven template has no Pod for lack of visitors.
 *
 * A proven template can still break, say when its image is deleted. The pool then falls back: superseded Pods serve
 * again, until a newer Pod is available. It is not enough for that Pod to be ready, or one that flaps would have the
 * last working Pods removed.
 */
export class Rollout {
  private fallingBack = false;
  /** Since when visitors have been waiting while no newer Pod was available. */
  private stalledSince: number | undefined;

  /** `provenHash` is the latest proven template, as the pool's status has it. */
  constructor(public provenHash?: string) {}

  /** The Pods that are to drain. */
  retire(input: RolloutInput): Set<PoolPod> {
    const { templateHash, now } = input;
    const pods = input.pods.filter(isLive);
    // With no old scaled Pod at stake, a Pod that lacks the sidecar is proof enough to drain old base Pods.
    const risksScaledPods = pods.some(({ facts }) => facts.role === 'scaled' && facts.version === 'outdated');
    const proves = (pod: PoolPod): boolean =>
      pod.facts.version === 'current' &&
      isAvailable(pod, now) &&
      !(pod.facts.lacksSidecar && risksScaledPods);
    if (pods.some(proves)) this.provenHash = templateHash;
    const superseded = this.superseded(pods, templateHash);
    const newer = pods.filter((pod) => pod.facts.version !== 'unknown' && !superseded.has(pod));
    this.judgeFallBack(superseded.size > 0, newer, input);
    const outdated = this.fallingBack ? new Set<PoolPod>() : superseded;
    const replaced = this.replaced(pods, input);
    const needed = agedPodsNeeded(
      replaced.filter((pod) => !outdated.has(pod)),
      input,
    );
    return new Set([...outdated, ...replaced.filter((pod) => !needed.has(pod))]);
  }

  /**
   * The Pods that take no ticket yet. While outdated Pods still serve, a new one must be available first: if it
   * crashed a second later, its visitors would lose both their session and their place in the queue.
   */
  onTrial({ spec, pods, now }: RolloutInput, retired: ReadonlySet<PoolPod>): Set<PoolPod> {
    const serves = (pod: PoolPod): boolean =>
      isLive(pod) &&
      pod.facts.ready &&
      pod.appState !== 'silent' &&
      !retired.has(pod) &&
      (spec.podReuse === 'Always' || (pod.facts.role === 'scaled' && !pod.facts.used));
    if (!pods.some((pod) => pod.facts.version === 'outdated' && serves(pod))) return new Set();
    return new Set(pods.filter((pod) => pod.facts.version === 'current' && !isAvailable(pod, now)));
  }

  private superseded(pods: readonly PoolPod[], templateHash: string | undefined): Set<PoolPod> {
    const { provenHash } = this;
    const outdated = pods.filter(({ facts }) => facts.version === 'outdated');
    if (provenHash === templateHash) return new Set(outdated);
    // While a later template is on trial, the proven one replaces only what came before it, and only if it still runs.
    const proven = outdated.filter(({ facts }) => facts.templateHash === provenHash);
    const since = proven.reduce((oldest, { facts }) => Math.min(oldest, facts.created), Infinity);
    return new Set(proven.length > 0 ? outdated.filter(({ facts }) => facts.created < since) : []);
  }

  private judgeFallBack(
    anySuperseded: boolean,
    newer: readonly PoolPod[],
    { spec, waiting, now }: RolloutInput,
  ): void {
    // A single-use Pod that has had its visitor says nothing of whether the next can be served.
    const candidates = newer.filter(({ facts }) => spec.podReuse === 'Always' || !facts.used);
    const stalled = anySuperseded && !candidates.some((pod) => isAvailable(pod, now));
    this.stalledSince = stalled && waiting > 0 ? (this.stalledSince ?? now) : undefined;
    this.fallingBack &&= stalled;
    if (!stalled) return;
    const isStartingWell = ({ wasReady, facts }: PoolPod): boolean =>
      facts.ready
        ? facts.restarts === 0
        : !wasReady && !facts.used && !facts.runProblem && !facts.configProblem;
    const oneIsComing = candidates.length > 0 ? candidates.some(isStartingWell) : spec.maxScaledPods > 0;
    if (!oneIsComing || now - (this.stalledSince ?? now) >= FALL_BACK_AFTER_MS) this.fallingBack = true;
  }

  /** An aged Pod drains once its successor has been available, also if that one goes again. */
  private replaced(pods: readonly PoolPod[], { spec, now }: RolloutInput): PoolPod[] {
    const succeeded = new Set(pods.filter((pod) => isAvailable(pod, now)).map(({ facts }) => facts.replaces));
    for (const pod of pods)
      pod.replaced = isAged(pod, spec, now) && (pod.replaced || succeeded.has(pod.facts.name));
    return pods.filter((pod) => pod.replaced);
  }
}
