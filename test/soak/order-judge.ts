/**
 * Judges the order of offers from outside. Grants do not show it, since two who were offered slots may claim them
 * in either order. What does: B has a ticket, and after that A is still told to wait, although A came before B and
 * was present whenever B's offer can have been made. Times are taken so that each doubt favours the operator.
 */

const PRESENT_MS = 10_000;
/** Arrivals are stamped in whole milliseconds. */
const TIE_MS = 5;

export interface Span {
  readonly from: number;
  readonly until: number;
}

export const overlaps = (a: Span, b: Span) => a.from <= b.until && b.from <= a.until;

/** What a visitor can be sure of about one place. A request's span runs from sending it to its answer. */
export class Wait {
  readonly presence: Span[] = [];
  /** The requests that the leader answered with "wait", so that there was no offer. */
  readonly toldToWait: Span[] = [];
  grantedAt?: number;

  constructor(
    readonly name: string,
    readonly arrival: Span,
  ) {}

  polled(request: Span): void {
    this.toldToWait.push(request);
    this.presence.push({ from: request.until, until: request.from + PRESENT_MS });
  }

  wasPresent({ from, until }: Span): boolean {
    let covered = from;
    for (const span of this.presence.toSorted((a, b) => a.from - b.from)) {
      if (span.from <= covered) covered = Math.max(covered, span.until);
    }
    return covered > from && covered >= until;
  }
}

export interface OrderFindings {
  /** The pairs of visitors in which the later could have been seen to overtake the earlier. */
  readonly pairs: number;
  readonly overtakings: string[];
}

/** In an `unsettled` span offers may be taken back, as when their Pod or the leader goes, so it proves nothing. */
export function judgeOrder(waits: readonly Wait[], unsettled: readonly Span[]): OrderFindings {
  let pairs = 0;
  const overtakings: string[] = [];
  const isCalm = (span: Span) => !unsettled.some((other) => overlaps(span, other));
  for (const first of waits) {
    for (const later of waits) {
      if (first.arrival.until + TIE_MS >= later.arrival.from) continue;
      // Each answer of "wait" is a moment at which the later one could have had a ticket already.
      const proof = first.toldToWait.find(({ from }) => from > (later.grantedAt ?? Infinity));
      const chance = proof ?? first.toldToWait.at(-1);
      if (!chance || chance.from <= later.arrival.until) continue;
      const noOffer = later.toldToWait.findLast(({ until }) => until < chance.from) ?? later.arrival;
      const span = { from: noOffer.from, until: chance.until };
      if (!first.wasPresent(span) || !isCalm(span)) continue;
      pairs++;
      if (proof)
        overtakings.push(`${later.name} got a slot while ${first.name}, who came first, was kept waiting`);
    }
  }
  return { pairs, overtakings };
}
