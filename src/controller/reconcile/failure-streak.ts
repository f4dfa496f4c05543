import { isRefusal } from '../../kube/store.js';

const PATIENCE_MS = 10_000;

/** Tells a write that keeps failing, which someone must hear of, from one that will go through when it is retried. */
export class FailureStreak {
  private since: number | undefined;

  /** Notes a failed attempt that began at `startedAt`, and returns whether the failure is lasting. */
  failed(error: unknown, startedAt: number, now: number): boolean {
    this.since ??= startedAt;
    return isRefusal(error) || now - this.since >= PATIENCE_MS;
  }

  succeeded(): void {
    this.since = undefined;
  }
}
