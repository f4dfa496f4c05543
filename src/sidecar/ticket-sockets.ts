import type { SocketOwner } from '../gateway/resume/resumable-socket.js';

function ignore(): void {}

/** A ticket as its sidecar knows it: the sockets that it has opened, or is opening. */
export class TicketSockets implements SocketOwner {
  /** The memory budget groups tickets by pool, and a sidecar has only one. */
  readonly pool = '';
  /** What the last link said. */
  holdMs = 0;
  count = 0;
  private readonly endListeners = new Set<(reason: string) => void>();

  constructor(readonly uid: string) {}

  onEnd(listener: (reason: string) => void): () => void {
    this.endListeners.add(listener);
    return () => void this.endListeners.delete(listener);
  }

  end(): void {
    for (const listener of [...this.endListeners]) listener('');
  }

  // The replica that passes a link through counts use, activity and drops.
  attach(close: (reason: string) => void): () => void {
    return this.onEnd(close);
  }

  noteActivity(): void {}

  noteDrop(): () => void {
    return ignore;
  }
}
