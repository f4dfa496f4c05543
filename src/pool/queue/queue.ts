import type { Place } from './place-token.js';

/** A visitor counts as present for this long after a request, or while their socket is open. */
export const PRESENT_MS = 10_000;
/** A place runs out this long after its visitor was last present. */
export const ABSENT_MS = 90_000;

export interface Offer {
  readonly pod: string;
  readonly until: number;
  /** The visitor has come for it, and the ticket is being written. */
  claimed: boolean;
}

export interface QueueEntry {
  readonly place: Place;
  presentUntil: number;
  keptUntil: number;
  /** When its visitor last asked, or opened or closed a socket. */
  seenAt: number;
  watched: boolean;
  /** When it let an offer pass. It is then absent until it asks again, even with its socket open. */
  lapsedAt: number | undefined;
  offer?: Offer;
  /** A pause took its offer back, and it has had none since. */
  offerPaused?: boolean;
  /** When its visitor last heard of its position. */
  toldAt: number;
}

export function isPresent(entry: QueueEntry, now: number): boolean {
  return entry.lapsedAt === undefined && (entry.watched || now < entry.presentUntil);
}

/** Entries by arrival, found by binary search. */
class Ordered {
  readonly items: QueueEntry[] = [];

  rank({ place }: QueueEntry): number {
    let low = 0;
    let high = this.items.length;
    while (low < high) {
      const middle = (low + high) >>> 1;
      const other = (this.items[middle] as QueueEntry).place;
      if (other.arrival < place.arrival || (other.arrival === place.arrival && other.id < place.id))
        low = middle + 1;
      else high = middle;
    }
    return low;
  }

  set(entry: QueueEntry, member: boolean): void {
    const index = this.rank(entry);
    if (member === (this.items[index] === entry)) return;
    if (member) this.items.splice(index, 0, entry);
    // V8 drops an array's head without moving the rest.
    else if (index === 0) this.items.shift();
    else this.items.splice(index, 1);
  }
}

/** The queue: who came when, and who is here now. */
export class Queue {
  private readonly entries = new Map<string, QueueEntry>();
  private readonly unoffered = new Ordered();
  private readonly present = new Ordered();
  private readonly pausedOffers = new Ordered();
  /** The longest absent last. It is made at most once between two sweeps, so a flood of newcomers costs one sort. */
  private absent: QueueEntry[] | undefined;

  get(id: string): QueueEntry | undefined {
    return this.entries.get(id);
  }

  all(): Iterable<QueueEntry> {
    return this.entries.values();
  }

  /** The places without an offer, head first. Absent ones count, so that a reload ahead moves nobody back. */
  get queued(): readonly QueueEntry[] {
    return this.unoffered.items;
  }

  get waiting(): number {
    return this.present.items.length;
  }

  position(entry: QueueEntry): number {
    return entry.offer ? 1 : this.unoffered.rank(entry) - this.pausedOffers.rank(entry) + 1;
  }

  /** Adds an entry, or takes note of a change to it. */
  update(entry: QueueEntry, now: number): void {
    this.entries.set(entry.place.id, entry);
    this.unoffered.set(entry, !entry.offer);
    this.pausedOffers.set(entry, !entry.offer && !!entry.offerPaused);
    this.present.set(entry, !entry.offer && isPresent(entry, now));
  }

  remove(entry: QueueEntry): void {
    this.entries.delete(entry.place.id);
    this.unoffered.set(entry, false);
    this.pausedOffers.set(entry, false);
    this.present.set(entry, false);
  }

  /** The first present visitor who has no offer. */
  next(now: number): QueueEntry | undefined {
    let head: QueueEntry | undefined;
    while ((head = this.present.items[0]) && !isPresent(head, now)) this.present.set(head, false);
    return head;
  }

  /** A place whose socket has only just closed does not count, since its page may be reloading. */
  longestAbsent(now: number): QueueEntry | undefined {
    const isAway = (entry: QueueEntry): boolean =>
      !isPresent(entry, now) && now - entry.seenAt >= PRESENT_MS && !entry.offer;
    this.absent ??= this.queued.filter(isAway).sort((a, b) => b.seenAt - a.seenAt);
    for (let last; (last = this.absent.at(-1)); this.absent.pop())
      if (isAway(last) && this.entries.get(last.place.id) === last) return last;
    return undefined;
  }

  /** Notes who has stopped polling, and returns those who have been away too long. */
  sweep(now: number): QueueEntry[] {
    this.absent = undefined;
    for (const entry of this.present.items.filter((one) => !isPresent(one, now)))
      this.present.set(entry, false);
    return this.queued.filter((entry) => this.hasRunOut(entry, now));
  }

  private hasRunOut(entry: QueueEntry, now: number): boolean {
    if (now >= (entry.lapsedAt ?? Infinity) + ABSENT_MS) return true;
    return !entry.watched && now >= entry.keptUntil;
  }
}
