import type { Clock } from '../../async/clock.js';
import type { Pod } from '../../api/objects.js';
import type { DefaultedSpec } from '../../api/types.generated.js';
import type { Address } from '../../pool/routing/address.js';
import type { Backend, Session } from '../../pool/tickets/session.js';
import type { EndReason } from '../../pool/tickets/end-reasons.js';
import { idleAfterDrop, type Usage } from '../../pool/tickets/expiry.js';
import type { Ticket } from '../../pool/ledger/format.js';

/** The latest dropped WebSocket delays idle expiry. Once it has been resumed, the one before it does, and so on. */
const DROPS_KEPT = 32;

interface Connection {
  readonly close: (reason: EndReason) => void;
  /** Its index in the list, or -1 once it is out. */
  index: number;
}

/** A ticket, and the use that this replica has seen of it. Its times are on the monotonic clock. */
export class LiveSession implements Session {
  readonly uid: string;
  readonly pod: string;
  readonly podCreated: number;
  readonly user: string | undefined;
  readonly address: Address;
  readonly knownSince: number;
  secretHash = '';
  backend: Backend | undefined;
  onKeepaliveReplaced?: (name: string) => void;
  onLinkReplaced?: (id: string, attempt: number) => void;
  /** Until then the ticket is sealed: the leader is about to end it, so no new request may start on it. */
  sealedUntil = 0;
  /** Not a Set: one that every request joins and leaves keeps finished requests alive into the old generation. */
  private readonly connections: Connection[] = [];
  private readonly endListeners = new Set<(reason: EndReason) => void>();
  private readonly deadlineListeners = new Set<() => void>();
  /** Oldest first. */
  private drops: { readonly at: number }[] = [];
  private used = false;
  private lastUse: number;
  private lastActivity: number;
  private lastInput: number;
  private reportingPages = 0;
  private endedFor: EndReason | undefined;

  constructor(
    readonly pool: string,
    readonly poolUid: string,
    pod: Pod,
    public ticket: Ticket,
    private readonly clock: Clock,
  ) {
    this.knownSince = this.lastUse = this.lastActivity = this.lastInput = clock.monotonic();
    this.uid = ticket.uid;
    this.pod = pod.metadata.name;
    this.podCreated = Date.parse(pod.metadata.creationTimestamp);
    this.user = ticket.user;
    this.address = ticket.terms.address;
  }

  refresh(ticket: Ticket, backend: Backend | undefined): void {
    this.ticket = ticket;
    this.secretHash = ticket.hash;
    this.backend = backend;
  }

  attach(close: (reason: EndReason) => void): () => void {
    const connection = { close, index: this.connections.length };
    this.used = true;
    this.connections.push(connection);
    this.catchUpOnEnd();
    return () => {
      const last = connection.index < 0 ? undefined : this.connections.pop();
      if (!last) return;
      if (last !== connection) this.connections[(last.index = connection.index)] = last;
      connection.index = -1;
      this.lastUse = this.clock.monotonic();
    };
  }

  onEnd(listener: (reason: EndReason) => void): () => void {
    this.endListeners.add(listener);
    this.catchUpOnEnd();
    return () => void this.endListeners.delete(listener);
  }

  onDeadlineChange(listener: () => void): () => void {
    this.deadlineListeners.add(listener);
    return () => void this.deadlineListeners.delete(listener);
  }

  noteActivity(): void {
    this.used = true;
    this.lastUse = this.lastActivity = this.clock.monotonic();
  }

  noteInput(): void {
    this.noteActivity();
    this.lastInput = this.lastActivity;
  }

  noteReportingPage(): () => void {
    this.reportingPages += 1;
    return () => void (this.reportingPages -= 1);
  }

  noteDrop(): () => void {
    const drop = { at: this.clock.monotonic() };
    this.drops = [...this.drops.slice(1 - DROPS_KEPT), drop];
    return () => void (this.drops = this.drops.filter((other) => other !== drop));
  }

  /** `limits` is undefined once the pool is gone. */
  usage(limits: DefaultedSpec['session'] | undefined, now: number): Usage {
    const quietMs = this.connections.length > 0 ? 0 : now - this.lastUse;
    const drop = this.drops.at(-1);
    const idleMs = drop && limits ? idleAfterDrop(limits, quietMs, now - drop.at) : quietMs;
    return {
      used: this.used,
      idleMs,
      inactiveMs: now - this.lastActivity,
      noInputMs: now - this.lastInput,
      hasReportingPage: this.reportingPages > 0,
    };
  }

  deadlineChanged(): void {
    for (const listener of [...this.deadlineListeners]) listener();
  }

  end(reason: EndReason): void {
    this.endedFor = reason;
    const connections = this.connections.splice(0);
    const listeners = [...this.endListeners];
    this.endListeners.clear();
    for (const connection of connections) connection.index = -1;
    for (const { close } of connections) close(reason);
    for (const listener of listeners) listener(reason);
  }

  /** The ticket may have ended between a caller's ticket check and its call. That caller must still hear of it. */
  private catchUpOnEnd(): void {
    const reason = this.endedFor;
    if (reason) queueMicrotask(() => this.end(reason));
  }
}
