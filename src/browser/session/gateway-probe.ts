const ANSWER_MS = 3000;
/** A page's policy may allow sockets and forbid `fetch`, so a socket is tried after this many failures anyway. */
const TRIES = 5;

export interface ProbeHandlers {
  onEnded(reason: string): void;
  /** Whether the last answer came from a sign-in in front of the gateway. */
  onSignedOut(signedOut: boolean): void;
}

/**
 * Paces the attempts to connect again, by asking `_ticket` until the gateway answers. A request also tells what a
 * refused WebSocket does not: that the ticket has ended. And browsers delay a WebSocket more after each failure.
 */
export class GatewayProbe {
  /** Taken before the app's scripts can replace it. */
  private readonly fetch = fetch.bind(window);
  private round: Promise<boolean> | undefined;
  private wake: (() => void) | undefined;

  constructor(
    private readonly url: string,
    private readonly handlers: ProbeHandlers,
  ) {}

  /** Resolves after a pause, with whether the gateway answers. Callers who wait together share the requests. */
  beforeRetry(): Promise<boolean> {
    return (this.round ??= this.probe().finally(() => (this.round = undefined)));
  }

  hurry(): void {
    this.wake?.();
  }

  private async probe(): Promise<boolean> {
    for (let tries = 0; tries < TRIES; tries++) {
      await new Promise<void>((resolve) => {
        this.wake = resolve;
        setTimeout(resolve, 500 + Math.random() * 1000);
      });
      if (await this.ask().catch(() => false)) return true;
    }
    return false;
  }

  private async ask(): Promise<boolean> {
    const answer = await this.fetch(this.url, {
      cache: 'no-store',
      headers: { accept: 'application/json' },
      // The gateway never redirects this request. A sign-in does, to a provider that only a page load can follow it to.
      redirect: 'manual',
      signal: AbortSignal.timeout(ANSWER_MS),
    });
    const { status, type, headers } = answer;
    const isJson = headers.get('content-type')?.startsWith('application/json');
    // Some sign-ins answer with their form, under 403.
    const signedOut = type === 'opaqueredirect' || status === 401 || (status === 403 && !isJson);
    this.handlers.onSignedOut(signedOut);
    if (signedOut) return false;
    if (status === 403) {
      const { reason, ended = '' } = (await answer.json()) as { reason?: string; ended?: string };
      if (reason === 'NoTicket') this.handlers.onEnded(ended);
    }
    return status < 500;
  }
}
