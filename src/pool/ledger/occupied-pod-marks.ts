/** The label and annotations that tell the rest of the cluster that a Pod is occupied. */
import { Annotation, Label } from '../../api/names.js';
import type { Pod } from '../../api/objects.js';
import { formatLedger, ledgerOf, type Ledger } from './format.js';

const DELETION_COST = { 'controller.kubernetes.io/pod-deletion-cost': '1000000' };
const NO_EVICTION = {
  'cluster-autoscaler.kubernetes.io/safe-to-evict': 'false',
  'karpenter.sh/do-not-disrupt': 'true',
};
const MARKS: Readonly<Record<string, string>> = { ...DELETION_COST, ...NO_EVICTION };

export interface LedgerPatch {
  readonly metadata: {
    readonly resourceVersion: string;
    readonly labels: Record<string, string | null>;
    readonly annotations: Record<string, string | null>;
  };
}

type Marks = Omit<LedgerPatch['metadata'], 'resourceVersion'>;

/** What the marks should be. An annotation that someone else set is never changed or removed. */
function marksFor(pod: Pod, ledger: Ledger | undefined, evictionProtection: boolean): Marks {
  const occupied = ledger !== undefined && ledger.tickets.length > 0;
  const wanted = occupied ? (evictionProtection ? MARKS : DELETION_COST) : {};
  const added = ledgerOf(pod)?.marks ?? [];
  const annotations: Marks['annotations'] = {};
  for (const [name, value] of Object.entries(MARKS)) {
    const present = pod.metadata.annotations?.[name];
    if (present === undefined || (present === value && added.includes(name)))
      annotations[name] = name in wanted ? value : null;
  }
  return { labels: { [Label.occupied]: occupied ? ledger.poolUid : null }, annotations };
}

/**
 * The merge patch that stores a ledger with its marks, or with no ledger removes all that is ours. It applies only
 * to this very version of the Pod.
 */
export function ledgerPatch(pod: Pod, ledger: Ledger | undefined, evictionProtection: boolean): LedgerPatch {
  const { labels, annotations } = marksFor(pod, ledger, evictionProtection);
  const marks = Object.keys(annotations).filter((name) => annotations[name] !== null);
  annotations[Annotation.tickets] = ledger ? formatLedger({ ...ledger, marks }) : null;
  return { metadata: { resourceVersion: pod.metadata.resourceVersion, labels, annotations } };
}

/** Whether a Pod's marks already fit its tickets. */
export function marksFit(pod: Pod, ledger: Ledger, evictionProtection: boolean): boolean {
  const { labels, annotations } = marksFor(pod, ledger, evictionProtection);
  return (
    (pod.metadata.labels?.[Label.occupied] ?? null) === labels[Label.occupied] &&
    Object.entries(annotations).every(([name, value]) => (pod.metadata.annotations?.[name] ?? null) === value)
  );
}
