import { delayAfter } from './back-off.js';

const BACK_OFF = { firstMs: 5, maxMs: 5000 };
/** Node.js cannot hold a longer delay, and would fire such a timer at once. */
const LONGEST_TIMER_MS = 2 ** 31 - 1;

/** Runs `work` for each key that was added: never twice at once, and again and again until it succeeds. */
export class WorkQueue {
  /** Keys that need a run which has not begun. */
  private readonly wanted = new Set<string>();
  /** Keys that are about to run, running, or backing off. */
  private readonly busy = new Set<string>();
  private readonly alarms = new Map<string, { readonly at: number; readonly timer: NodeJS.Timeout }>();
  private readonly backOffs = new Map<string, NodeJS.Timeout>();

  constructor(
    private readonly work: (key: string) => Promise<void>,
    private readonly onError: (key: string, error: unknown) => void,
    private readonly signal: AbortSignal,
  ) {
    signal.addEventListener('abort', () => this.clearTimers(), { once: true });
  }

  add(key: string): void {
    if (this.signal.aborted) return;
    this.wanted.add(key);
    if (this.busy.has(key)) return;
    this.busy.add(key);
    setImmediate(() => void this.run(key, 0));
  }

  /** Of several times for one key, only the earliest is kept. */
  addAfter(key: string, ms: number): void {
    if (this.signal.aborted) return;
    const delay = Math.min(Math.max(Math.ceil(ms), 0), LONGEST_TIMER_MS);
    const at = performance.now() + delay;
    const earlier = this.alarms.get(key);
    if (earlier && earlier.at <= at) return;
    clearTimeout(earlier?.timer);
    const timer = setTimeout(() => {
      this.alarms.delete(key);
      this.add(key);
    }, delay);
    this.alarms.set(key, { at, timer });
  }

  private async run(key: string, failures: number): Promise<void> {
    if (this.signal.aborted) return;
    this.backOffs.delete(key);
    this.wanted.delete(key);
    try {
      await this.work(key);
    } catch (error) {
      if (this.signal.aborted) return;
      const retry = (): void => void this.run(key, failures + 1);
      this.backOffs.set(key, setTimeout(retry, delayAfter(failures + 1, BACK_OFF, error)));
      this.onError(key, error);
      return;
    }
    this.busy.delete(key);
    if (this.wanted.has(key)) this.add(key);
  }

  private clearTimers(): void {
    for (const { timer } of this.alarms.values()) clearTimeout(timer);
    for (const timer of this.backOffs.values()) clearTimeout(timer);
  }
}
