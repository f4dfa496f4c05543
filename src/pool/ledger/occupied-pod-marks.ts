/** The label and annotations that tell the rest of the cluster whether a Pod is occupied. */
import { Annotation, Label } from '../../api/names.js';
import type { Pod } from '../../api/objects.js';
import { makerOf } from '../pods/pod-ownership.js';
import { formatLedger, readLedger, type Ledger } from './format.js';

const DELETION_COST = { [Annotation.deletionCost]: '1000000' };
const MARKS: Readonly<Record<string, string>> = {
  ...DELETION_COST,
  [Annotation.safeToEvict]: 'false',
  [Annotation.doNotDisrupt]: 'true',
};

export interface LedgerPatch {
  readonly metadata: {
    readonly resourceVersion: string;
    readonly labels: Record<string, string | null>;
    readonly annotations: Record<string, string | null>;
  };
}

type Marks = Omit<LedgerPatch['metadata'], 'resourceVersion'>;

function marksAddedTo(pod: Pod): readonly string[] {
  const reading = readLedger(pod);
  if (reading.state === 'damaged') return [];
  return (reading.state === 'read' ? reading.ledger : reading.copied)?.marks ?? [];
}

/** What the marks should be. An annotation that someone else set is never changed or removed. */
function marksFor(pod: Pod, ledger: Ledger | undefined, evictionProtection: boolean): Marks {
  const occupied = ledger !== undefined && ledger.tickets.length > 0;
  const wanted: Record<string, string> = occupied ? { ...(evictionProtection ? MARKS : DELETION_COST) } : {};
  const present = pod.metadata.annotations ?? {};
  const added = marksAddedTo(pod);
  const isOurs = (name: string): boolean =>
    present[name] === undefined ||
    (present[name] === MARKS[name] && added.includes(name)) ||
    (name === Annotation.safeToEvict && present[name] === 'true' && Annotation.managesEviction in present);

  const annotations: Marks['annotations'] = {};
  // cluster-autoscaler moves a Pod that a custom resource owns only if the Pod says that it may.
  if (makerOf(pod) && isOurs(Annotation.safeToEvict)) {
    wanted[Annotation.safeToEvict] ??= 'true';
    annotations[Annotation.managesEviction] = 'true';
  }
  for (const name of Object.keys(MARKS).filter(isOurs)) annotations[name] = wanted[name] ?? null;
  return { labels: { [Label.occupied]: occupied ? ledger.poolUid : null }, annotations };
}

/**
 * The merge patch that stores a ledger with its marks, or with no ledger removes both. It applies only to this very
 * version of the Pod.
 */
export function ledgerPatch(pod: Pod, ledger: Ledger | undefined, evictionProtection: boolean): LedgerPatch {
  const { labels, annotations } = marksFor(pod, ledger, evictionProtection);
  const marks = Object.keys(MARKS).filter((name) => annotations[name] === MARKS[name]);
  annotations[Annotation.tickets] = ledger ? formatLedger({ ...ledger, marks }) : null;
  return { metadata: { resourceVersion: pod.metadata.resourceVersion, labels, annotations } };
}

/** Whether a Pod's marks already fit its tickets. */
export function marksFit(pod: Pod, ledger: Ledger | undefined, evictionProtection: boolean): boolean {
  const { labels, annotations } = marksFor(pod, ledger, evictionProtection);
  if (!ledger) annotations[Annotation.tickets] = null;
  return (
    (pod.metadata.labels?.[Label.occupied] ?? null) === labels[Label.occupied] &&
    Object.entries(annotations).every(([name, value]) => (pod.metadata.annotations?.[name] ?? null) === value)
  );
}
