import type { Pod } from '../api/objects.js';
import { Informer } from '../kube/informer.js';
import { Pods, type ObjectStore } from '../kube/store.js';
import type { Logger } from '../log/logger.js';
import type { RunnablePod } from './pod-fields.js';
import { PodWorker } from './pod-worker.js';
import { ProcessTrees } from './process-trees.js';

export interface PodRunnerOptions {
  /** Unset: all namespaces. */
  readonly namespace?: string;
  readonly log: Logger;
  /** Where a Pod's process starts, and what a relative `workingDir` is relative to. */
  readonly folderOf: (pod: Pod) => string;
}

/**
 * Stands in for the scheduler and a kubelet: runs each Pod's first container as a process of this machine.
 * Resolves after `signal` has fired, once every process is gone.
 */
export async function runPods(
  store: ObjectStore,
  { namespace, log, folderOf }: PodRunnerOptions,
  signal: AbortSignal,
): Promise<void> {
  const processes = new ProcessTrees();
  const workers = new Map<string, PodWorker>();
  const pods = new Informer(store, Pods, { namespace }, log);
  pods.onChange((next, previous) => {
    if (previous && previous.metadata.uid !== next?.metadata.uid) {
      const { uid } = previous.metadata;
      workers.get(uid)?.dismiss();
      void workers.get(uid)?.done.then(() => workers.delete(uid));
    }
    if (!next || signal.aborted) return;
    const pod = next as RunnablePod;
    const worker = workers.get(pod.metadata.uid);
    if (worker) worker.observe(pod);
    else workers.set(pod.metadata.uid, new PodWorker(pod, { store, log, processes, folderOf }));
  });
  try {
    await pods.run(signal);
  } finally {
    for (const worker of workers.values()) worker.dismiss();
    await Promise.all([...workers.values()].map((worker) => worker.done));
    await processes.close();
  }
}
