import type { Client } from './client.js';

/** What a visitor of `ticketpool check` is given, in any routing mode. */
export interface Visit {
  readonly client: Client;
  readonly holdSeconds: number;
  /** How long to wait for a ticket. */
  readonly timeoutSeconds: number;
  /** Ends the visit early. A ticket is still given back. */
  readonly signal: AbortSignal;
  /** Called when the wait is over. */
  readonly onSeated: () => void;
  /** Called with a sentence for each step that is worth telling. */
  readonly onStep: (sentence: string) => void;
}
