/** Judges a pool in Connection mode that has one slot, by what its clients saw. */
import { overlaps, type Span } from './order-judge.js';

/** A client does not hear when it has reached the queue. It has surely done so after this long. */
const ARRIVAL_MS = 1000;
/** The fifth promise's bound, and some time to write a ticket. */
const STALL_MS = 33_000;

export interface ProgramVisit {
  readonly name: string;
  readonly cameAt: number;
  /** When it was seated, left, or was cut off. */
  waitedUntil: number;
  /** The time in which it is sure to have had the app. */
  held?: Span;
}

/** In an `unsettled` span replicas come and go, so that places may be absent and a slot may be held up. */
export function judgePrograms(visits: readonly ProgramVisit[], unsettled: readonly Span[]) {
  const isCalm = (span: Span) => !unsettled.some((other) => overlaps(span, other));
  const seated = visits
    .flatMap(({ held, ...visit }) => (held ? [{ ...visit, held }] : []))
    .sort((a, b) => a.held.from - b.held.from);
  const shared = seated.flatMap((one, index) =>
    index > 0 && one.held.from < seated[index - 1].held.until
      ? [`${one.name} reached the Pod while ${seated[index - 1].name} held its only slot`]
      : [],
  );
  const arrivedInCalm = visits.filter(({ cameAt }) => isCalm({ from: cameAt, until: cameAt + ARRIVAL_MS }));
  const pairs = arrivedInCalm.flatMap((first) =>
    seated
      .filter(({ cameAt }) => first.cameAt + ARRIVAL_MS < cameAt && cameAt < first.waitedUntil)
      .filter(({ held }) => isCalm({ from: held.from - ARRIVAL_MS, until: held.from }))
      .map((later) => ({ first, later })),
  );
  const overtakings = pairs
    .filter(({ first, later }) => later.held.from < first.waitedUntil)
    .map(
      ({ first, later }) =>
        `${later.name} got the slot while ${first.name}, who came first, was kept waiting`,
    );
  const freeSpans = [...seated, undefined].map((next, index) => ({
    from: seated[index - 1]?.held.until ?? 0,
    until: next?.held.from ?? Infinity,
  }));
  const stalls = visits
    .filter(({ cameAt, waitedUntil }) =>
      freeSpans
        .map(({ from, until }) => ({ from: Math.max(from, cameAt), until: Math.min(until, waitedUntil) }))
        .some((span) => span.until - span.from > STALL_MS && isCalm(span)),
    )
    .map(({ name }) => `${name} waited for over 30 s beside a free slot`);
  return { seated: seated.length, shared, pairs: pairs.length, overtakings, stalls };
}
