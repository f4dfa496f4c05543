import { pause } from './pause.js';

/** The time by which the controller and the election decide. Tests pass a clock that they can move. */
export interface Clock {
  /** Milliseconds since 1970. */
  now(): number;
  /** Milliseconds that never run backwards, for durations. */
  monotonic(): number;
  /** Ends early, without an error, when `signal` fires. */
  pause(ms: number, signal?: AbortSignal): Promise<void>;
}

export const systemClock: Clock = { now: () => Date.now(), monotonic: () => performance.now(), pause };
