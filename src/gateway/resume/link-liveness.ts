import type { Timing } from '../limits-and-timeouts.js';
import type { Link } from './link-server.js';

/** Pings a link, and cuts it once its client has fallen silent. */
export class LinkLiveness {
  private bytesRead = 0;
  /** These grow by a heartbeat at a time, so that a stall of our own is held against nobody. */
  private silentMs = 0;
  private sincePingMs = 0;

  constructor(
    private readonly link: Link,
    private readonly timing: Timing,
  ) {}

  beat(heartbeatMs: number): void {
    const { webSocket, tcp } = this.link;
    const { beat, pong } = this.timing;
    this.silentMs = tcp.bytesRead === this.bytesRead ? this.silentMs + heartbeatMs : 0;
    this.bytesRead = tcp.bytesRead;
    if (this.silentMs >= beat + pong) return webSocket.terminate();
    // A browser answers a ping even while the page's scripts are frozen.
    this.sincePingMs += heartbeatMs;
    if (this.sincePingMs < beat || tcp.writableNeedDrain) return;
    this.sincePingMs = 0;
    webSocket.ping();
  }
}
