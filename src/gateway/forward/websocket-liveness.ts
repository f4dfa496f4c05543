import type { Timing } from '../limits-and-timeouts.js';

/** The slowest link that keeps its WebSocket: 4 bytes a millisecond are 32 kbit/s. */
const SLOWEST_RATE = 4;
/** The most that kernels and proxies between here and the client are taken to hold. */
const MOST_IN_FLIGHT = 8 * 1024 * 1024;

/** A WebSocket's client side, at one beat. */
export interface Reading {
  readonly bytesRead: number;
  readonly bytesWritten: number;
  /** The app's socket is backed up. The client is not read meanwhile, so a pong from it would not be seen. */
  readonly appBusy: boolean;
  /** The client's socket is backed up. */
  readonly clientBusy: boolean;
  readonly betweenFrames: boolean;
}

/**
 * Tells a client that has vanished from one that is only slow. A ping queues behind all that was sent before it,
 * so the wait for a pong grows by the time that the slowest link would need for that.
 */
export class WebSocketLiveness {
  private read = 0;
  private written = 0;
  private inFlight = 0;
  /** Milliseconds left for the client to send something. It falls by beats, so a stall of this process does not count. */
  private patience: number | undefined;
  private pinged = false;

  constructor(private readonly timing: Timing) {}

  beat(reading: Reading): 'wait' | 'ping' | 'gone' {
    const { beat, pong } = this.timing;
    const heard = reading.bytesRead !== this.read;
    const sent = reading.bytesWritten - this.written;
    this.read = reading.bytesRead;
    this.written = reading.bytesWritten;
    this.inFlight = Math.min(MOST_IN_FLIGHT, Math.max(0, this.inFlight - beat * SLOWEST_RATE) + sent);

    // No ping can be sent in the middle of a frame. There the countdown starts only if the client has stopped reading.
    const stuck = reading.clientBusy && sent === 0;
    if (heard || reading.appBusy || !(this.pinged || reading.betweenFrames || stuck)) {
      this.patience = undefined;
      this.pinged = false;
      return 'wait';
    }
    const ping = reading.betweenFrames && !this.pinged;
    this.pinged ||= ping;
    if (ping || this.patience === undefined) {
      this.patience = pong + this.inFlight / SLOWEST_RATE;
      return ping ? 'ping' : 'wait';
    }
    this.patience -= beat;
    return this.patience > 0 ? 'wait' : 'gone';
  }
}
