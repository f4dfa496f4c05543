import type { Granted } from '../../pool/queue/answer-types.js';
import { TtlMap } from '../../pool/ttl-map.js';
import type { SessionRegistry } from '../state/session-registry.js';

const KEPT_MS = 24 * 3_600_000;
/** Longer than an answer's cookie takes to reach a browser, whose other tabs may ask meanwhile. */
const KEPT_AFTER_COLLECTION_MS = 30_000;
const MAX_SECRETS = 100_000;

/**
 * The only place where the operator keeps tickets' secrets: by place id, from just before a ticket is written until
 * its visitor has it. A replica keeps them when it stops leading and passes them to the next leader, so that a write
 * whose answer was lost in an outage costs nobody their turn.
 */
export class UncollectedSecrets {
  private readonly waiting = new TtlMap<Granted>(KEPT_MS, MAX_SECRETS);
  private readonly justCollected = new TtlMap<Granted>(KEPT_AFTER_COLLECTION_MS, MAX_SECRETS);

  constructor(private readonly sessions: SessionRegistry) {}

  keep(place: string, granted: Granted): void {
    this.waiting.set(place, granted, this.sessions.clock.now());
  }

  /** The ticket was not written, or the next leader has confirmed that it has the secret. */
  discard(place: string): void {
    this.waiting.delete(place);
  }

  /** Whether the place has become a live ticket whose visitor does not know yet. */
  has(pool: string, place: string): boolean {
    return this.ifLive(pool, this.waiting.get(place, this.sessions.clock.now())) !== undefined;
  }

  /** Gives the secret out once. After that a copy of the place's token is worth nothing. */
  collect(pool: string, place: string): Granted | undefined {
    const now = this.sessions.clock.now();
    const granted = this.ifLive(pool, this.waiting.get(place, now));
    if (!granted) return undefined;
    this.waiting.delete(place);
    this.justCollected.set(place, granted, now);
    return granted;
  }

  /** Only for a request that has proved to come from the browser which collected it. */
  collectAgain(pool: string, place: string): Granted | undefined {
    return this.ifLive(pool, this.justCollected.get(place, this.sessions.clock.now()));
  }

  /** For the next leader to `keep`. */
  all(): [place: string, granted: Granted][] {
    return this.waiting.all(this.sessions.clock.now());
  }

  private ifLive(pool: string, granted: Granted | undefined): Granted | undefined {
    return granted && this.sessions.get(granted.uid, pool) && granted;
  }
}
