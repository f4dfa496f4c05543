import { SIDECAR_CONTAINER } from '../api/names.js';
import { kubeTime } from '../api/objects.js';
import { POD_IP, type RunnablePod } from './pod-fields.js';

export interface Termination {
  readonly exitCode: number;
  readonly reason: string;
  readonly message?: string | undefined;
  readonly startedAt: string;
  readonly finishedAt: string;
}

export type ContainerState =
  | { readonly running: { readonly startedAt: string } }
  | { readonly waiting: { readonly reason: string; readonly message?: string } }
  | { readonly terminated: Termination };

/** How a container's process is doing. The app's decides the Pod's phase. */
export interface Report {
  readonly phase: 'Pending' | 'Running' | 'Succeeded' | 'Failed';
  readonly state: ContainerState;
  readonly lastState?: { readonly terminated: Termination };
  readonly ready: boolean;
  readonly restartCount: number;
  /** New with each start of the process. */
  readonly containerID?: string;
}

export const CREATING: Report = {
  phase: 'Pending',
  state: { waiting: { reason: 'ContainerCreating' } },
  ready: false,
  restartCount: 0,
};

/** The status that a kubelet would write, given the Pod as it is stored now. */
export function statusOf(pod: RunnablePod, app: Report, sidecar?: Report): object {
  const containerStatuses = pod.spec.containers.flatMap(({ name, image = '' }, index) => {
    const report = index === 0 ? app : name === SIDECAR_CONTAINER && sidecar;
    if (!report) return [];
    const { phase, ...container } = report;
    return [{ name, image, imageID: '', started: 'running' in container.state, ...container }];
  });
  const before = pod.status?.conditions ?? [];
  const names = containerStatuses.filter((status) => !status.ready).map(({ name }) => name);
  const unready = {
    reason: 'ContainersNotReady',
    message: `containers with unready status: [${names.join(' ')}]`,
  };
  const ready = names.length === 0;
  const ours = Object.entries({
    PodScheduled: true,
    Initialized: true,
    ContainersReady: ready,
    Ready: ready,
  });
  const conditions = ours.map(([type, holds]) => {
    const status = holds ? 'True' : 'False';
    const same = before.find((condition) => condition.type === type && condition.status === status);
    return {
      type,
      status,
      lastTransitionTime: same?.lastTransitionTime ?? kubeTime(),
      ...(!holds && unready),
    };
  });
  return {
    phase: app.phase,
    hostIP: POD_IP,
    podIP: POD_IP,
    podIPs: [{ ip: POD_IP }],
    startTime: pod.metadata.creationTimestamp,
    conditions: [...conditions, ...before.filter(({ type }) => !ours.some(([own]) => own === type))],
    containerStatuses,
  };
}
