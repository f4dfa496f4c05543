/** Reads a Pod into the facts that the rules go by. */
import { Annotation } from '../../api/names.js';
import type { Container, ContainerStatus, Pod, PodCondition } from '../../api/objects.js';
import { appContainer, backendProblem, backendOf, pinBackend } from './app-port-and-path.js';
import { ledgerOf, readLedger, type TicketTerms, type Ticket } from '../ledger/format.js';
import type { Backend } from '../tickets/session.js';
import { describeExit, type ContainerExit } from '../tickets/usage-record.js';
import { Reason, type Explanation } from '../status/condition-reasons.js';
import { sidecarAdvice } from './sidecar-container.js';

/** A deletion deadline is rounded down to a second, and a kubelet gives a container a moment beyond it. */
const DEADLINE_SLACK_MS = 2000;
const ON_ITS_WAY = new Set(['ContainerCreating', 'PodInitializing']);

/** How a Pod belongs to its pool. */
export interface Membership {
  /** `retained`: the pool no longer selects it, but has tickets on it. */
  readonly role: 'base' | 'scaled' | 'retained';
  /** Whether it was made from the Deployment's present template. */
  readonly version: 'current' | 'outdated' | 'unknown';
  /** A base Pod of a pool whose scaled Pods get a sidecar. It cannot show that those work. */
  readonly lacksSidecar?: boolean;
  /** Of the template that it was made from. */
  readonly templateHash?: string;
  /** The names of that template's containers. The Pod's others were injected. */
  readonly ownContainers?: readonly string[];
  /** The Deployment's `minReadySeconds`. */
  readonly minReadyMs?: number;
}

/** All that the rules need to know of a Pod. Times are milliseconds since 1970. */
export interface PodFacts extends Membership {
  readonly name: string;
  readonly created: number;
  /** What a ticket that is granted on this Pod stores. */
  readonly backend: TicketTerms['backend'];
  /** Where its app listens. Undefined until the Pod has an IP address. */
  readonly address?: Backend;
  /** The port that its app's readiness probe asks, if it asks one. */
  readonly probePort?: number | string;
  readonly ready: boolean;
  /** When it will have been ready for `minReadySeconds`. Infinity while it is not ready. */
  readonly availableAt: number;
  readonly running: boolean;
  readonly unschedulable: boolean;
  /** Its node has stopped reporting. Nobody knows whether the app still runs. */
  readonly nodeLost: boolean;
  readonly terminating: boolean;
  /** When its deletion is overdue. Infinity unless it is terminating. */
  readonly goneAt: number;
  /** It has failed or ended, and will not run again. */
  readonly finished: boolean;
  readonly restarts: number;
  /** Its app has stopped since its tickets were granted, so their state is gone. */
  readonly crashed: boolean;
  readonly used: boolean;
  readonly tickets: readonly Ticket[];
  /** Its ledger lists another Pod's tickets, and is to be removed. */
  readonly hasCopiedLedger?: boolean;
  /** The name of the aged Pod that it was made to replace. */
  readonly replaces?: string;
  /** Why it must take no ticket although it may be ready. With TicketsDamaged, `tickets` says nothing. */
  readonly configProblem?: Explanation;
  /** What Kubernetes says keeps it from running. */
  readonly runProblem?: string;
}

function statusesOf({ status }: Pod): ContainerStatus[] {
  return [...(status?.initContainerStatuses ?? []), ...(status?.containerStatuses ?? [])];
}

function conditionOf(pod: Pod, type: string): PodCondition | undefined {
  return pod.status?.conditions?.find((condition) => condition.type === type);
}

export function appStatus(pod: Pod, backend: TicketTerms['backend']): ContainerStatus | undefined {
  const name = appContainer(pod, backend)?.name;
  return statusesOf(pod).find((status) => status.name === name);
}

export function isFinished(pod: Pod): boolean {
  return pod.status?.phase === 'Failed' || pod.status?.phase === 'Succeeded';
}

/**
 * A Pod's deletionTimestamp is the end of its grace period. A live kubelet has killed it by then. On a dead node it
 * stays Terminating for ever, with containers that still say `running`.
 */
export function goneAt({ metadata: { deletionTimestamp } }: Pod): number {
  return deletionTimestamp === undefined ? Infinity : Date.parse(deletionTimestamp) + DEADLINE_SLACK_MS;
}

function isDown(pod: Pod, app: ContainerStatus | undefined): boolean {
  return isFinished(pod) || app?.state?.terminated !== undefined || app?.state?.waiting !== undefined;
}

/**
 * The tickets whose container has stopped or was replaced. A restart count can go back to 0, so it decides only
 * where the ticket or the status has no container id.
 */
export function crashedTickets(pod: Pod): Ticket[] {
  const { tickets = [], restarts = 0 } = ledgerOf(pod) ?? {};
  const isReplaced = ({ backend, containerId }: TicketTerms): boolean => {
    const app = appStatus(pod, backend);
    if (isDown(pod, app)) return true;
    return containerId && app?.containerID
      ? app.containerID !== containerId
      : (app?.restartCount ?? 0) > restarts;
  };
  const replaced = new Set([...new Set(tickets.map(({ terms }) => terms))].filter(isReplaced));
  return tickets.filter(({ terms }) => replaced.has(terms));
}

/** How the container died last. A finished Pod, such as an evicted one, was not ended by an earlier crash. */
export function exitOf(pod: Pod, container: ContainerStatus | undefined): ContainerExit {
  const { state, lastState } = container ?? {};
  const last = state?.terminated ?? (isFinished(pod) ? undefined : lastState?.terminated);
  return { exitCode: last?.exitCode, exitReason: last?.reason, exitMessage: last?.message };
}

export function isReady(pod: Pod, backend: TicketTerms['backend']): boolean {
  return (
    conditionOf(pod, 'Ready')?.status === 'True' &&
    !isDown(pod, appStatus(pod, backend)) &&
    backendOf(pod, backend) !== undefined
  );
}

/** As the Deployment controller judges it, so that both agree on when a rollout may go on. */
function availableAt(pod: Pod, minReadyMs = 0): number {
  if (minReadyMs === 0) return 0;
  return Date.parse(conditionOf(pod, 'Ready')?.lastTransitionTime ?? '') + minReadyMs || Infinity;
}

/**
 * When a node stops reporting, the control plane sets its Pods' Ready condition to False and leaves their containers
 * ready. A kubelet does that only for a readiness gate, or for a sidecar among the init containers.
 */
function isNodeLost(pod: Pod): boolean {
  const ready = conditionOf(pod, 'Ready');
  const containers = pod.status?.containerStatuses ?? [];
  return (
    ready !== undefined &&
    ready.status !== 'True' &&
    !['ReadinessGatesNotReady', 'ContainersNotReady'].includes(ready.reason ?? '') &&
    !isFinished(pod) &&
    containers.length > 0 &&
    containers.every((container) => container.ready)
  );
}

function runProblemOf(pod: Pod): string | undefined {
  const { phase, reason, message } = pod.status ?? {};
  const describe = (what: string, detail?: string): string =>
    detail ? `${what}: ${detail.slice(0, 300)}` : what;
  if (isFinished(pod)) return describe(reason ?? `phase ${phase}`, message);
  if (isNodeLost(pod)) return `its node ${pod.spec.nodeName ?? '(unnamed)'} has stopped reporting`;
  const scheduled = conditionOf(pod, 'PodScheduled');
  if (scheduled?.status === 'False') return describe(scheduled.reason ?? 'Unschedulable', scheduled.message);
  const statuses = statusesOf(pod);
  const lastExit = (container: ContainerStatus): string => {
    const exit = describeExit(exitOf(pod, container));
    return exit ? ` (${exit})` : '';
  };
  for (const container of statuses) {
    const { waiting, terminated } = container.state ?? {};
    if (waiting?.reason && !ON_ITS_WAY.has(waiting.reason))
      return (
        describe(waiting.reason, waiting.message) +
        lastExit(container) +
        sidecarAdvice(pod, container.name, waiting.reason)
      );
    if (terminated?.exitCode)
      return `${container.name} exited${lastExit(container)}${sidecarAdvice(pod, container.name, 'Error')}`;
  }
  // Between two crashes a container runs, and its Pod would look like any that is starting.
  const restarted = statuses.find(({ ready, restartCount = 0 }) => !ready && restartCount >= 2);
  return (
    restarted &&
    `${restarted.name} keeps restarting${lastExit(restarted)}${sidecarAdvice(pod, restarted.name, 'Error')}`
  );
}

function configProblemOf(pod: Pod, backend: TicketTerms['backend']): Explanation | undefined {
  const { name } = pod.metadata;
  const reading = readLedger(pod);
  if (reading.state === 'damaged') {
    const message = `Pod ${name} is out of service: its annotation ${Annotation.tickets} is damaged (${reading.why}). Once nobody needs the Pod, delete it.`;
    return { reason: Reason.TicketsDamaged, message };
  }
  const problem = backendProblem(pod, backend);
  return problem
    ? { reason: Reason.BackendInvalid, message: `Pod ${name} cannot serve: ${problem}.` }
    : undefined;
}

function probePortOf(container: Container | undefined): number | string | undefined {
  const { httpGet, tcpSocket, grpc } = container?.readinessProbe ?? {};
  const port = (httpGet ?? tcpSocket ?? grpc)?.port;
  return container?.ports?.find(({ name }) => name !== undefined && name === port)?.containerPort ?? port;
}

export function factsOf(pod: Pod, wanted: TicketTerms['backend'], membership: Membership): PodFacts {
  const backend = pinBackend(pod, wanted, membership.ownContainers);
  const app = appStatus(pod, backend);
  const ready = isReady(pod, backend);
  return {
    ...membership,
    name: pod.metadata.name,
    created: Date.parse(pod.metadata.creationTimestamp),
    backend,
    address: backendOf(pod, backend),
    probePort: probePortOf(appContainer(pod, backend)),
    ready,
    availableAt: ready ? availableAt(pod, membership.minReadyMs) : Infinity,
    running: app?.state?.running !== undefined,
    unschedulable: conditionOf(pod, 'PodScheduled')?.status === 'False',
    nodeLost: isNodeLost(pod),
    terminating: pod.metadata.deletionTimestamp !== undefined,
    goneAt: goneAt(pod),
    finished: isFinished(pod),
    restarts: app?.restartCount ?? 0,
    crashed: crashedTickets(pod).length > 0,
    used: readLedger(pod).state !== 'none',
    tickets: ledgerOf(pod)?.tickets ?? [],
    replaces: pod.metadata.annotations?.[Annotation.replaces],
    configProblem: configProblemOf(pod, backend),
    runProblem: runProblemOf(pod),
  };
}
