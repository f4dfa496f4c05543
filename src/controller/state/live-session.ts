import type { Pod } from '../../api/objects.js';
import type { Address } from '../../pool/routing/address.js';
import type { Backend, Session } from '../../pool/tickets/session.js';
import type { EndReason } from '../../pool/tickets/end-reasons.js';
import type { Usage } from '../../pool/tickets/expiry.js';
import type { Ticket } from '../../pool/ledger/format.js';

interface Connection {
  readonly close: (reason: EndReason) => void;
  /** Its place in the list, or -1 once it is out. */
  index: number;
}

/** A ticket, and the use that this replica has seen of it. Its times are on the steady clock. */
export class LiveSession implements Session {
  readonly uid: string;
  readonly pod: string;
  readonly user: string | undefined;
  readonly address: Address;
  readonly place: string | undefined;
  secretHash = '';
  backend: Backend | undefined;
  /** The leader is about to end it. Until then new requests wait, so that none starts on a ticket reported unused. */
  sealedUntil = 0;
  /** Not a Set: one that every request joins and leaves keeps finished requests alive into the old generation. */
  private readonly connections: Connection[] = [];
  private used = false;
  private lastUse = performance.now();
  private lastActivity = this.lastUse;
  private endedFor: EndReason | undefined;

  constructor(
    readonly pool: string,
    readonly poolUid: string,
    pod: Pod,
    ticket: Ticket,
  ) {
    this.uid = ticket.uid;
    this.pod = pod.metadata.name;
    this.user = ticket.user;
    this.address = ticket.terms.address;
    this.place = ticket.place;
  }

  refresh(ticket: Ticket, backend: Backend | undefined): void {
    this.secretHash = ticket.hash;
    this.backend = backend;
  }

  attach(close: (reason: EndReason) => void): () => void {
    const connection = { close, index: this.connections.length };
    this.used = true;
    this.connections.push(connection);
    // It ended between the caller's look and now.
    const reason = this.endedFor;
    if (reason) queueMicrotask(() => this.end(reason));
    return () => {
      const last = connection.index < 0 ? undefined : this.connections.pop();
      if (!last) return;
      if (last !== connection) this.connections[(last.index = connection.index)] = last;
      connection.index = -1;
      this.lastUse = performance.now();
    };
  }

  noteActivity(): void {
    this.used = true;
    this.lastUse = this.lastActivity = performance.now();
  }

  usage(now: number): Usage {
    const idleMs = this.connections.length > 0 ? 0 : now - this.lastUse;
    return { used: this.used, idleMs, inactiveMs: now - this.lastActivity };
  }

  end(reason: EndReason): void {
    this.endedFor = reason;
    const connections = this.connections.splice(0);
    for (const connection of connections) connection.index = -1;
    for (const { close } of connections) close(reason);
  }
}
