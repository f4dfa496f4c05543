import type { Ticket } from '../ledger/format.js';
import type { QueueEntry } from './queue.js';
import { userTag } from './place-token.js';

export interface HeldTicket {
  readonly pod: string;
  readonly ticket: Ticket;
}

/** Values by id, in groups. */
class Groups<T> {
  private readonly groups = new Map<string, Map<string, T>>();

  size(group: string): number {
    return this.groups.get(group)?.size ?? 0;
  }

  values(group: string): T[] {
    return [...(this.groups.get(group)?.values() ?? [])];
  }

  set(group: string | undefined, id: string, value: T | undefined): void {
    if (group === undefined) return;
    const members = this.groups.get(group) ?? new Map<string, T>();
    if (value === undefined) members.delete(id);
    else members.set(id, value);
    if (members.size > 0) this.groups.set(group, members);
    else this.groups.delete(group);
  }
}

/** Which tickets and places each client address and each user has. They are named by `clientTag` and `userTag`. */
export class HolderIndex {
  private readonly clients = new Groups<true>();
  private readonly tickets = new Groups<HeldTicket>();
  private readonly places = new Groups<QueueEntry>();

  countOf(client: string): number {
    return this.clients.size(client);
  }

  /** Oldest first. */
  ticketsOf(user: string): HeldTicket[] {
    return this.tickets.values(user).sort((a, b) => a.ticket.start - b.ticket.start);
  }

  placesOf(user: string): QueueEntry[] {
    return this.places.values(user);
  }

  noteTicket(pod: string, ticket: Ticket, live: boolean): void {
    const id = `${pod} ${ticket.uid}`;
    this.clients.set(ticket.client, id, live || undefined);
    if (ticket.user !== undefined)
      this.tickets.set(userTag(ticket.user), id, live ? { pod, ticket } : undefined);
  }

  notePlace(entry: QueueEntry, live: boolean): void {
    const { id, client, user } = entry.place;
    this.clients.set(client, id, live || undefined);
    this.places.set(user, id, live ? entry : undefined);
  }
}
