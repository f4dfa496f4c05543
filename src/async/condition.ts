/** Lets callers wait for something to become true, without polling. Whoever changes the state calls `notify`. */
export class Condition {
  private readonly waiters = new Set<() => void>();

  notify(): void {
    for (const check of this.waiters) check();
  }

  /** Resolves once `holds` does, after `ms`, or when `signal` fires, whichever comes first. */
  wait(holds: () => boolean, ms = Infinity, signal?: AbortSignal): Promise<void> {
    if (holds() || ms <= 0 || signal?.aborted) return Promise.resolve();
    return new Promise((resolve) => {
      const done = (): void => {
        clearTimeout(timer);
        this.waiters.delete(check);
        signal?.removeEventListener('abort', done);
        resolve();
      };
      const check = (): void => void (holds() && done());
      const timer = ms < Infinity ? setTimeout(done, ms) : undefined;
      this.waiters.add(check);
      signal?.addEventListener('abort', done);
    });
  }
}
