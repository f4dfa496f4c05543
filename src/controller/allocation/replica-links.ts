import type { Clock } from '../../async/clock.js';
import { pause } from '../../async/pause.js';
import { within } from '../../async/within.js';
import type { Usage } from '../../pool/tickets/expiry.js';
import type { Leadership } from '../leading/leadership.js';
import type { ReplicaApi, TicketEnding, TicketRef } from './peer-protocol.js';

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
  private lastLoss: number;
  private known: string[] = [];
  /** Since when each live replica has been without a link, on the monotonic clock. */
  private unlinkedSince = new Map<string, number>();

  constructor(
    private readonly leadership: Leadership,
    private readonly clock: Clock,
  ) {
    this.lastLoss = clock.monotonic();
  }

  /** Whether every live replica is linked and has handed over its places. */
  get complete(): boolean {
    return this.unlinked().length === 0;
  }

  noteHandOver(link: Link): void {
    link.handedOver = true;
    this.leadership.replicaChanges.notify();
  }

  /**
   * Resolves once the links are complete, or after `ms`. They also become complete when a replica leaves, as the last
   * leader does if it has no connections.
   */
  whenComplete(ms: number): Promise<void> {
    return this.leadership.replicaChanges.wait(() => this.complete, ms, this.leadership.ended);
  }

  /** Notes which replicas are there, and which lack a link. Call it often: the two queries below compare with it. */
  review(): void {
    const now = this.clock.monotonic();
    this.lastLoss = this.observedSince();
    this.known = this.present();
    this.unlinkedSince = new Map(this.unlinked().map((id) => [id, this.unlinkedSince.get(id) ?? now]));
  }

  /** On the monotonic clock: when this leader began, or a replica last went away with what it knew of tickets' use. */
  observedSince(): number {
    const present = this.present();
    return this.known.every((identity) => present.includes(identity))
      ? this.lastLoss
      : this.clock.monotonic();
  }

  /** The live replicas that have had no link for `ms`. */
  unlinkedFor(ms: number): string[] {
    const now = this.clock.monotonic();
    return this.unlinked().filter((identity) => now - (this.unlinkedSince.get(identity) ?? now) >= ms);
  }

  /** For each ticket, each replica's report. Undefined if any live replica is silent, since it may see use. */
  async usage(tickets: readonly TicketRef[], seal: boolean): Promise<Usage[][] | undefined> {
    if (!this.complete) return undefined;
    const question = { uids: tickets.map(({ uid }) => uid), pools: tickets.map(({ pool }) => pool), seal };
    const asked = [...this.links].map((link) => link.replica.usage(question));
    const answers = await within(ANSWER_MS, Promise.all(asked)).catch(() => undefined);
    return answers && tickets.map((_, index) => answers.flatMap((answer) => answer[index] ?? []));
  }

  /** A replica that misses this lets its seals run out. */
  unseal(tickets: readonly TicketRef[]): void {
    const [uids, pools] = [tickets.map(({ uid }) => uid), tickets.map(({ pool }) => pool)];
    if (tickets.length > 0) this.tellAll((replica) => replica.unseal(uids, pools));
  }

  /** For a call that a replica may miss, or not know. */
  tellAll(call: (replica: ReplicaApi) => Promise<void>): void {
    for (const { replica } of this.links) call(replica).catch(() => undefined);
  }

  /** Resolves once no replica has a connection of these tickets, or after the bound. */
  async close(endings: readonly TicketEnding[]): Promise<void> {
    const deadline = this.clock.monotonic() + CLOSE_BOUND_MS;
    const left = (): number => deadline - this.clock.monotonic();
    while (left() > 0 && !this.leadership.ended.aborted) {
      const { complete } = this;
      const asked = Promise.all([...this.links].map((link) => link.replica.close(endings)));
      if ((await within(left(), asked).catch(() => undefined)) && complete) return;
      await pause(Math.min(500, Math.max(0, left())), this.leadership.ended);
    }
  }

  private present(): string[] {
    return [...this.leadership.otherReplicas(), ...[...this.links].map((link) => link.identity)];
  }

  private unlinked(): string[] {
    const linked = new Set([...this.links].filter((link) => link.handedOver).map((link) => link.identity));
    return this.leadership.otherReplicas().filter((identity) => !linked.has(identity));
  }
}
