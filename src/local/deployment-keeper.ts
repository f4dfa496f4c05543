import { createHash } from 'node:crypto';
import { controllerOf, keyOf, type Deployment, type Pod } from '../api/objects.js';
import { Informer } from '../kube/informer.js';
import { Deployments, Pods, type ObjectStore } from '../kube/store.js';
import { messageOf, type Logger } from '../log/logger.js';
import { WorkQueue } from '../kube/work-queue.js';
import { hasEnded, MAX_LOCAL_PODS } from './pod-fields.js';

const HASH_LABEL = 'pod-template-hash';
const DELETION_COST = 'controller.kubernetes.io/pod-deletion-cost';

function isReady(pod: Pod): boolean {
  return pod.status?.conditions?.some(({ type, status }) => type === 'Ready' && status === 'True') ?? false;
}

/** A ReplicaSet's order: the unready, then the cheapest, then the youngest. */
function firstToGo(a: Pod, b: Pod): number {
  const cost = (pod: Pod): number => Number(pod.metadata.annotations?.[DELETION_COST]) || 0;
  return (
    Number(isReady(a)) - Number(isReady(b)) ||
    cost(a) - cost(b) ||
    b.metadata.creationTimestamp.localeCompare(a.metadata.creationTimestamp)
  );
}

async function keep(store: ObjectStore, deployment: Deployment): Promise<void> {
  const { apiVersion, kind, metadata, spec } = deployment;
  const { name, namespace, uid } = metadata;
  const { replicas = 1, template } = spec;
  if (replicas > MAX_LOCAL_PODS)
    throw new Error(
      `spec.replicas is ${replicas}, and at most ${MAX_LOCAL_PODS} Pods run on this machine. Lower it.`,
    );
  const hash = createHash('sha256').update(JSON.stringify(template)).digest('hex').slice(0, 10);
  // Read from the store, not a cache, which might not show the Pods of the last round yet.
  const pods = (await store.list(Pods, { namespace })).items
    .filter((pod) => controllerOf(pod)?.uid === uid && !pod.metadata.deletionTimestamp && !hasEnded(pod))
    .sort(firstToGo);
  const current = pods.filter((pod) => spec.paused || pod.metadata.labels?.[HASH_LABEL] === hash);
  const outdated = pods.filter((pod) => !current.includes(pod));

  for (let count = current.length; count < replicas; count++) {
    await store.create(Pods, {
      metadata: {
        ...template.metadata,
        name: undefined,
        namespace,
        generateName: `${name}-${hash}-`,
        labels: { ...template.metadata?.labels, [HASH_LABEL]: hash },
        ownerReferences: [{ apiVersion, kind, name, uid, controller: true }],
      },
      spec: template.spec,
    });
  }
  const allBut = (kept: number, list: Pod[]): Pod[] => list.slice(0, Math.max(0, list.length - kept));
  // An outdated Pod stays until a new one is ready in its stead.
  const stillNeeded = Math.max(0, replicas - current.filter(isReady).length);
  for (const pod of [...allBut(replicas, current), ...allBut(stillNeeded, outdated)]) {
    await store.delete(Pods, pod.metadata, { uid: pod.metadata.uid });
  }
}

/** Keeps each Deployment's replicas as Pods that the Deployment itself owns. */
export async function keepDeployments(store: ObjectStore, log: Logger, signal: AbortSignal): Promise<void> {
  const deployments = new Informer(store, Deployments, {}, log);
  const pods = new Informer(store, Pods, {}, log);
  const warn = (key: string, error: unknown): void =>
    log.warn({ deployment: key, error: messageOf(error) }, "Cannot keep the Deployment's Pods");
  const work = async (key: string): Promise<void> => {
    const deployment = deployments.objects.get(key);
    // The memory store has no passing failures, so nothing is tried again before the next change.
    if (deployment && !deployment.metadata.deletionTimestamp)
      await keep(store, deployment).catch((error) => warn(key, error));
  };
  const queue = new WorkQueue(work, warn, signal);
  deployments.onChange((next) => next && queue.add(keyOf(next.metadata)));
  pods.onChange((next, previous) => {
    const pod = previous ?? next;
    const owner = pod && controllerOf(pod);
    if (pod && owner?.kind === Deployments.kind) queue.add(keyOf({ ...pod.metadata, name: owner.name }));
  });
  await Promise.all([deployments.run(signal), pods.run(signal)]);
}
