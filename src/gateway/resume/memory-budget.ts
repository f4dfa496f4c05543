/** Every socket may keep this much, so one that floods cannot close the quiet ones. */
export const ALLOWANCE_BYTES = 64 * 1024;
/** With this much unacknowledged, a socket's app is not read. */
export const SOCKET_BYTES = 2 * 1024 * 1024;
/** What the sockets of one replica may keep together, beyond their allowances. */
export const REPLICA_BYTES = 64 * 1024 * 1024;

/** A socket is held while it waits to be resumed. Its client has no connection open then, so could pile them up. */
const HELD_PER_TICKET = 64;

export interface Spender {
  readonly session: object;
  /** Must lead to `forget`. */
  discard(): void;
}

/** Bounds the memory that a replica's resumable sockets keep for resending. */
export class MemoryBudget {
  private total = 0;
  private readonly excess = new Map<Spender, number>();
  /** Those without a link, oldest first. */
  private readonly held = new Set<Spender>();
  private readonly heldByTicket = new WeakMap<object, Set<Spender>>();

  /** How much a socket may keep just now. */
  get socketLimit(): number {
    return this.total > REPLICA_BYTES ? ALLOWANCE_BYTES : SOCKET_BYTES;
  }

  /** Notes how much a socket keeps. If that is too much in all, the oldest held sockets are discarded. */
  record(socket: Spender, bytes: number): void {
    this.setExcess(socket, Math.max(0, bytes - ALLOWANCE_BYTES));
    if (this.total <= REPLICA_BYTES) return;
    for (const oldest of this.held) {
      if (this.excess.has(oldest)) oldest.discard();
      if (this.total <= REPLICA_BYTES) return;
    }
  }

  setHeld(socket: Spender, held: boolean): void {
    const siblings = this.heldByTicket.get(socket.session) ?? new Set();
    for (const set of [this.held, siblings]) {
      if (held) set.add(socket);
      else set.delete(socket);
    }
    if (!held) return;
    this.heldByTicket.set(socket.session, siblings);
    const [oldest] = siblings;
    if (siblings.size > HELD_PER_TICKET) oldest?.discard();
  }

  forget(socket: Spender): void {
    this.setExcess(socket, 0);
    this.setHeld(socket, false);
  }

  private setExcess(socket: Spender, bytes: number): void {
    this.total += bytes - (this.excess.get(socket) ?? 0);
    if (bytes > 0) this.excess.set(socket, bytes);
    else this.excess.delete(socket);
  }
}
