/** A shorter outage is not worth the visitor's attention. */
const UNNOTICED_MS = 1000;
/** A socket that breaks this close to an outage is taken to have broken because of it. */
const SAME_OUTAGE_MS = 5000;

/**
 * - `reconnecting`: a connection is down, and the script keeps trying.
 * - `signed-out`: the same, and a sign-in in front of the gateway turns those attempts away.
 * - `lost`: the gateway is back, but a socket of the app did not survive and the app has opened no other.
 */
export type OutageState = 'none' | 'reconnecting' | 'signed-out' | 'lost';

/** Follows the page's connections through an outage. */
export class Outage {
  private readonly down = new Set<object>();
  private downTimer: ReturnType<typeof setTimeout> | undefined;
  private noticed = false;
  private signedOut = false;
  private endedAt = -Infinity;
  private brokenAt = -Infinity;
  /** Whether the app has opened a socket since the last outage began. */
  private replaced = false;
  private lostTimer: ReturnType<typeof setTimeout> | undefined;
  private lost = false;

  /** `restored` is true at the end of an outage that the visitor was told of, and that broke nothing. */
  constructor(private readonly onChange: (restored: boolean) => void) {}

  get state(): OutageState {
    if (this.noticed) return this.signedOut ? 'signed-out' : 'reconnecting';
    return this.lost ? 'lost' : 'none';
  }

  setConnected(connection: object, connected: boolean): void {
    if (connected) return this.settle(connection, true);
    if (this.down.size === 0) this.replaced = false;
    this.down.add(connection);
    if (performance.now() - this.brokenAt < SAME_OUTAGE_MS) this.lose();
    this.downTimer ??= setTimeout(() => {
      this.noticed = true;
      this.onChange(false);
    }, UNNOTICED_MS);
  }

  /** The connection will not come back. */
  giveUpOn(connection: object): void {
    this.settle(connection, false);
  }

  setSignedOut(signedOut: boolean): void {
    this.signedOut = signedOut;
    this.onChange(false);
  }

  /** An app that connects again by itself needs no reload. */
  noteAppSocketOpened(): void {
    clearTimeout(this.lostTimer);
    this.lostTimer = undefined;
    this.brokenAt = -Infinity;
    this.replaced = true;
    this.lost = false;
    this.onChange(false);
  }

  /** It ended without a close frame. Away from an outage that is the app's own doing, and for the app to explain. */
  noteAppSocketBroken(): void {
    this.brokenAt = performance.now();
    const duringOutage = this.down.size > 0 || this.brokenAt - this.endedAt < SAME_OUTAGE_MS;
    if (duringOutage && !this.replaced) this.lose();
  }

  private lose(): void {
    this.lostTimer ??= setTimeout(() => {
      this.lost = true;
      this.onChange(false);
    }, UNNOTICED_MS);
  }

  private settle(connection: object, connected: boolean): void {
    if (!this.down.delete(connection) || this.down.size > 0) return;
    const restored = this.noticed && connected && this.lostTimer === undefined;
    clearTimeout(this.downTimer);
    this.downTimer = undefined;
    this.noticed = this.signedOut = false;
    this.endedAt = performance.now();
    this.onChange(restored);
  }
}
