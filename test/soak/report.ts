/** The figures of a run. Each has a bound, and the run fails if one lies outside it. */
import { RUSH } from './crowd.js';
import type { Fault } from './faults/fault.js';
import type { Footprint } from './footprint.js';
import { judgeOrder, overlaps } from './order-judge.js';
import { judgePrograms } from './program-judge.js';
import { SPEC, type Stage } from './stage.js';
import type { Stay } from './tally.js';

/** Twice what the install manifests request for a replica. */
const MAX_RESIDENT_MIB = 512;
const MAX_SHARE_RETRIED = 0.05;

export interface Outcome {
  readonly dealt: readonly Fault[];
  readonly undealt: readonly Fault[];
  readonly atStart: readonly Footprint[];
  readonly atEnd: readonly (Footprint | undefined)[];
  readonly leftOver: readonly string[];
}

interface Row {
  readonly label: string;
  readonly count: number;
  readonly least?: number;
  readonly most?: number;
  /** What was counted, for the list of failures. */
  readonly cases?: readonly string[];
}

const none = (label: string, cases: readonly string[]): Row => ({
  label,
  count: cases.length,
  most: 0,
  cases,
});
const some = (label: string, count: number): Row => ({ label, count, least: 1 });
const isWithinBound = ({ count, least = 0, most = Infinity }: Row) => count >= least && count <= most;
const boundOf = ({ least, most }: Row) => (least === undefined ? `at most ${most}` : `at least ${least}`);

/** The cap as the visitors saw it kept, whatever the Pods' annotations say. */
function overcrowdings(stays: readonly Stay[]): string[] {
  return stays.flatMap(({ process, from: at }) => {
    const { length } = stays.filter(
      (stay) => stay.process === process && stay.from <= at && at <= stay.until,
    );
    return length > SPEC.ticketsPerPod ? [`${process} served ${length} holders at once`] : [];
  });
}

function sessionRows({ tally, balancer, podsEnded, hasSidecars }: Stage): Row[] {
  // In a lull a replica may carry no socket, so only a run that takes several out must see one survive.
  const outlived = {
    label: 'Sessions that outlived their replica',
    count: tally.outlivedReplica,
    least: Number(balancer.replicasTakenOut >= 3),
  };
  return [
    some('Sessions served', tally.served),
    {
      label: 'Sessions lost with a replica that the run ended',
      count: tally.lostWithReplica,
      most: hasSidecars ? 0 : balancer.replicasTakenOut * RUSH.visitors,
    },
    ...(hasSidecars ? [outlived] : []),
    {
      label: 'Sessions lost with a Pod that the run ended',
      count: tally.lostWithPod,
      most: podsEnded * SPEC.ticketsPerPod,
    },
    none('Sessions lost otherwise', tally.lost),
    { label: 'Sessions that a stalled machine let go idle', count: tally.neglected, most: 0 },
    { label: 'Sockets resumed', count: tally.socketsResumed, least: Math.min(1, tally.linksCut) },
  ];
}

function promiseRows(stage: Stage): Row[] {
  const { tally, world, placesUsed, roomJudge } = stage;
  const order = judgeOrder(tally.waits, stage.unsettledSpans());
  const onPods = world.checker.broken();
  const isRemoval = (text: string) => text.includes('was deleted');
  const forgotten = [...tally.placesLost].filter(([id]) => !placesUsed.has(id));
  return [
    none('1. Pods over their cap', [
      ...onPods.filter((text) => !isRemoval(text)),
      ...overcrowdings(tally.stays),
    ]),
    some('   grants judged', world.checker.granted.size),
    none('2. Pods or tickets ended while in use', [...onPods.filter(isRemoval), ...tally.endedInUse]),
    none('3. Strangers let in', tally.intrusions),
    some('   wrong cookies refused', tally.intrusionsRefused),
    none('4. Offers out of order', [
      ...order.overtakings,
      ...forgotten.map(([, name]) => `${name} lost its place in the queue`),
    ]),
    some('   pairs of visitors judged', order.pairs),
    none('5. Room left unused with no word why', roomJudge.violations),
    some('   seconds of waiting judged', Math.round(roomJudge.judgedMs / 1000)),
    {
      // Its answer was on the way when its replica went, and its visitor had to queue anew.
      label: 'Tickets stored but never delivered',
      count: tally.placesLost.size - forgotten.length,
      most: stage.balancer.replicasTakenOut * SPEC.ticketsPerPod,
    },
  ];
}

/** A client of this pool that is cut off counts among the lost sessions, which covers the second promise. */
function programRows(stage: Stage): Row[] {
  const longFaults = stage.faultSpans.filter(({ from, until }) => until - from > 30_000);
  const found = judgePrograms(stage.tally.programVisits, [...stage.unsettledSpans(), ...longFaults]);
  return [
    some('Connection mode: programs seated', found.seated),
    none('   1. and 3. on a Pod that another held', found.shared),
    none('   4. seated out of order', found.overtakings),
    some('      pairs of programs judged', found.pairs),
    none('   5. kept waiting beside a free slot', found.stalls),
  ];
}

function retryRows(stage: Stage): Row[] {
  const { retries, attempts } = stage.tally;
  const spans = [...stage.faultSpans, ...stage.unsettledSpans()];
  const inFault = retries.filter((retry) => spans.some((span) => overlaps(span, retry)));
  const answers = (list: typeof retries) => list.map(({ answer }) => `A holder could not ${answer}`);
  return [
    {
      ...none("Holders' retries during a fault", answers(inFault)),
      most: Math.ceil(attempts * MAX_SHARE_RETRIED),
    },
    none("Holders' retries at other times", answers(retries.filter((retry) => !inFault.includes(retry)))),
  ];
}

function replicaRows({ world, tally }: Stage, { atStart, atEnd, leftOver }: Outcome): Row[] {
  const memory = (when: string, footprints: Outcome['atEnd']): Row => ({
    label: `MiB of the largest replica at the ${when}`,
    count: Math.max(...footprints.map((footprint) => footprint?.residentMiB ?? 0)),
    most: MAX_RESIDENT_MIB,
  });
  const onPods = world.checker.broken();
  return [
    memory('start', atStart),
    memory('end', atEnd),
    none('Pods, tickets and sockets left over', leftOver),
    none('Crashes and other problems', [
      ...tally.problems,
      ...world.faults().filter((text) => !onPods.includes(text)),
    ]),
  ];
}

function headline({ tally }: Stage): string {
  const { served, lostWithReplica, lostWithPod, neglected } = tally;
  const otherwise = tally.lost.length + neglected;
  const lost = lostWithReplica + lostWithPod + otherwise;
  const causes = `${lostWithReplica} with a replica and ${lostWithPod} with a Pod that the run ended, ${otherwise} otherwise`;
  return `${lost} of ${served + lost} sessions were lost: ${causes}.`;
}

/** The text to print, and all that makes the run a failure. */
export function report(stage: Stage, outcome: Outcome): { text: string; failures: string[] } {
  const rows = [
    some('Faults dealt', outcome.dealt.length),
    ...sessionRows(stage),
    ...promiseRows(stage),
    ...(stage.hasSidecars ? [] : programRows(stage)),
    ...retryRows(stage),
    ...replicaRows(stage, outcome),
  ];
  const undealt = outcome.undealt.map(({ name }) => name).join(', ');
  const lines = [
    headline(stage),
    '',
    ...rows.map((row) => `${row.label.padEnd(50)}${`${row.count}`.padStart(5)}  ${boundOf(row)}`),
    ...(undealt ? ['', `Not dealt: ${undealt}`] : []),
  ];
  return {
    text: lines.join('\n'),
    failures: rows
      .filter((row) => !isWithinBound(row))
      .flatMap((row) => [
        `${row.label.trim()}: ${row.count}, where ${boundOf(row)} is right`,
        ...[...new Set(row.cases)].map((text) => `  ${text}`),
      ]),
  };
}
