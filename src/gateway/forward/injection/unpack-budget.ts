import type { Session } from '../../../pool/tickets/session.js';
import { LIMITS } from '../../limits-and-timeouts.js';

const REPLICA = Symbol('replica');

/**
 * Bounds the memory of the compressed pages that are being changed, which stays in use for as long as their clients do
 * not read. A page may start while the replica has room for it, and as much again as its pool and its ticket use. So
 * one ticket gets about a third of the memory and one pool half, and the rest is there for others.
 */
export class UnpackBudget {
  /** For the replica, and for each pool and each session that uses any. */
  private readonly used = new Map<unknown, number>();
  /** Each starts its page if there is room. They are in order of arrival. */
  private readonly waiting = new Set<() => void>();

  constructor(private readonly waitMs: number) {}

  /**
   * Calls `onDecided` as soon as there is room, or with false if none comes in time. The returned function frees the
   * memory or ends the wait, and must be called once.
   */
  reserve(session: Session, bytes: number, onDecided: (granted: boolean) => void): () => void {
    const accounts = [REPLICA, session.pool, session];
    let granted = false;
    const stopWaiting = (): void => {
      clearTimeout(timer);
      this.waiting.delete(tryToStart);
    };
    const tryToStart = (): void => {
      const needed = accounts.reduce((sum, account) => sum + (this.used.get(account) ?? 0), bytes);
      if (needed > LIMITS.unpackBytes) return;
      stopWaiting();
      this.add(accounts, bytes);
      granted = true;
      onDecided(true);
    };
    const timer = setTimeout(() => {
      stopWaiting();
      onDecided(false);
    }, this.waitMs);
    this.waiting.add(tryToStart);
    tryToStart();
    return () => {
      stopWaiting();
      if (!granted) return;
      this.add(accounts, -bytes);
      for (const start of this.waiting) start();
    };
  }

  private add(accounts: readonly unknown[], bytes: number): void {
    for (const account of accounts) {
      const sum = (this.used.get(account) ?? 0) + bytes;
      if (sum > 0) this.used.set(account, sum);
      else this.used.delete(account);
    }
  }
}
