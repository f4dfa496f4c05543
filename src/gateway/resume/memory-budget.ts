/** Every socket may keep this much, whatever the others do. The bounds of tickets and replicas count only the rest. */
const ALLOWANCE_BYTES = 64 * 1024;
/** With this much unacknowledged, a socket's app is not read. */
const SOCKET_BYTES = 2 * 1024 * 1024;
const TICKET_BYTES = 32 * 1024 * 1024;
const REPLICA_BYTES = 64 * 1024 * 1024;

/** A socket is held while it waits to be resumed. Its client has no connection open then, so could pile them up. */
const HELD_PER_TICKET = 64;

export interface Spender {
  /** The same object for all sockets of a ticket. */
  readonly session: { readonly pool: string };
  /** Must lead to `forget`. */
  discard(): void;
}

/** What a replica, a pool, a ticket or a socket keeps. Each lists its parts that keep anything. */
class Account {
  bytes = 0;
  readonly parts = new Map<unknown, Account>();

  /** Adds to this account, and to the part that each key names in turn. */
  add(bytes: number, [key, ...rest]: readonly unknown[]): void {
    this.bytes += bytes;
    if (key === undefined) return;
    const part = this.parts.get(key) ?? new Account();
    part.add(bytes, rest);
    if (part.bytes > 0) this.parts.set(key, part);
    else this.parts.delete(key);
  }

  /** Follows the largest part down to a socket. */
  largestSocket(): Spender {
    const [key, part] = [...this.parts].reduce((a, b) => (b[1].bytes > a[1].bytes ? b : a));
    return part.parts.size > 0 ? part.largestSocket() : (key as Spender);
  }
}

const EMPTY = new Account();

/**
 * Bounds the memory that a replica's resumable sockets keep for resending, so that whoever uses it gives way first.
 *
 * An app is read only while the replica has more free than the socket's pool and its ticket keep, added together. So
 * one ticket stops at a third of the memory and one pool at half, and the rest is there for others. What pages send to
 * apps that do not read cannot be slowed in that way. If it passes a bound, a socket of the largest user closes.
 */
export class MemoryBudget {
  private readonly replica = new Account();
  /** The sockets without a link, oldest first. */
  private readonly heldByTicket = new WeakMap<object, Set<Spender>>();

  /** How much this socket may keep just now. */
  limitOf(socket: Spender): number {
    const { pool, ticket, own } = this.accountsOf(socket);
    // A further byte counts three times: for the replica, the pool and the ticket.
    const room = (REPLICA_BYTES - this.replica.bytes - pool.bytes - ticket.bytes) / 3;
    return Math.min(SOCKET_BYTES, ALLOWANCE_BYTES + Math.max(0, own.bytes + room));
  }

  /** Notes how much a socket keeps. This may discard it, or others. */
  record(socket: Spender, bytes: number): void {
    this.setBytes(socket, Math.max(0, bytes - ALLOWANCE_BYTES));
    const { ticket } = this.accountsOf(socket);
    while (ticket.bytes > TICKET_BYTES) ticket.largestSocket().discard();
    while (this.replica.bytes > REPLICA_BYTES) this.replica.largestSocket().discard();
  }

  setHeld(socket: Spender, held: boolean): void {
    if (!held) return void this.heldByTicket.get(socket.session)?.delete(socket);
    const siblings = this.heldByTicket.get(socket.session) ?? new Set();
    this.heldByTicket.set(socket.session, siblings.add(socket));
    const [oldest] = siblings;
    if (siblings.size > HELD_PER_TICKET) oldest?.discard();
  }

  forget(socket: Spender): void {
    this.setBytes(socket, 0);
    this.setHeld(socket, false);
  }

  private accountsOf(socket: Spender): Record<'pool' | 'ticket' | 'own', Account> {
    const pool = this.replica.parts.get(socket.session.pool) ?? EMPTY;
    const ticket = pool.parts.get(socket.session) ?? EMPTY;
    return { pool, ticket, own: ticket.parts.get(socket) ?? EMPTY };
  }

  private setBytes(socket: Spender, bytes: number): void {
    const change = bytes - this.accountsOf(socket).own.bytes;
    if (change !== 0) this.replica.add(change, [socket.session.pool, socket.session, socket]);
  }
}
