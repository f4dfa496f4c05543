import { Annotation } from '../../api/names.js';
import type { ContainerStatus, Pod } from '../../api/objects.js';
import { appContainer, backendProblem, backendOf } from './app-port-and-path.js';
import { ledgerOf, readLedger, type TicketTerms, type Ticket } from '../ledger/format.js';
import { Reason, type Explanation } from '../status/condition-reasons.js';

/** How a Pod belongs to its pool. */
export interface Membership {
  /** `retained`: the pool no longer selects it, but has tickets on it. */
  readonly role: 'base' | 'scaled' | 'retained';
  /** Whether it was made from the Deployment's present template. */
  readonly version: 'current' | 'outdated' | 'unknown';
}

/** All that the rules need to know of a Pod. */
export interface PodFacts extends Membership {
  readonly name: string;
  readonly created: number;
  readonly ready: boolean;
  readonly running: boolean;
  readonly terminating: boolean;
  /** It has failed or ended, and will not run again. */
  readonly finished: boolean;
  readonly restarts: number;
  /** Its app has stopped since its tickets were granted, so their state is gone. */
  readonly crashed: boolean;
  readonly used: boolean;
  readonly tickets: readonly Ticket[];
  /** Why it must take no ticket although it may be ready. With TicketsDamaged, `tickets` says nothing. */
  readonly configProblem?: Explanation;
  /** What Kubernetes says keeps it from running. */
  readonly runProblem?: string;
}

function appStatus(pod: Pod, backend: TicketTerms['backend']): ContainerStatus | undefined {
  const name = appContainer(pod, backend)?.name;
  return pod.status?.containerStatuses?.find((status) => status.name === name);
}

export function restartsOf(pod: Pod, backend: TicketTerms['backend']): number {
  return appStatus(pod, backend)?.restartCount ?? 0;
}

function isFinished(pod: Pod): boolean {
  return pod.status?.phase === 'Failed' || pod.status?.phase === 'Succeeded';
}

function isDown(pod: Pod, backend: TicketTerms['backend']): boolean {
  const state = appStatus(pod, backend)?.state;
  return isFinished(pod) || state?.terminated !== undefined || state?.waiting !== undefined;
}

export function hasCrashed(pod: Pod): boolean {
  const ledger = ledgerOf(pod);
  const backend = ledger?.tickets[0]?.terms.backend;
  return !!ledger && !!backend && (isDown(pod, backend) || restartsOf(pod, backend) > ledger.restarts);
}

export function isReady(pod: Pod, backend: TicketTerms['backend']): boolean {
  const ready = pod.status?.conditions?.some(({ type, status }) => type === 'Ready' && status === 'True');
  return !!ready && !isDown(pod, backend) && backendOf(pod, backend) !== undefined;
}

const ON_ITS_WAY = new Set(['ContainerCreating', 'PodInitializing']);

function runProblemOf(pod: Pod): string | undefined {
  const {
    phase,
    reason,
    message,
    conditions,
    initContainerStatuses = [],
    containerStatuses = [],
  } = pod.status ?? {};
  const told = (what: string, detail?: string): string =>
    detail ? `${what}: ${detail.slice(0, 300)}` : what;
  if (isFinished(pod)) return told(reason ?? `phase ${phase}`, message);
  const unscheduled = conditions?.find(({ type, status }) => type === 'PodScheduled' && status === 'False');
  if (unscheduled) return told(unscheduled.reason ?? 'Unschedulable', unscheduled.message);
  for (const { name, state } of [...initContainerStatuses, ...containerStatuses]) {
    const { waiting, terminated } = state ?? {};
    if (waiting?.reason && !ON_ITS_WAY.has(waiting.reason)) return told(waiting.reason, waiting.message);
    if (terminated?.exitCode)
      return told(terminated.reason ?? 'Error', `${name} exited with ${terminated.exitCode}`);
  }
  // Between two crashes it runs, and would look like any Pod that starts.
  const restarted = containerStatuses.find(({ ready, restartCount = 0 }) => !ready && restartCount >= 2);
  return restarted && `${restarted.name} keeps restarting`;
}

function configProblemOf(pod: Pod, backend: TicketTerms['backend']): Explanation | undefined {
  const { name } = pod.metadata;
  const reading = readLedger(pod);
  if (reading.state === 'damaged') {
    const message = `Pod ${name} is out of service: its annotation ${Annotation.tickets} is damaged (${reading.why}). Once nobody needs the Pod, delete it.`;
    return { reason: Reason.TicketsDamaged, message };
  }
  const configProblem = backendProblem(pod, backend);
  return configProblem
    ? { reason: Reason.BackendInvalid, message: `Pod ${name} cannot serve: ${configProblem}.` }
    : undefined;
}

export function factsOf(pod: Pod, backend: TicketTerms['backend'], membership: Membership): PodFacts {
  return {
    ...membership,
    name: pod.metadata.name,
    created: Date.parse(pod.metadata.creationTimestamp),
    ready: isReady(pod, backend),
    running: appStatus(pod, backend)?.state?.running !== undefined,
    terminating: pod.metadata.deletionTimestamp !== undefined,
    finished: isFinished(pod),
    restarts: restartsOf(pod, backend),
    crashed: hasCrashed(pod),
    used: readLedger(pod).state !== 'none',
    tickets: ledgerOf(pod)?.tickets ?? [],
    configProblem: configProblemOf(pod, backend),
    runProblem: runProblemOf(pod),
  };
}
