import { kubeTime } from '../../../src/api/objects.js';
import { ledgerOf } from '../../../src/pool/ledger/format.js';
import { patched, pod, READY } from './fixtures.js';

export const POOL_UID = 'pool-uid';
const GRACE_MS = 10_000;

export const ticketsOn = (object) => (object && ledgerOf(object)?.tickets) ?? [];
export const isReady = (object) =>
  object.status.conditions[0]?.status === 'True' && object.status.phase === 'Running';
export const isOverdue = (object, now) => now >= Date.parse(object.metadata.deletionTimestamp);

/** The truth about Pods, and the ways in which a production cluster is unkind. It knows nothing of the operator. */
export class SimulatedCluster {
  readonly pods = new Map();
  /** By Pod name: its role, and the number of its template. */
  readonly origins = new Map();
  template = 1;
  /** Templates whose Pods crash soon after they are ready. */
  readonly flapping = new Set<number>();
  /** Pods whose node is dead. They never report again, and stay Terminating. */
  readonly onDeadNode = new Set<string>();
  /** Pods whose app is hung: it passes its probe and answers nothing, until it recovers or restarts. */
  readonly hung = new Set<string>();
  /** Aged Pods for which a successor was made. */
  readonly succeeded = new Set<string>();
  /** The verb that an admission policy refuses. */
  refuses: 'create' | 'patch' | 'delete' | undefined;
  quota = Infinity;
  private serial = 0;

  constructor(private readonly changed: (name: string) => void) {}

  /** Why a new Pod would be refused. Like a real quota, this one counts neither finished nor overdue Pods. */
  refusalOfCreate(now) {
    if (this.refuses === 'create') return 'policy';
    const counted = [...this.pods.values()].filter(
      (one) => one.status.phase !== 'Failed' && !isOverdue(one, now),
    );
    return counted.length >= this.quota ? 'quota' : undefined;
  }

  add(role, now, annotations = {}) {
    const name = `${role}-${++this.serial}`;
    const scaled = {
      annotations: { ...annotations, 'ticketpool.dev/template-hash': `v${this.template}` },
      ownerReferences: [{ kind: 'TicketPool', uid: POOL_UID, controller: true }],
    };
    const metadata = { creationTimestamp: kubeTime(now), ...(role === 'scaled' ? scaled : { annotations }) };
    const status = {
      conditions: [],
      containerStatuses: [{ name: 'app', containerID: name, restartCount: 0 }],
    };
    this.origins.set(name, { role, template: this.template });
    this.store(name, pod(name, { metadata, status }));
    return name;
  }

  store(name, object) {
    if (object) this.pods.set(name, object);
    else this.pods.delete(name);
    this.changed(name);
  }

  delete(name, now) {
    const object = this.pods.get(name);
    const deletionTimestamp = object.metadata.deletionTimestamp ?? kubeTime(now + GRACE_MS);
    this.store(
      name,
      this.onDeadNode.has(name) ? patched(object, { metadata: { deletionTimestamp } }) : undefined,
    );
  }

  /** Whether its kubelet still reports on it. */
  isAlive(name) {
    return this.pods.has(name) && this.pods.get(name).status.phase !== 'Failed' && !this.onDeadNode.has(name);
  }

  isHealthy(name) {
    return this.isAlive(name) && !this.flapping.has(this.origins.get(name).template);
  }

  happen(name, kind, now) {
    const object = this.pods.get(name);
    if (kind === 'ready' && isReady(object)) return;
    const [app] = object.status.containerStatuses;
    const becomes = (status, container) => ({
      ...READY,
      conditions: [{ type: 'Ready', status, lastTransitionTime: kubeTime(now) }],
      containerStatuses: [{ ...app, ready: status === 'True', state: { running: {} }, ...container }],
    });
    const containerID = `${name}-${++this.serial}`;
    const status = {
      ready: becomes('True', {}),
      unready: becomes('False', {}),
      restart: becomes('False', { containerID, restartCount: app.restartCount + 1 }),
      // As after a node's reboot.
      reboot: becomes('True', { containerID, restartCount: 0 }),
      fail: { phase: 'Failed' },
      nodeDies: becomes('False', { ready: true }),
    }[kind];
    if (kind === 'restart' || kind === 'reboot') this.hung.delete(name);
    if (kind === 'nodeDies') this.onDeadNode.add(name);
    this.store(name, patched(object, { status }));
  }
}
