import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { stripVTControlCharacters } from 'node:util';
import { keyOf, kubeTime } from '../api/objects.js';
import { messageOf, type Logger } from '../log/logger.js';
import type { Launch } from './launch.js';
import { pause } from '../async/pause.js';
import type { RunnableContainer, RunnablePod } from './pod-fields.js';
import { CREATING, type Report } from './pod-status.js';
import type { ProcessTree, ProcessTrees } from './process-trees.js';
import { watchReadiness } from './readiness.js';
import { findWrongPort } from './wrong-port.js';

/** As much of a crashed container's log as a kubelet keeps. */
const MAX_MESSAGE_LENGTH = 2048;
const LINES_KEPT = 80;
/** How many of them the warning of an exit repeats. */
const LINES_SHOWN = 10;
const MAX_BACK_OFF_SECONDS = 30;
/** A process that ran this long starts its back-off afresh. */
const STABLE_AFTER_MS = 60_000;

export interface ContainerJob {
  readonly pod: RunnablePod;
  readonly container: RunnableContainer;
  /** What the log calls it. */
  readonly role: 'app' | 'sidecar';
  readonly port: number;
  readonly processes: ProcessTrees;
  readonly log: Logger;
  readonly plan: () => Promise<Launch>;
  readonly report: (report: Report) => void;
  /** Fires when the process is to be asked to stop. */
  readonly stop: AbortSignal;
  /** Fires when it has had its time. */
  readonly kill: AbortSignal;
}

/** Runs one container of a Pod, again and again as its restartPolicy says, until `stop` fires. */
export class ContainerLoop {
  private latest: Report;
  private lastLines: string[] = [];
  private readonly fields: { readonly pod: string };

  constructor(private readonly job: ContainerJob) {
    const restartCount =
      job.pod.status?.containerStatuses?.find(({ name }) => name === job.container.name)?.restartCount ?? 0;
    this.latest = { ...CREATING, restartCount };
    this.fields = { pod: keyOf(job.pod.metadata) };
  }

  async run(): Promise<void> {
    const { pod, stop, log } = this.job;
    const { restartPolicy = 'Always' } = pod.spec;
    for (let failures = 0; !stop.aborted; failures++) {
      const started = await this.start();
      if (!started) {
        await pause(Math.min(2 ** failures, MAX_BACK_OFF_SECONDS) * 1000, stop);
        continue;
      }
      const startTime = Date.now();
      const exitCode = await this.attend(started.tree, started.launch, kubeTime(startTime));
      const reason = exitCode === 0 ? 'Completed' : 'Error';
      const keepsLog =
        exitCode !== 0 && this.job.container.terminationMessagePolicy === 'FallbackToLogsOnError';
      const message = keepsLog ? this.lastLines.join('\n').slice(-MAX_MESSAGE_LENGTH) : undefined;
      const state = {
        terminated: { exitCode, reason, message, startedAt: kubeTime(startTime), finishedAt: kubeTime() },
      };
      if (!stop.aborted) {
        log.warn(
          { ...this.fields, exitCode, output: this.lastLines.slice(-LINES_SHOWN).join(' | ') },
          `The ${this.job.role} exited`,
        );
      }
      if (stop.aborted || restartPolicy === 'Never' || (restartPolicy === 'OnFailure' && exitCode === 0)) {
        return this.update({ phase: exitCode === 0 ? 'Succeeded' : 'Failed', state, ready: false });
      }
      this.update({ state, ready: false });
      if (Date.now() - startTime > STABLE_AFTER_MS) failures = 0;
      // As under a kubelet, the first restart comes at once. The waits after it are shorter than there.
      if (failures > 0) {
        const seconds = Math.min(2 ** (failures - 1), MAX_BACK_OFF_SECONDS);
        const message = `back-off ${seconds}s restarting the container, which exited with code ${exitCode}`;
        this.update({ state: { waiting: { reason: 'CrashLoopBackOff', message } }, lastState: state });
        await pause(seconds * 1000, stop);
      }
      this.latest = { ...this.latest, lastState: state };
    }
  }

  private update(change: Partial<Report>): void {
    this.latest = { ...this.latest, ...change };
    this.job.report(this.latest);
  }

  private async start(): Promise<{ tree: ProcessTree; launch: Launch } | undefined> {
    const { plan, processes, log, stop } = this.job;
    let launch: Launch | undefined;
    this.lastLines = [];
    try {
      launch = await plan();
      if (stop.aborted) return undefined;
      const tree = await processes.start(launch, (line) => {
        this.lastLines = [...this.lastLines.slice(1 - LINES_KEPT), line];
        log.info(
          {},
          `[${this.job.pod.metadata.name}] ${stripVTControlCharacters(line).replaceAll('\t', '    ')}`,
        );
      });
      return { tree, launch };
    } catch (error) {
      const program = JSON.stringify(launch?.argv[0]);
      const message =
        launch && (error as NodeJS.ErrnoException).code === 'ENOENT'
          ? `The command ${program} was not found on this machine. Install it, or put its folder on PATH.`
          : `${launch ? `The command ${program} cannot be started: ` : ''}${messageOf(error)}`;
      const { state } = this.latest;
      if (!('waiting' in state) || state.waiting.message !== message) {
        log.warn({ ...this.fields, error: message }, `The ${this.job.role} cannot start`);
        const reason = launch ? 'RunContainerError' : 'CreateContainerConfigError';
        this.update({ state: { waiting: { reason, message } } });
      }
      return undefined;
    }
  }

  /** Resolves with the exit code, once the process and its probes are gone. */
  private async attend(tree: ProcessTree, launch: Launch, startedAt: string): Promise<number> {
    const { container, port, processes, stop, kill } = this.job;
    const restartCount = this.latest.restartCount + (this.latest.lastState ? 1 : 0);
    const containerID = `process://${randomUUID()}`;
    this.update({ phase: 'Running', state: { running: { startedAt } }, restartCount, containerID });
    const over = new AbortController();
    const relay = async (trigger: AbortSignal, name: NodeJS.Signals): Promise<void> => {
      if (!trigger.aborted) await once(trigger, 'abort', { signal: over.signal }).catch(() => {});
      if (!over.signal.aborted) tree.signal(name);
    };
    const wasReady = new AbortController();
    const report = (ready: boolean): void => {
      if (ready) wasReady.abort();
      this.update({ ready });
    };
    const warnOfWrongPort = async (): Promise<void> => {
      const warning = await findWrongPort(tree, port, AbortSignal.any([over.signal, wasReady.signal]));
      if (warning) this.job.log.warn(this.fields, warning);
    };
    const target = { container, port, launch, processes };
    const [exitCode] = await Promise.all([
      tree.exited.finally(() => over.abort()),
      watchReadiness(target, report, over.signal),
      warnOfWrongPort(),
      relay(stop, 'SIGTERM'),
      relay(kill, 'SIGKILL'),
    ]);
    return exitCode;
  }
}
