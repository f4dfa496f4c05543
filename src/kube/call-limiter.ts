/**
 * Lets so many calls run at once, so that a burst shares connections and does not make a TLS handshake for each
 * call. A call that is still unanswered after `holdMs` stops counting: it only waits, as for an admission webhook,
 * and one namespace's slow webhook must not hold up the calls for all others.
 */
export class CallLimiter {
  private readonly waiting: (() => void)[] = [];

  constructor(
    private free: number,
    private readonly holdMs: number,
  ) {}

  /** Resolves when the call may start, to the function that says that it has ended. */
  async enter(): Promise<() => void> {
    if (this.free > 0) this.free--;
    else await new Promise<void>((resolve) => this.waiting.push(resolve));
    let counts = true;
    const leave = (): void => {
      if (!counts) return;
      counts = false;
      clearTimeout(timer);
      // By the next turn of the event loop, the call's connection is free for the next one.
      setImmediate(() => this.admitNext());
    };
    const timer = setTimeout(leave, this.holdMs);
    return leave;
  }

  private admitNext(): void {
    const next = this.waiting.shift();
    if (next) next();
    else this.free++;
  }
}
