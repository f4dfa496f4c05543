import type { Clock } from '../async/clock.js';
import { Condition } from '../async/condition.js';
import { NO_LONGER_LEADS, type LeaderApi } from '../controller/allocation/peer-protocol.js';
import { LOGGED_BUG, messageOf } from '../log/logger.js';
import { LINK_CLOSED } from './rpc-channel.js';

/** A handover takes less than this, so calls wait it out and visitors are not told of one. */
const HANDOVER_MS = 2000;

/** This replica's way to whoever leads, which may be the replica itself. */
export class CurrentLeader {
  private api: LeaderApi | undefined;
  private lostAt: number;
  private readonly changes = new Condition();

  constructor(private readonly clock: Clock) {
    this.lostAt = clock.monotonic();
  }

  get current(): LeaderApi | undefined {
    return this.api;
  }

  /** There has been no leader for longer than a handover explains. */
  get missing(): boolean {
    return !this.api && this.handoverLeftMs() <= 0;
  }

  set(api: LeaderApi | undefined): void {
    if (!api && this.api) this.lostAt = this.clock.monotonic();
    this.api = api;
    this.changes.notify();
  }

  whenLinked(ms = Infinity): Promise<void> {
    return this.changes.wait(() => this.api !== undefined, ms);
  }

  /** Undefined when there is no leader, or it gave no answer. Rejects if the leader failed on the call. */
  async askOrFail<T>(call: (leader: LeaderApi) => Promise<T>, mayRepeat = true): Promise<T | undefined> {
    if (!this.api) await this.whenLinked(this.handoverLeftMs());
    const asked = this.api;
    try {
      return asked && (await call(asked));
    } catch (error) {
      if (messageOf(error) === LOGGED_BUG) throw error;
      if (![NO_LONGER_LEADS, LINK_CLOSED].includes(messageOf(error)) || !mayRepeat) return undefined;
    }
    // A leader that hands over refuses calls, and then drops its links. Its successor gets the call.
    const hasSuccessor = (): boolean => this.api !== undefined && this.api !== asked;
    await this.changes.wait(hasSuccessor, HANDOVER_MS);
    return hasSuccessor() ? this.askOrFail(call, false) : undefined;
  }

  /** For a caller that can do without the answer. The leader has logged its own failure. */
  ask<T>(call: (leader: LeaderApi) => Promise<T>): Promise<T | undefined> {
    return this.askOrFail(call).catch(() => undefined);
  }

  /** For a call that a later handover makes up for, should it get lost. */
  tell(call: (leader: LeaderApi) => Promise<void>): void {
    if (this.api) call(this.api).catch(() => undefined);
  }

  private handoverLeftMs(): number {
    return this.lostAt + HANDOVER_MS - this.clock.monotonic();
  }
}
