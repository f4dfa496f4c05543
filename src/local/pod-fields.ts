/** The parts of a Pod that a kubelet reads, and the operator does not. */
import type { Container, Pod } from '../api/objects.js';
import type { Kind } from '../kube/store.js';

export const POD_IP = '127.0.0.1';
export const NODE_NAME = 'ticketpool-local';
export const DEFAULT_GRACE_SECONDS = 30;
/** As many as a kubelet runs by default. Each is a process of this machine. */
export const MAX_LOCAL_PODS = 110;

/** Creating one puts the Pod of that name on a node, as the scheduler does. */
export const Bindings: Kind = { apiVersion: 'v1', kind: 'Binding' };

export interface DataReference {
  readonly name: string;
  readonly optional?: boolean;
}

export interface EnvVar {
  readonly name: string;
  readonly value?: string;
  readonly valueFrom?: {
    readonly fieldRef?: { readonly fieldPath: string };
    readonly secretKeyRef?: DataReference & { readonly key: string };
    readonly configMapKeyRef?: DataReference & { readonly key: string };
  };
}

export interface Probe {
  readonly httpGet?: {
    readonly port: number | string;
    readonly path?: string;
    readonly scheme?: string;
    readonly httpHeaders?: readonly { readonly name: string; readonly value: string }[];
  };
  readonly tcpSocket?: { readonly port: number | string };
  readonly exec?: { readonly command?: readonly string[] };
  readonly initialDelaySeconds?: number;
  readonly periodSeconds?: number;
  readonly timeoutSeconds?: number;
  readonly successThreshold?: number;
  readonly failureThreshold?: number;
}

export interface RunnableContainer extends Container {
  readonly image?: string;
  readonly command?: readonly string[];
  readonly args?: readonly string[];
  readonly workingDir?: string;
  readonly env?: readonly EnvVar[];
  readonly envFrom?: readonly {
    readonly prefix?: string;
    readonly secretRef?: DataReference;
    readonly configMapRef?: DataReference;
  }[];
  readonly readinessProbe?: Probe;
  readonly terminationMessagePolicy?: string;
}

export interface RunnablePod extends Pod {
  readonly metadata: Pod['metadata'] & { readonly deletionGracePeriodSeconds?: number };
  readonly spec: {
    readonly containers: readonly [RunnableContainer, ...RunnableContainer[]];
    readonly nodeName?: string;
    readonly restartPolicy?: string;
    readonly serviceAccountName?: string;
  };
}

export function hasEnded({ status }: { readonly status?: { readonly phase?: unknown } }): boolean {
  return status?.phase === 'Succeeded' || status?.phase === 'Failed';
}

/**
 * While a Pod has this annotation, the runner acts like a kubelet that is cut off: no process is started or stopped, no
 * status is written, and a deletion never ends. It lets a failure be tried out without a cluster.
 */
export const DEAD_NODE_ANNOTATION = 'local.ticketpool.dev/dead-node';

export function isOnDeadNode({ metadata }: Pod): boolean {
  return metadata.annotations?.[DEAD_NODE_ANNOTATION] !== undefined;
}
