import { systemClock, type Clock } from '../../async/clock.js';
import type { Deployment, PodTemplate } from '../../api/objects.js';
import { WaitEstimator } from '../../pool/queue/wait-estimator.js';
import { messageOf, type Logger } from '../../log/logger.js';
import { Reason, type Explanation } from '../../pool/status/condition-reasons.js';
import type { TicketTerms } from '../../pool/ledger/format.js';
import { planScaling, type ScalingInput, type ScalingPlan } from '../../pool/pods/plan-scaling.js';
import { isDamaged, isLive, type PoolPod } from '../../pool/pods/pool-pod.js';
import { templateHash, versionOf } from '../../pool/pods/pod-template.js';
import type { Sidecar } from '../../pool/pods/sidecar-container.js';
import { SlotMatcher, type MatcherListener } from '../../pool/queue/slot-matcher.js';
import type { PoolSettings } from '../../pool/pool-settings.js';
import { LimitClocks } from '../../pool/tickets/limit-clocks.js';
import { Turns } from '../../pool/tickets/turns.js';
import type { StatusInput } from '../../pool/status/pool-status.js';

/** How long the Deployment gets to make its own Pods before the pool makes up for them. */
const BASE_POD_GRACE_MS = 3000;
const DEFAULT_START_TIMEOUT_SECONDS = 600;
const ERROR_SHOWN_MS = 60_000;

/** What a problem in the status is about. Each key has one reporter, whose next report replaces the last. */
export type ProblemKey =
  | 'bug'
  | 'create'
  | 'failed Pod'
  | 'hosts'
  | 'namespace'
  | 'replicas'
  | 'sidecar'
  | typeof Reason.BudgetFailed
  | typeof Reason.FinalizerFailed
  | `${'conflict' | 'lost' | 'write'} ${PodName}`
  | `task ${string}`;
type PodName = string;

/**
 * What the leader knows of one pool. All of it can be rebuilt from the caches, or does no harm when lost. The Scaler
 * writes `room`, and the PoolTracker every other public field. ESLint holds them to that.
 */
export class PoolState {
  readonly matcher: SlotMatcher;
  readonly clocks: LimitClocks;
  readonly turns = new Turns();
  readonly estimator = new WaitEstimator();
  deployment: Deployment | undefined;
  template: PodTemplate | undefined;
  /** What new Pods get beside the template's containers. */
  sidecar: Sidecar | undefined;
  /** Why the pool cannot serve. */
  blockingProblem: Explanation | undefined;
  /** Whether it takes visitors: it has a valid spec and its address, and is neither paused nor deleted. */
  admitting = false;
  /** When the Deployment last had cause to make Pods. */
  baseChangedAt = 0;
  /** What the scaler has learnt of the cluster's room for Pods. */
  room: Pick<ScalingInput, 'refusedBy' | 'madeRoom'> = {};
  private readonly problems = new Map<ProblemKey, { problem: Explanation; until: number }>();

  constructor(
    public settings: PoolSettings,
    listener: MatcherListener,
    private readonly clock: Clock = systemClock,
    private readonly log?: Logger,
  ) {
    this.clocks = new LimitClocks(settings.spec.session, clock.now());
    this.matcher = new SlotMatcher(
      { spec: settings.spec, open: false, templateHash: undefined },
      listener,
      () => this.room.refusedBy !== undefined,
    );
  }

  /** The version of new Pods. Undefined without a template. */
  get version(): string | undefined {
    return this.template && versionOf(templateHash(this.template), this.sidecar?.appPort);
  }

  get pods(): PoolPod[] {
    return [...this.matcher.pods.values()];
  }

  /** Whether it has tickets, may have some, or is about to. */
  get occupied(): boolean {
    return this.pods.some(
      (pod) =>
        pod.facts.tickets.length > 0 || isDamaged(pod) || [...pod.offers].some(({ offer }) => offer?.claimed),
    );
  }

  /** Whether a problem is reported, or was until a moment ago. */
  get hasProblems(): boolean {
    return this.problems.size > 0;
  }

  /** Shows a failure in the status, until it is cleared or for `forMs`. */
  report(key: ProblemKey, problem: Explanation | undefined, forMs = Infinity): void {
    const now = this.clock.now();
    for (const [old, { until }] of this.problems) if (now >= until) this.problems.delete(old);
    if (problem) this.problems.set(key, { problem, until: now + forMs });
    else this.problems.delete(key);
  }

  /** Runs work for this pool in a loop or a handler that all pools share. If it throws, only this pool is affected. */
  guard(work: () => void): void {
    try {
      work();
    } catch (error) {
      this.failed(error);
    }
  }

  /** Logs a bug in the work for this pool, and shows it in the status. */
  failed(error: unknown): void {
    this.log?.bug(error, { pool: this.settings.key });
    const message = `The operator failed on this pool, which is a bug: ${messageOf(error)}`;
    this.report('bug', { reason: Reason.InternalError, message }, ERROR_SHOWN_MS);
  }

  /** What a ticket that is granted on this Pod now gets. */
  termsOn(pod: string): TicketTerms {
    const { terms } = this.settings;
    return { ...terms, backend: this.matcher.pods.get(pod)?.facts.backend ?? terms.backend };
  }

  plan(now: number): ScalingPlan {
    const { settings, matcher } = this;
    return planScaling({
      spec: settings.spec,
      admitting: this.admitting,
      deleting: settings.deleting,
      pods: this.pods,
      waiting: matcher.queue.waiting,
      hasTemplate: this.template !== undefined,
      ...this.room,
      expectedBasePods: this.expectedBasePods(now),
      startTimeoutMs: (this.deployment?.spec.progressDeadlineSeconds ?? DEFAULT_START_TIMEOUT_SECONDS) * 1000,
      now,
    });
  }

  snapshot(now: number): StatusInput {
    const { add, short } = this.plan(now);
    return {
      settings: this.settings,
      pods: this.pods,
      waiting: this.matcher.queue.waiting,
      admitting: this.admitting,
      hasDeployment: this.deployment !== undefined,
      baseReplicas: this.baseReplicas,
      deploymentGeneration: this.deployment?.metadata.generation,
      provenTemplateHash: this.matcher.rollout.provenHash,
      answeredTemplateHash: [...this.matcher.answeredTemplates].find(
        (hash) => hash === this.matcher.rules.templateHash,
      ),
      blockingProblem: this.blockingProblem,
      reportedProblems: [...this.problems.values()].flatMap((one) => (now < one.until ? one.problem : [])),
      adding: add + this.expectedBasePods(now),
      short,
      now,
    };
  }

  private get baseReplicas(): number {
    return this.deployment ? (this.deployment.spec.replicas ?? 1) : 0;
  }

  private expectedBasePods(now: number): number {
    if (now - this.baseChangedAt >= BASE_POD_GRACE_MS) return 0;
    const present = this.pods.filter((pod) => pod.facts.role === 'base' && isLive(pod));
    return Math.max(0, this.baseReplicas - present.length);
  }
}
