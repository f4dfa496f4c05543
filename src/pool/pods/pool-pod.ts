/** A Pod as the leader sees it: its facts, and what is under way on it. */
import type { DefaultedSpec } from '../../api/types.generated.js';
import type { QueueEntry } from '../queue/queue.js';
import type { AppCheck, AppState } from './app-check.js';
import type { PodFacts } from './pod-facts.js';
import { Reason } from '../status/condition-reasons.js';

export type PoolPodState =
  /** Takes tickets. */
  | 'serving'
  /** Empty, and not ready or still on trial. */
  | 'starting'
  /** Keeps its holders, and takes tickets again once it is ready. */
  | 'unready'
  /** Its app does not answer. Keeps its holders, and takes tickets again once it does. */
  | 'silent'
  /** Keeps its holders, and takes no more. */
  | 'draining'
  /** Its annotations or ports need a fix. */
  | 'misconfigured'
  | 'finished'
  | 'leaving';

export interface PoolPod {
  facts: PodFacts;
  readonly firstSeen: number;
  state: PoolPodState;
  readonly offers: Set<QueueEntry>;
  /** Ended tickets whose connections may still be open on some replica. */
  readonly closing: Set<string>;
  /** Tickets that are still in its ledger, but were released with no connection left. Their slots count as free. */
  readonly vacated: Set<string>;
  /** Since when it has been in its state, or without ticket and offer, whichever is later. */
  quietSince: number;
  wasReady: boolean;
  /** A newer template or its successor has taken its place, so it drains. */
  retired: boolean;
  /** It is past `maxPodAgeSeconds`, and its successor has been available. */
  replaced: boolean;
  /** It takes no ticket until it is available, since outdated Pods still serve. */
  onTrial: boolean;
  /** We are deleting it. */
  removing: boolean;
  /** A write to it was refused, and it gets no offer until then. */
  restUntil: number;
  /** Undefined once its app has answered. */
  check?: AppCheck;
  hasAnswered: boolean;
  appState: AppState;
}

export interface PoolPodRules {
  readonly spec: DefaultedSpec;
  readonly hasDeployment: boolean;
}

export function stateOf(pod: PoolPod, { spec, hasDeployment }: PoolPodRules): PoolPodState {
  const { facts } = pod;
  if (facts.terminating || pod.removing) return 'leaving';
  if (facts.finished) return 'finished';
  if (isDamaged(pod)) return 'misconfigured';
  const draining =
    facts.role === 'retained' ||
    pod.retired ||
    (facts.role === 'scaled' && !hasDeployment) ||
    (spec.podReuse === 'Never' && (facts.used || facts.role === 'base'));
  if (draining) return 'draining';
  if (facts.configProblem) return 'misconfigured';
  if (pod.appState === 'silent') return 'silent';
  if (facts.ready && !facts.crashed && !pod.onTrial) return 'serving';
  return facts.tickets.length > 0 ? 'unready' : 'starting';
}

/** Whether it is neither going nor finished. */
export function isLive({ facts, removing }: PoolPod): boolean {
  return !facts.terminating && !facts.finished && !removing;
}

/** Whether it has been ready for the Deployment's `minReadySeconds`, and has not fallen silent. */
export function isAvailable(pod: PoolPod, now: number): boolean {
  return now >= pod.facts.availableAt && pod.appState !== 'silent';
}

export function isDamaged(pod: PoolPod): boolean {
  return pod.facts.configProblem?.reason === Reason.TicketsDamaged;
}

export function takenOn(pod: PoolPod): number {
  return pod.facts.tickets.length - pod.vacated.size + pod.closing.size + pod.offers.size;
}

/** A damaged ledger may hide tickets, so it never counts as empty. */
export function isEmpty(pod: PoolPod): boolean {
  return takenOn(pod) === 0 && pod.vacated.size === 0 && !isDamaged(pod);
}

export function freeOn(pod: PoolPod, spec: DefaultedSpec): number {
  const takesTickets = pod.state === 'serving' && pod.appState !== 'awaited';
  return takesTickets ? Math.max(0, spec.ticketsPerPod - takenOn(pod)) : 0;
}

/** Negative when `a` is the better Pod for the next visitor. */
function compare(a: PoolPod, b: PoolPod, placement: DefaultedSpec['placement']): number {
  const baseFirst = Number(a.facts.role === 'scaled') - Number(b.facts.role === 'scaled');
  const fuller = takenOn(b) - takenOn(a);
  const replacedLast = Number(a.replaced) - Number(b.replaced);
  return (
    replacedLast ||
    (placement === 'Packed' ? baseFirst || fuller : -fuller || baseFirst) ||
    a.facts.created - b.facts.created
  );
}

export function bestPod(pods: Iterable<PoolPod>, spec: DefaultedSpec, now: number): PoolPod | undefined {
  let best: PoolPod | undefined;
  for (const pod of pods) {
    if (freeOn(pod, spec) === 0 || now < pod.restUntil) continue;
    if (!best || compare(pod, best, spec.placement) < 0) best = pod;
  }
  return best;
}
