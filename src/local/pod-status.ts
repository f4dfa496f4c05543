import { kubeTime } from '../api/objects.js';
import { POD_IP, type RunnablePod } from './pod-fields.js';

export interface Termination {
  readonly exitCode: number;
  readonly reason: string;
  readonly startedAt: string;
  readonly finishedAt: string;
}

export type ContainerState =
  | { readonly running: { readonly startedAt: string } }
  | { readonly waiting: { readonly reason: string; readonly message?: string } }
  | { readonly terminated: Termination };

/** How a Pod's process is doing. */
export interface Report {
  readonly phase: 'Pending' | 'Running' | 'Succeeded' | 'Failed';
  readonly state: ContainerState;
  readonly lastState?: { readonly terminated: Termination };
  readonly ready: boolean;
  readonly restartCount: number;
  /** New with each start of the process. */
  readonly containerID?: string;
}

/** The status that a kubelet would write, given the Pod as it is stored now. */
export function statusOf(pod: RunnablePod, { phase, ...container }: Report): object {
  const [{ name, image = '' }] = pod.spec.containers;
  const before = pod.status?.conditions ?? [];
  const unready = { reason: 'ContainersNotReady', message: `containers with unready status: [${name}]` };
  const { ready } = container;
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
    phase,
    hostIP: POD_IP,
    podIP: POD_IP,
    podIPs: [{ ip: POD_IP }],
    startTime: pod.metadata.creationTimestamp,
    conditions: [...conditions, ...before.filter(({ type }) => !ours.some(([own]) => own === type))],
    containerStatuses: [{ name, image, imageID: '', started: 'running' in container.state, ...container }],
  };
}
