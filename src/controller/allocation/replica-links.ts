import { pause } from '../../async/pause.js';
import { within } from '../../async/within.js';
import type { EndReason } from '../../pool/tickets/end-reasons.js';
import type { Usage } from '../../pool/tickets/expiry.js';
import type { Leadership } from '../leading/leadership.js';
import type { ReplicaApi } from './peer-protocol.js';

const ANSWER_MS = 1000;
/** An ended ticket's slot is given again after this, even if a replica has not confirmed that it closed. */
export const CLOSE_BOUND_MS = 5000;

export interface Link {
  readonly identity: string;
  readonly replica: ReplicaApi;
  handedOver: boolean;
}

/** The replicas as the leader sees them: those that are linked to it, and those that live but are not. */
export class ReplicaLinks {
  readonly links = new Set<Link>();
  /** On the steady clock: use before this may have been seen by a replica that has since gone. */
  private observedSince = performance.now();
  private known = new Set<string>();

  constructor(private readonly leadership: Leadership) {}

  /** Whether every live replica is linked and has handed over its places. */
  get complete(): boolean {
    const linked = new Set([...this.links].filter((link) => link.handedOver).map((link) => link.identity));
    return this.leadership.otherReplicas().every((identity) => linked.has(identity));
  }

  /** How long the linked replicas' accounts reach back. */
  observedMs(): number {
    const present = new Set([
      ...this.leadership.otherReplicas(),
      ...[...this.links].map((link) => link.identity),
    ]);
    if ([...this.known].some((identity) => !present.has(identity))) this.observedSince = performance.now();
    this.known = present;
    return performance.now() - this.observedSince;
  }

  /** For each ticket, each replica's account. Undefined if any live replica is silent: silence counts as use. */
  async usage(uids: readonly string[], seal: boolean): Promise<Usage[][] | undefined> {
    if (!this.complete) return undefined;
    const asked = [...this.links].map((link) => link.replica.usage({ uids, seal }));
    const answers = await within(ANSWER_MS, Promise.all(asked)).catch(() => undefined);
    return answers && uids.map((_, index) => answers.flatMap((answer) => answer[index] ?? []));
  }

  /** A replica that misses this lets its seals run out. */
  unseal(uids: readonly string[]): void {
    if (uids.length > 0) for (const { replica } of this.links) replica.unseal(uids).catch(() => undefined);
  }

  /** Resolves once no replica has a connection of these tickets, or after the bound. */
  async close(endings: readonly { uid: string; reason: EndReason }[]): Promise<void> {
    const deadline = performance.now() + CLOSE_BOUND_MS;
    const left = (): number => deadline - performance.now();
    while (left() > 0 && !this.leadership.ended.aborted) {
      const { complete } = this;
      const asked = Promise.all([...this.links].map((link) => link.replica.close(endings)));
      if ((await within(left(), asked).catch(() => undefined)) && complete) return;
      await pause(Math.min(500, Math.max(0, left())), this.leadership.ended);
    }
  }
}
