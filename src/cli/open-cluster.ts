import { ClusterStore } from '../kube/cluster-store.js';
import { loadKubeConfig } from '../kube/kubeconfig.js';
import { messageOf } from '../log/logger.js';
import { Failure } from './failure.js';

interface Connection {
  readonly store: ClusterStore;
  /** Our own: POD_NAMESPACE, else that of the service account or context in use, else "default". */
  readonly namespace: string;
}

/** Sends nothing yet. Throws a `Failure` that says what to do when there is no usable kubeconfig. */
export function openCluster({ kubeconfig, context }: { kubeconfig?: string; context?: string }): Connection {
  try {
    const config = loadKubeConfig(kubeconfig, context);
    const configured = config.getContextObject(config.currentContext)?.namespace?.trim();
    return {
      store: new ClusterStore(config),
      namespace: process.env.POD_NAMESPACE || configured || 'default',
    };
  } catch (error) {
    throw new Failure(messageOf(error));
  }
}
