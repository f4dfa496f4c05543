import { once } from 'node:events';
import { Annotation } from '../api/names.js';
import { keyOf, type Pod } from '../api/objects.js';
import { hasStatus, isRefusal, Pods, type ObjectStore } from '../kube/store.js';
import { messageOf, type Logger } from '../log/logger.js';
import { ContainerLoop, type ContainerJob } from './container-loop.js';
import { planLaunch, type Launch } from './launch.js';
import { pause } from '../async/pause.js';
import { Bindings, hasEnded, isOnDeadNode, NODE_NAME, type RunnablePod } from './pod-fields.js';
import { CREATING, statusOf, type Report } from './pod-status.js';
import { lockPort } from './port-lock.js';
import type { ProcessTrees } from './process-trees.js';
import { planSidecar, sidecarIn } from './sidecar-launch.js';

/** The time that a process gets to stop when its Pod is gone already, or the runner is ending. */
const SHORT_GRACE_SECONDS = 2;
const RETRY_MS = 500;

export interface Surroundings {
  readonly store: ObjectStore;
  readonly log: Logger;
  readonly processes: ProcessTrees;
  readonly folderOf: (pod: Pod) => string;
}

/** Sees one Pod through its life: node, port, process, status, and the end of its deletion. */
export class PodWorker {
  /** Resolves once the process is gone, and the Pod too unless the worker was dismissed. */
  readonly done: Promise<void>;
  private readonly stop = new AbortController();
  private readonly kill = new AbortController();
  private readonly deleted = new AbortController();
  private readonly dismissed = new AbortController();
  private killAt = Infinity;
  private killTimer?: NodeJS.Timeout;
  private readonly reports: { app: Report; sidecar?: Report } = { app: CREATING };
  private statusWrites = Promise.resolve();

  constructor(
    private pod: RunnablePod,
    private readonly surroundings: Surroundings,
  ) {
    this.observe(pod);
    this.done = this.run();
  }

  observe(pod: RunnablePod): void {
    this.pod = pod;
    if (isOnDeadNode(pod)) return;
    const { deletionTimestamp, deletionGracePeriodSeconds = 0 } = pod.metadata;
    if (deletionTimestamp) {
      this.stopWithin(deletionGracePeriodSeconds);
      this.deleted.abort();
    } else if (hasEnded(pod)) this.stopWithin(0);
  }

  /** Ends the process, and writes nothing more. */
  dismiss(): void {
    this.dismissed.abort();
    this.deleted.abort();
    this.stopWithin(SHORT_GRACE_SECONDS);
  }

  private stopWithin(seconds: number): void {
    this.stop.abort();
    const time = Date.now() + seconds * 1000;
    if (time >= this.killAt) return;
    this.killAt = time;
    clearTimeout(this.killTimer);
    this.killTimer = setTimeout(() => this.kill.abort(), Math.min(seconds * 1000, 2 ** 31 - 1)).unref();
  }

  private async run(): Promise<void> {
    const { store } = this.surroundings;
    const { namespace, name, uid } = this.pod.metadata;
    if (!this.stop.signal.aborted && !isOnDeadNode(this.pod)) await this.runContainers();
    if (!this.deleted.signal.aborted) await once(this.deleted.signal, 'abort');
    await this.persist('finish deleting', () =>
      store.delete(Pods, { namespace, name }, { uid, gracePeriodSeconds: 0 }),
    );
    clearTimeout(this.killTimer);
  }

  private async runContainers(): Promise<void> {
    const { store, folderOf } = this.surroundings;
    const { namespace, name, uid } = this.pod.metadata;
    if (!this.pod.spec.nodeName) {
      // Only a Pod on a node is given a grace period when it is deleted.
      const binding = { metadata: { namespace, name, uid }, target: { kind: 'Node', name: NODE_NAME } };
      await this.persist('bind', () => store.create(Bindings, binding));
    }
    const sidecar = sidecarIn(this.pod);
    const lock = await this.persist('find a port for', lockPort);
    const sidecarLock = sidecar && (await this.persist('find a port for', lockPort));
    const annotations = {
      [Annotation.port]: `${lock?.port}`,
      ...(sidecarLock && { [Annotation.sidecarPort]: `${sidecarLock.port}` }),
    };
    const patch = { metadata: { uid, annotations } };
    const annotated =
      lock && (await this.persist('annotate', () => store.patch(Pods, { namespace, name }, patch)));
    if (annotated) {
      const pod = annotated as RunnablePod;
      const { port } = lock;
      const plan = (): Promise<Launch> => planLaunch(store, pod, port, folderOf(pod));
      const loops = [this.loopFor({ pod, container: pod.spec.containers[0], role: 'app', port, plan })];
      if (sidecar && sidecarLock) {
        const launch = planSidecar(sidecar, sidecarLock.port, port);
        const job = { pod, container: sidecar, port: sidecarLock.port, plan: () => Promise.resolve(launch) };
        loops.push(this.loopFor({ ...job, role: 'sidecar' }));
      }
      await Promise.all(loops.map((loop) => loop.run()));
    }
    await this.statusWrites;
    lock?.release();
    sidecarLock?.release();
  }

  private loopFor(job: Pick<ContainerJob, 'pod' | 'container' | 'role' | 'port' | 'plan'>): ContainerLoop {
    const { log, processes } = this.surroundings;
    this.reports[job.role] = CREATING;
    const report = (latest: Report): void => {
      this.reports[job.role] = latest;
      this.writeStatus(this.reports.app, this.reports.sidecar);
    };
    return new ContainerLoop({
      ...job,
      processes,
      log,
      report,
      stop: this.stop.signal,
      kill: this.kill.signal,
    });
  }

  private writeStatus(app: Report, sidecar: Report | undefined): void {
    const { namespace, name, uid } = this.pod.metadata;
    const write = async (): Promise<void> => {
      // Someone else may have failed the Pod, as an eviction does; that is final.
      if (hasEnded(this.pod) || isOnDeadNode(this.pod)) return;
      const patch = { metadata: { uid }, status: statusOf(this.pod, app, sidecar) };
      await this.surroundings.store.patch(Pods, { namespace, name }, patch, 'status');
    };
    this.statusWrites = this.statusWrites.then(() => this.persist('report on', write));
  }

  /** Tries until it works, is refused for good, or the worker is dismissed. */
  private async persist<T>(verb: string, action: () => Promise<T>): Promise<T | undefined> {
    for (let attempt = 0; !this.dismissed.signal.aborted; attempt++) {
      try {
        return await action();
      } catch (error) {
        // The Pod is gone, is another of the same name, or is bound already.
        if (hasStatus(error, 404, 409)) break;
        const fields = { pod: keyOf(this.pod.metadata), error: messageOf(error) };
        if (attempt === 0) this.surroundings.log.warn(fields, `Cannot ${verb} the Pod`);
        if (isRefusal(error)) break;
        await pause(RETRY_MS, this.dismissed.signal);
      }
    }
    return undefined;
  }
}
