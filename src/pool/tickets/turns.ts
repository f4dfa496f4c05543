/** Fair turns: which sessions must make way for visitors who wait, and when. */
import type { DefaultedSpec } from '../../api/types.generated.js';
import type { PoolPod } from '../pods/pool-pod.js';
import type { HeldTicket } from '../queue/holder-index.js';
import { isPresent } from '../queue/queue.js';

/** A warning takes a moment to reach its page, and the holder is owed all of it. */
export const WARNING_DELIVERY_MS = 500;

export interface TurnInput {
  readonly spec: DefaultedSpec;
  readonly pods: readonly PoolPod[];
  /** Whether the pool has a template, and so can make a new Pod in place of one that has drained. */
  readonly hasTemplate: boolean;
  readonly now: number;
}

/** A session whose end would make room. */
interface Candidate extends HeldTicket {
  /** How many visitors its end would seat. */
  readonly frees: number;
}

interface Warning {
  readonly since: number;
  readonly endsAt: number;
}

export interface TurnReview {
  /** The uids whose warning began, was called off, or has a new end. */
  readonly changed: readonly string[];
  /** The sessions to end now. */
  readonly over: readonly HeldTicket[];
}

/**
 * Oldest first. Ending a session on a Pod that takes no tickets, or has more than `ticketsPerPod`, seats nobody. The
 * exception is the last session of a draining scaled Pod, which makes room under the cap for a whole new Pod.
 */
function candidatesOf({ spec, pods, hasTemplate }: TurnInput): Candidate[] {
  const occupied = pods.filter(({ facts }) => facts.role === 'scaled' && facts.tickets.length > 0);
  const canReplace = hasTemplate && occupied.length <= spec.maxScaledPods;
  const slotsFreedOn = ({ state, facts }: PoolPod): number => {
    if (state === 'serving') return Number(facts.tickets.length <= spec.ticketsPerPod);
    const isLast = state === 'draining' && facts.role === 'scaled' && facts.tickets.length === 1;
    return isLast && canReplace ? spec.ticketsPerPod : 0;
  };
  return pods
    .flatMap((pod) => {
      const frees = slotsFreedOn(pod);
      return frees > 0 ? pod.facts.tickets.map((ticket) => ({ pod: pod.facts.name, ticket, frees })) : [];
    })
    .sort((a, b) => a.ticket.start - b.ticket.start);
}

/** Slots on offer to visitors who have gone away. Each is either claimed soon, or comes free when its offer lapses. */
function slotsInDoubt({ pods, now }: TurnInput): number {
  return pods
    .flatMap(({ offers }) => [...offers])
    .filter((entry) => !entry.offer?.claimed && !isPresent(entry, now)).length;
}

/** One pool's warnings. They are not stored, so under a new leader they start afresh. */
export class Turns {
  private warnings = new Map<string, Warning>();

  /** Infinity for a session that has not been warned. */
  endsAt(uid: string): number {
    return this.warnings.get(uid)?.endsAt ?? Infinity;
  }

  /**
   * Warns the oldest sessions that are past their guarantee, as many as it takes to seat the `unserved` visitors, and
   * calls every other warning off. A session that is being ended stays among the oldest until its slot is on its way
   * to a visitor, who is then no longer unserved, so no visitor ever costs two sessions. While a slot is in doubt,
   * a warning that it could make needless stands, but its session does not end.
   */
  review(input: TurnInput, unserved: number): TurnReview {
    const { spec, now } = input;
    const { turnSeconds = Infinity, warningSeconds } = spec.session;
    const before = this.warnings;
    const over: HeldTicket[] = [];
    this.warnings = new Map();
    const inDoubt = slotsInDoubt(input);
    let left = unserved;
    for (const { pod, ticket, frees } of left > 0 ? candidatesOf(input) : []) {
      if (left <= 0 || now < ticket.start + turnSeconds * 1000) break;
      // An edit of warningSeconds may lengthen a countdown that is running, but never shortens it.
      const { since, endsAt: promised } = before.get(ticket.uid) ?? { since: now, endsAt: now };
      const endsAt = Math.max(promised, since + warningSeconds * 1000);
      this.warnings.set(ticket.uid, { since, endsAt });
      if (now >= endsAt + WARNING_DELIVERY_MS && left > inDoubt) over.push({ pod, ticket });
      left -= frees;
    }
    const uids = new Set([...before.keys(), ...this.warnings.keys()]);
    const changed = [...uids].filter((uid) => before.get(uid)?.endsAt !== this.warnings.get(uid)?.endsAt);
    return { changed, over };
  }

  /**
   * For the nth visitor who needs a session to end, counting from 1: the milliseconds after which turns alone make
   * room. With 2 sessions that end in 10 and 40 s, turns of 100 s and warnings of 20 s, the first three wait 10, 40
   * and 10 + 120 = 130 s. Infinity where turns make none.
   */
  forecast(input: TurnInput): (nth: number) => number {
    const { spec, now } = input;
    const { turnSeconds, warningSeconds } = spec.session;
    if (turnSeconds === undefined) return () => Infinity;
    const endsIn = candidatesOf(input).map(({ ticket }) => {
      const warnedAt = Math.max(now, ticket.start + turnSeconds * 1000);
      return (this.warnings.get(ticket.uid)?.endsAt ?? warnedAt + warningSeconds * 1000) - now;
    });
    return (nth) => {
      const first = endsIn[(nth - 1) % endsIn.length];
      const rounds = Math.floor((nth - 1) / endsIn.length);
      return first === undefined ? Infinity : first + rounds * (turnSeconds + warningSeconds) * 1000;
    };
  }
}
