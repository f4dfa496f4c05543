import { randomInt } from 'node:crypto';
import type { PodTemplate } from '../../api/objects.js';
import { delayAfter } from '../../kube/back-off.js';
import { ApiError, hasStatus, isRefusal, Pods } from '../../kube/store.js';
import { allOrFirstError } from '../../async/all-or-first-error.js';
import { messageOf } from '../../log/logger.js';
import { Reason } from '../../pool/status/condition-reasons.js';
import type { Removal } from '../../pool/pods/plan-scaling.js';
import { isEmpty } from '../../pool/pods/pool-pod.js';
import { scaledPod } from '../../pool/pods/pod-template.js';
import type { LeaderContext } from '../leading/leadership.js';
import type { EventRecorder } from './event-recorder.js';
import { FailureStreak } from './failure-streak.js';
import { saveEndings } from './save-ticket-endings.js';
import type { PoolState } from '../leading/pool-state.js';

const AFTER_REFUSAL = { firstMs: 500, maxMs: 15_000 };
const AFTER_FAILED_POD = { firstMs: 1000, maxMs: 300_000 };
/** Failures this far apart do not count as one after another. */
const FAILURES_FORGOTTEN_MS = 900_000;
const FAILURE_SHOWN_MS = 15_000;
/** A create whose answer was lost may still be on its way for this long. */
const LOST_CREATE_MS = 1000;
const MAX_BATCH = 64;
/** No vowels, so no words. */
const SUFFIX_LETTERS = 'bcdfghjklmnpqrstvwxz2456789';

/** Carries out one pool's scaling plan. */
export class Scaler {
  /** Pods whose creation got no clear answer, and when. Each is looked for before another is made. */
  private readonly unconfirmedCreates = new Map<string, number>();
  private readonly createStreak = new FailureStreak();
  private refusals = 0;
  private failedPods = { count: 0, at: 0 };
  private createAfter = 0;
  private hash: string | undefined;

  constructor(
    private readonly context: LeaderContext,
    private readonly pool: PoolState,
    private readonly events: EventRecorder,
  ) {}

  async scale(): Promise<void> {
    const { pool } = this;
    // An invalid spec says nothing of how many Pods are wanted.
    if (pool.settings.invalid && !pool.settings.deleting) return;
    await this.confirmCreates();
    this.resetBackOffOnNewTemplate(pool.version);
    const leaving = pool.plan(this.context.clock.now()).remove.map(({ pod }) => pod.facts.name);
    // A failure must not hold scaling up.
    await saveEndings(this.context, pool.settings, leaving).catch((error: unknown) => {
      const message = `The notes of ended tickets cannot be stored on the pool: ${messageOf(error)}`;
      this.events.warning(pool.settings, { reason: Reason.WriteFailed, message });
    });
    // Visitors may have come meanwhile, so the plan is made again.
    const removals = leaving.length > 0 ? pool.plan(this.context.clock.now()).remove : [];
    try {
      await allOrFirstError(removals.map((removal) => this.remove(removal)));
    } finally {
      await this.grow();
    }
  }

  private async confirmCreates(): Promise<void> {
    const { namespace } = this.pool.settings;
    for (const [name, at] of this.unconfirmedCreates) {
      const found = await this.context.caches.pods.fetch({ namespace, name });
      if (found || this.context.clock.now() - at >= LOST_CREATE_MS) this.unconfirmedCreates.delete(name);
    }
  }

  private resetBackOffOnNewTemplate(hash: string | undefined): void {
    if (hash === this.hash) return;
    this.hash = hash;
    this.refusals = this.createAfter = this.failedPods.count = 0;
    this.pool.room = {};
  }

  /** Creates in batches of 1, 2, 4…, so that a quota or a policy refuses one request and not a hundred. */
  private async grow(): Promise<void> {
    const { pool } = this;
    for (let batch = 1; this.context.leadership.holds(); batch = Math.min(batch * 2, MAX_BATCH)) {
      const startedAt = this.context.clock.now();
      // Each answer goes straight into the cache, so the plan counts the Pods that no watch has shown yet.
      const { add, addNow, replace } = pool.plan(startedAt);
      const { template } = pool;
      if (add + replace.length === 0) this.createWorks();
      const count = Math.min(addNow + replace.length, batch);
      if (count === 0 || !template || this.unconfirmedCreates.size > 0 || startedAt < this.createAfter)
        return;
      // Pods for visitors come first, and successors of aged Pods fill the batch up.
      const creations = Array.from({ length: count }, (_, index) =>
        this.create(template, replace[index - addNow]?.facts.name),
      );
      try {
        await allOrFirstError(creations);
      } catch (error) {
        return this.createFailed(error, startedAt);
      }
      this.createWorks();
    }
  }

  private createWorks(): void {
    this.refusals = 0;
    this.createStreak.succeeded();
    this.pool.room = { ...this.pool.room, refusedBy: undefined };
    this.pool.report('create', undefined);
  }

  private createFailed(error: unknown, startedAt: number): void {
    // The name differs with each try, and would make each refusal look new.
    const why = messageOf(error).replaceAll(/\b[Pp]ods? "[^"]*" /g, 'it ');
    if (!(error instanceof ApiError) || !this.createStreak.failed(error, startedAt, this.context.clock.now()))
      throw error;
    this.pool.report('create', {
      reason: Reason.PodCreateFailed,
      message: `A Pod cannot be created: ${why}`,
    });
    if (isRefusal(error))
      this.pool.room = { ...this.pool.room, refusedBy: why.includes('exceeded quota') ? 'quota' : 'policy' };
    this.context.metrics.reconcileFailed(this.pool.settings);
    this.createAfter = this.context.clock.now() + delayAfter(++this.refusals, AFTER_REFUSAL, error);
  }

  private async create(template: PodTemplate, replaces: string | undefined): Promise<void> {
    const { store, caches, log } = this.context;
    const { settings } = this.pool;
    const suffix = Array.from({ length: 7 }, () => SUFFIX_LETTERS[randomInt(SUFFIX_LETTERS.length)]).join('');
    const draft = scaledPod(settings, template, suffix, replaces, this.pool.sidecar);
    const { name } = draft.metadata;
    try {
      caches.pods.absorb(await store.create(Pods, draft));
    } catch (error) {
      if (!isRefusal(error) && !hasStatus(error, 409, 429))
        this.unconfirmedCreates.set(name, this.context.clock.now());
      throw error;
    }
    log.info({ pool: settings.key, pod: name }, 'Pod added');
    this.events.normal(settings, { reason: Reason.ScaledUp, message: `Added Pod ${name}.` });
  }

  private async remove({ pod: poolPod, why }: Removal): Promise<void> {
    const { store, caches, log, leadership } = this.context;
    const { settings, matcher } = this.pool;
    const name = { namespace: settings.namespace, name: poolPod.facts.name };
    const pod = caches.pods.named(name);
    if (!pod || !isEmpty(poolPod) || !leadership.holds()) return;
    matcher.setRemoving(poolPod, true, this.context.clock.now());
    try {
      // A grant by anyone changes the resourceVersion, so the API server spares a Pod that has got a ticket.
      await store.delete(Pods, name, {
        uid: pod.metadata.uid,
        resourceVersion: pod.metadata.resourceVersion,
      });
    } catch (error) {
      if (matcher.pods.get(name.name) === poolPod)
        matcher.setRemoving(poolPod, false, this.context.clock.now());
      if (!hasStatus(error, 409)) throw error;
      await caches.pods.fetch(name);
      return;
    }
    log.info({ pool: settings.key, pod: name.name, why }, 'Pod removed');
    if (why === 'displaced') {
      this.pool.room = { ...this.pool.room, madeRoom: true };
      this.createAfter = 0;
    }
    // The quota has room once the Pod is gone, so the back-off after a refusal starts afresh.
    this.refusals = 0;
    if (why === 'failed') this.podFailed(name.name, poolPod.facts.runProblem);
    else
      this.events.normal(settings, {
        reason: Reason.ScaledDown,
        message: `Removed ${why} Pod ${name.name}.`,
      });
  }

  /** The first failed Pod is replaced at once, and each further one later than the last. */
  private podFailed(name: string, runProblem = 'it did not become ready in time'): void {
    const now = this.context.clock.now();
    const earlier = now - this.failedPods.at < FAILURES_FORGOTTEN_MS ? this.failedPods.count : 0;
    // Pods that fail while replacements are held back went together, as with a lost node.
    if (now >= this.createAfter) {
      this.failedPods = { count: earlier + 1, at: now };
      this.createAfter = now + (earlier === 0 ? 1 : delayAfter(earlier, AFTER_FAILED_POD));
    }
    const message = `Pod ${name} failed and was removed: ${runProblem}`;
    this.pool.report(
      'failed Pod',
      { reason: Reason.PodNotReady, message },
      this.createAfter - now + FAILURE_SHOWN_MS,
    );
  }

  /** A Pod that starts well shows that the template works. */
  podStarted(): void {
    this.failedPods.count = 0;
    this.pool.room = { ...this.pool.room, madeRoom: false };
    this.pool.report('failed Pod', undefined);
  }
}
