import { setImmediate as nextTurn } from 'node:timers/promises';
import { within } from '../../async/within.js';
import type { AppCheck } from '../../pool/pods/app-check.js';
import type { PoolPod } from '../../pool/pods/pool-pod.js';
import type { LeaderContext } from '../leading/leadership.js';
import type { PoolState } from '../leading/pool-state.js';
import { askApp } from './ask-app.js';

/** How long a visitor's request waits for a Pod's answer, before the visitor is put in the queue. */
const PATIENCE_MS = 500;
/** A new leader checks every Pod. So many requests start in one turn of the event loop, so that the proxy keeps going. */
const STARTS_PER_TURN = 20;
/** The pause between two requests grows with the silence. It stays short where slots are held back meanwhile. */
const PAUSE_MS = { least: 50, mostWhileHeldBack: 1000, most: 30_000 };

/** Sends the requests of the checks in pool/pods/app-check.ts, and tells the slot matcher what came of them. */
export class AppChecker {
  /** The checks that are younger than PATIENCE_MS. */
  private readonly young = new WeakMap<PoolState, Map<PoolPod, Promise<void>>>();
  private starts = 0;
  private turn = Promise.resolve();

  constructor(
    private readonly context: LeaderContext,
    private readonly onChange: (pool: PoolState) => void,
  ) {}

  /** Keeps asking until the app answers, or the check is called off. */
  start(pool: PoolState, pod: PoolPod, check: AppCheck): void {
    const young = this.young.get(pool) ?? new Map<PoolPod, Promise<void>>();
    const settled = within(PATIENCE_MS, this.keepAsking(pool, pod, check)).then(() => {
      if (young.get(pod) === settled) young.delete(pod);
    });
    this.young.set(pool, young.set(pod, settled));
  }

  /** Resolves once the Pods whose slots have just been held back have answered, or have had their time to. */
  async whenSettled(pool: PoolState): Promise<void> {
    const awaited = [...(this.young.get(pool) ?? [])].filter(([pod]) => pod.appState === 'awaited');
    await Promise.all(awaited.map(([, settled]) => settled));
  }

  private async keepAsking(pool: PoolState, pod: PoolPod, check: AppCheck): Promise<void> {
    const { clock } = this.context;
    const { ended } = this.context.leadership;
    const isOpen = (): boolean => pod.check === check && !ended.aborted;
    if (++this.starts % STARTS_PER_TURN === 0) this.turn = this.turn.then(() => nextTurn());
    await this.turn;
    while (isOpen()) {
      const { answered, error } = await askApp(check.address, ended);
      if (!isOpen()) return;
      if (answered) {
        pool.guard(() => pool.matcher.appAnswered(pod, clock.now()));
        return this.onChange(pool);
      }
      check.error = error;
      const most = pod.appState === 'trusted' ? PAUSE_MS.most : PAUSE_MS.mostWhileHeldBack;
      await clock.pause(Math.min(most, PAUSE_MS.least + Math.max(0, clock.now() - check.since) / 10), ended);
    }
  }
}
