import { kubeTime } from '../../api/objects.js';
import type { TicketPoolStatus } from '../../api/types.generated.js';
import { Reason, type Explanation } from './condition-reasons.js';
import { isInMaintenance, isPaused } from '../schedule/maintenance.js';
import { scheduleAt } from '../schedule/openings.js';
import { appProblem, isUnreachable } from '../pods/app-check.js';
import { freeOn, isLive, type PoolPod } from '../pods/pool-pod.js';
import type { PoolSettings } from '../pool-settings.js';

export const CONDITION_TYPES = ['Ready', 'Progressing', 'Degraded', 'ScalingLimited'] as const;
type ConditionType = (typeof CONDITION_TYPES)[number];
type ConditionValue = readonly [holds: boolean, explanation: Explanation];

export type FullStatus = TicketPoolStatus &
  Required<Omit<TicketPoolStatus, 'window' | 'provenTemplateHash' | 'answeredTemplateHash' | 'hosts'>>;

/** A container that runs and is not ready after this long is reported. */
const SLOW_START_MS = 30_000;

export interface StatusInput {
  readonly settings: PoolSettings;
  readonly pods: readonly PoolPod[];
  readonly waiting: number;
  readonly admitting: boolean;
  readonly hasDeployment: boolean;
  /** The Deployment's `replicas`. */
  readonly baseReplicas: number;
  readonly deploymentGeneration?: number;
  readonly provenTemplateHash?: string;
  readonly answeredTemplateHash?: string;
  /** What keeps the pool from being reached at all. */
  readonly blockingProblem?: Explanation;
  /** What else has gone wrong around it. */
  readonly reportedProblems: readonly Explanation[];
  /** Pods that the plan adds, or waits for the Deployment to add. */
  readonly adding: number;
  readonly short: number;
  readonly now: number;
}

const explanation = (reason: Reason, message: string): Explanation => ({ reason, message });
const countPods = (count: number): string => (count === 1 ? '1 Pod' : `${count} Pods`);

function podProblem(pod: PoolPod, now: number): Explanation | undefined {
  const { name, configProblem, runProblem, running, nodeLost, tickets, probePort } = pod.facts;
  if (pod.state === 'misconfigured') return configProblem;
  const unanswered = pod.state === 'draining' && tickets.length === 0 ? undefined : appProblem(pod, now);
  if (unanswered && !nodeLost) return unanswered;
  // An occupied Pod that is unready is most likely busy, unless its node is gone.
  if (pod.state !== 'starting' && !(nodeLost && tickets.length > 0)) return undefined;
  const slow = running && !pod.facts.ready && now - pod.quietSince >= SLOW_START_MS;
  const onPort = probePort === undefined ? '' : ` on port ${probePort}`;
  const why = runProblem ?? (slow ? `it runs, but fails its readiness probe${onPort}` : undefined);
  return why ? explanation(Reason.PodNotReady, `Pod ${name} is not ready: ${why}`) : undefined;
}

/** All that is wrong with a pool, gravest first. */
export function problemsOf(input: StatusInput): Explanation[] {
  const { settings, pods, now } = input;
  const { deploymentRef, maxScaledPods, podReuse } = settings.spec;
  const problems = [input.blockingProblem];
  if (!input.hasDeployment && !settings.invalid && !settings.deleting) {
    const message = `Deployment ${deploymentRef.name} is not in namespace ${settings.namespace}. Create it, or fix spec.deploymentRef.name.`;
    problems.push(explanation(Reason.DeploymentNotFound, message));
  }
  problems.push(...pods.map((pod) => podProblem(pod, now)), ...input.reportedProblems);
  const usable = pods.some((pod) => isLive(pod) && (podReuse === 'Always' || pod.facts.role === 'scaled'));
  if (input.admitting && !usable && input.adding === 0 && maxScaledPods === 0) {
    problems.push(
      explanation(Reason.NoPods, 'The pool has no Pod that may serve, and maxScaledPods is 0. Raise it.'),
    );
  }
  return problems.filter((problem) => problem !== undefined);
}

export function unusedBasePods({ settings, pods }: StatusInput): Explanation | undefined {
  const count = pods.filter((pod) => pod.facts.role === 'base' && pod.state === 'draining').length;
  if (settings.spec.podReuse !== 'Never' || count === 0) return undefined;
  const message = `With podReuse: Never only scaled Pods serve, so base Pods sit unused (${count}). Set the Deployment's replicas to 0.`;
  return explanation(Reason.BasePodsUnused, message);
}

function readiness(input: StatusInput, problem: Explanation | undefined, starting: number): ConditionValue {
  const { settings, pods, blockingProblem } = input;
  if (settings.deleting)
    return [false, explanation(Reason.Deleting, 'The pool is deleted, and goes when its last ticket ends.')];
  if (blockingProblem) return [false, blockingProblem];
  if (settings.spec.paused)
    return [false, explanation(Reason.Paused, 'spec.paused is true: nobody new is admitted.')];
  if (isInMaintenance(settings.spec, input.now)) {
    const until = settings.spec.maintenance?.end ?? 'spec.maintenance is removed';
    return [
      false,
      explanation(Reason.Paused, `The pool is in maintenance: nobody is admitted until ${until}.`),
    ];
  }
  // A Pod that is busy with its holders is doing its job, ready or not.
  const working = pods
    .filter((pod) => !isUnreachable(pod, input.now))
    .some(
      (pod) =>
        pod.state === 'serving' ||
        (input.hasDeployment &&
          pod.state !== 'misconfigured' &&
          !pod.facts.nodeLost &&
          pod.facts.tickets.length > 0),
    );
  const unused = unusedBasePods(input);
  if (working)
    return [
      true,
      unused ?? explanation(Reason.Serving, `Visitors are served at ${settings.terms.address.basePath}.`),
    ];
  if (problem) return [false, problem];
  if (starting > 0) return [false, explanation(Reason.PodsStarting, 'No Pod is ready yet.')];
  return [true, unused ?? explanation(Reason.ScaledToZero, 'A Pod starts when a visitor comes.')];
}

const isOutdated = (pod: PoolPod): boolean => pod.facts.version === 'outdated' && isLive(pod);

function progress({ pods }: StatusInput, starting: number): ConditionValue {
  const outdated = pods.filter(isOutdated).length;
  if (outdated > 0)
    return [true, explanation(Reason.RollingOut, `${countPods(outdated)} of an earlier template left.`)];
  if (starting > 0) return [true, explanation(Reason.PodsStarting, `${countPods(starting)} starting.`)];
  return [false, explanation(Reason.AsExpected, 'No Pod is starting or outdated.')];
}

/** The next window that wants more slots than the base Pods and all scaled Pods have. */
function unmeetableWindow({ settings, pods, baseReplicas, now }: StatusInput): Explanation | undefined {
  const { schedule, podReuse, maxScaledPods, ticketsPerPod } = settings.spec;
  const present = pods.filter((pod) => pod.facts.role === 'base' && isLive(pod)).length;
  const basePods = podReuse === 'Never' ? 0 : Math.max(baseReplicas, present);
  const slots = (basePods + maxScaledPods) * ticketsPerPod;
  const window = scheduleAt(schedule, now).upcoming.find((one) => one.window.tickets > slots)?.window;
  if (!window) return undefined;
  const needed = Math.ceil(window.tickets / ticketsPerPod) - basePods;
  const message = `Window ${JSON.stringify(window.name)} wants ${window.tickets} tickets, and the pool can have ${slots}. Raise maxScaledPods to ${needed}.`;
  return explanation(Reason.AtMaxScaledPods, message);
}

function windowOf({ settings, now }: StatusInput): TicketPoolStatus['window'] {
  const { open, upcoming } = scheduleAt(settings.spec.schedule, now);
  const opening = open[0] ?? upcoming[0];
  if (!opening) return undefined;
  const { name, tickets } = opening.window;
  return { name, start: kubeTime(opening.start), end: kubeTime(opening.end), tickets, open: open.length > 0 };
}

function limitation(input: StatusInput): ConditionValue {
  const { settings, short, reportedProblems } = input;
  const refused = reportedProblems.find((problem) => problem.reason === Reason.PodCreateFailed);
  if (refused) return [true, refused];
  const unmeetable = unmeetableWindow(input);
  if (unmeetable) return [true, unmeetable];
  if (short === 0) return [false, explanation(Reason.AsExpected, 'The pool may add the Pods that it needs.')];
  return [
    true,
    explanation(
      Reason.AtMaxScaledPods,
      `More Pods are wanted than maxScaledPods (${settings.spec.maxScaledPods}) allows.`,
    ),
  ];
}

export function statusOf(input: StatusInput, previous: TicketPoolStatus | undefined): FullStatus {
  const { settings, pods } = input;
  const sum = (count: (pod: PoolPod) => number | boolean): number =>
    pods.reduce((total, pod) => total + Number(count(pod)), 0);
  const starting = input.adding + sum((pod) => pod.state === 'starting');
  const [problem] = problemsOf(input);
  const values: Record<ConditionType, ConditionValue> = {
    Ready: readiness(input, problem, starting),
    Progressing: progress(input, starting),
    Degraded: problem ? [true, problem] : [false, explanation(Reason.AsExpected, 'Nothing is wrong.')],
    ScalingLimited: limitation(input),
  };
  const conditions = CONDITION_TYPES.map((type) => {
    const [holds, { reason, message }] = values[type];
    const status = holds ? ('True' as const) : ('False' as const);
    const before = previous?.conditions?.find(
      (condition) => condition.type === type && condition.status === status,
    );
    const lastTransitionTime = before?.lastTransitionTime ?? kubeTime(input.now);
    return { type, status, reason, message, observedGeneration: settings.generation, lastTransitionTime };
  });

  let state: FullStatus['state'] = values.Progressing[0] ? 'Progressing' : 'Ready';
  if (problem) state = 'Degraded';
  // A maintenance begins by the clock, so it may have begun since `admitting` was worked out.
  const paused = isPaused(settings.spec, input.now);
  if (paused && !input.blockingProblem) state = 'Paused';
  if (settings.deleting) state = 'Deleting';
  return {
    observedGeneration: settings.generation,
    state,
    freeTickets: input.admitting && !paused ? sum((pod) => freeOn(pod, settings.spec)) : 0,
    activeTickets: sum((pod) => pod.facts.tickets.length),
    waiting: input.waiting,
    readyPods: sum((pod) => pod.facts.ready && pod.state !== 'leaving'),
    scaledPods: sum(
      ({ facts, state }) => facts.role === 'scaled' && (state !== 'leaving' || facts.tickets.length > 0),
    ),
    outdatedPods: sum(isOutdated),
    deploymentGeneration: input.deploymentGeneration ?? 0,
    path: settings.terms.address.basePath,
    provenTemplateHash: input.provenTemplateHash ?? previous?.provenTemplateHash,
    answeredTemplateHash: input.answeredTemplateHash ?? previous?.answeredTemplateHash,
    window: windowOf(input),
    conditions,
  };
}
