import { connect, type Connection } from '../kube/connect.js';
import { messageOf } from '../log/logger.js';
import { Failure } from './failure.js';

export function openCluster({ kubeconfig, context }: { kubeconfig?: string; context?: string }): Connection {
  try {
    return connect(kubeconfig, context);
  } catch (error) {
    throw new Failure(messageOf(error));
  }
}
