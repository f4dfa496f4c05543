import { setTimeout as sleep } from 'node:timers/promises';
import type { Clock } from '../../src/async/clock.js';
import { Condition } from '../../src/async/condition.js';

const STEP_MS = 250;

/** Runs as the real clock does, and a test can move it forward. Pods, sockets and their timeouts keep real time. */
export class MovableClock implements Clock {
  private aheadMs = 0;
  private readonly moved = new Condition();

  now(): number {
    return Date.now() + this.aheadMs;
  }

  monotonic(): number {
    return performance.now() + this.aheadMs;
  }

  async pause(ms: number, signal?: AbortSignal): Promise<void> {
    const end = this.monotonic() + ms;
    do {
      const { aheadMs } = this;
      await this.moved.wait(() => this.aheadMs !== aheadMs, end - this.monotonic(), signal);
    } while (this.monotonic() < end && !signal?.aborted);
  }

  /** Moves in small steps, between which the replicas renew their Leases and talk to each other, as they would. */
  async fastForward(seconds: number): Promise<void> {
    for (let left = seconds * 1000; left > 0; left -= STEP_MS) {
      this.aheadMs += Math.min(left, STEP_MS);
      this.moved.notify();
      await sleep(2);
    }
  }
}
