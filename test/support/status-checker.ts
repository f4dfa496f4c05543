import type { TicketPoolObject } from '../../src/api/objects.js';
import type { TicketPoolStatus } from '../../src/api/types.generated.js';

const FIGURES = ['freeTickets', 'activeTickets', 'waiting', 'readyPods', 'scaledPods'] as const;
const CONDITIONS = ['Degraded', 'Progressing', 'Ready', 'ScalingLimited'];

/** The CRD's default, which a pool has until an operator writes its status. `hosts` has a write of its own. */
const isUnseen = (status: TicketPoolStatus) =>
  (status.observedGeneration ?? -1) === -1 &&
  Object.keys(status).every((field) => field === 'observedGeneration' || field === 'hosts');

/** The rules that this version of a pool's status breaks, on its own or as the successor of `previous`. */
export function statusFaults({ metadata, status }: TicketPoolObject, previous?: TicketPoolObject): string[] {
  if (!status || isUnseen(status))
    return previous?.status && !isUnseen(previous.status) ? [`${metadata.name}: the status was removed`] : [];
  const { observedGeneration = 0, state, conditions = [] } = status;
  const holds = (type: string) => conditions.some((each) => each.type === type && each.status === 'True');
  const rules: [string, boolean][] = [
    [
      'observedGeneration is one that the pool had',
      observedGeneration >= 1 && observedGeneration <= metadata.generation!,
    ],
    ['observedGeneration never falls', observedGeneration >= (previous?.status?.observedGeneration ?? 0)],
    [
      'every figure is there, also when 0',
      FIGURES.every((name) => Number.isInteger(status[name]) && status[name]! >= 0),
    ],
    [
      'each condition is there once',
      String(conditions.map(({ type }) => type).sort()) === String(CONDITIONS),
    ],
    ['there is a state', state !== undefined],
    ['state Ready means Ready and not Degraded', state !== 'Ready' || (holds('Ready') && !holds('Degraded'))],
    ['state Degraded has its condition', state !== 'Degraded' || holds('Degraded')],
    ['state Progressing has its condition', state !== 'Progressing' || holds('Progressing')],
    [
      'a paused or deleted pool has no free ticket',
      !(state === 'Paused' || state === 'Deleting') || status.freeTickets === 0,
    ],
    ['a free ticket needs a ready Pod', status.freeTickets === 0 || status.readyPods! > 0],
  ];
  for (const condition of conditions) {
    const { type, reason, message, lastTransitionTime } = condition;
    const before = previous?.status?.conditions?.find((each) => each.type === type);
    rules.push(
      [`${type} has a reason and a message`, /^[A-Z][A-Za-z]+$/.test(reason) && Boolean(message)],
      [`${type} is of the observed generation`, condition.observedGeneration === observedGeneration],
      [`${type} has a time`, !Number.isNaN(Date.parse(lastTransitionTime))],
      [
        `the time of ${type} moves only with its status`,
        before?.status !== condition.status || before.lastTransitionTime === lastTransitionTime,
      ],
    );
  }
  return rules
    .filter(([, kept]) => !kept)
    .map(([rule]) => `${metadata.name} breaks "${rule}": ${JSON.stringify(status)}`);
}
