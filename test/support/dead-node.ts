import { Pods } from '../../src/kube/store.js';
import { DEAD_NODE_ANNOTATION } from '../../src/local/pod-fields.js';
import type { World } from './world.js';

/**
 * Does to a Pod what the loss of its node does: its Ready condition turns False while its containers still say
 * `running`, and once it is deleted it stays Terminating. Its process runs on, as behind a network that is cut.
 */
export async function loseNode(world: World, name: string): Promise<void> {
  const pod = await world.patch(Pods, name, { metadata: { annotations: { [DEAD_NODE_ANNOTATION]: '' } } });
  const conditions = pod.status!.conditions!.map((one) =>
    one.type === 'Ready' ? { ...one, status: 'False' } : one,
  );
  await world.store.patch(Pods, pod.metadata, { status: { conditions } }, 'status');
}
