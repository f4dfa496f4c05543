import { KIND } from '../../src/api/names.js';
import { controllerOf, type KubeObject, type Pod, type TicketPoolObject } from '../../src/api/objects.js';
import { hasEnded } from '../../src/local/pod-fields.js';
import { ledgerOf } from '../../src/pool/ledger/format.js';

const versionOf = ({ metadata }: KubeObject) => Number(metadata.resourceVersion);
const uidsOn = (pod?: Pod) => (pod && ledgerOf(pod)?.tickets.map(({ uid }) => uid)) ?? [];

/** Is shown every version of every Pod and pool, and notes the promises that they break. */
export class PromiseChecker {
  /** Names of the Pods that a test itself deletes, whoever is on them. */
  readonly excused = new Set<string>();
  /** The Pod of every ticket, in order of grant. */
  readonly granted = new Map<string, string>();
  private readonly violations: string[] = [];
  private readonly grants: { pod: string; poolUid: string; version: number; count: number }[] = [];
  private readonly pools: {
    uid: string;
    version: number;
    generation: number;
    observed: number;
    cap: number;
  }[] = [];

  seePool(pool: TicketPoolObject): void {
    const { uid, generation = 0 } = pool.metadata;
    const { ticketsPerPod: cap = 1 } = (pool.spec ?? {}) as { ticketsPerPod?: number };
    const observed = pool.status?.observedGeneration ?? 0;
    this.pools.push({ uid, version: versionOf(pool), generation, observed, cap });
  }

  seePod(next: Pod | undefined, previous: Pod | undefined): void {
    const pod = (next ?? previous)!;
    const { name } = pod.metadata;
    const [before, now] = [new Set(uidsOn(previous)), uidsOn(pod)];
    const added = now.filter((uid) => !before.has(uid));
    for (const uid of added) {
      const earlier = this.granted.get(uid);
      if (earlier) this.violations.push(`Ticket ${uid} was given twice: on ${earlier}, then on ${name}`);
      this.granted.set(uid, name);
    }
    if (added.length > 0) {
      const { poolUid } = ledgerOf(pod)!;
      this.grants.push({ pod: name, poolUid, version: versionOf(pod), count: now.length });
    }
    const justDeleted = (!next || next.metadata.deletionTimestamp) && !previous?.metadata.deletionTimestamp;
    const isScaled = controllerOf(pod)?.kind === KIND;
    if (justDeleted && isScaled && now.length > 0 && !hasEnded(pod) && !this.excused.has(name)) {
      this.violations.push(`Scaled Pod ${name} was deleted with ${now.length} ticket(s) on it`);
    }
  }

  broken(): string[] {
    const overCap = this.grants.flatMap(({ pod, poolUid, version, count }) => {
      // A grant may follow any spec from the one that the operator had acknowledged by then.
      const earlier = this.pools.filter((pool) => pool.uid === poolUid && pool.version < version);
      const possible = earlier.filter(({ generation }) => generation >= earlier.at(-1)!.observed);
      const cap = Math.max(0, ...possible.map((pool) => pool.cap));
      return count > cap ? [`Pod ${pod} was given ticket number ${count}, with ticketsPerPod ${cap}`] : [];
    });
    return [...this.violations, ...overCap];
  }
}
