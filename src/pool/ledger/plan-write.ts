import type { Pod } from '../../api/objects.js';
import type { EndReason } from '../tickets/end-reasons.js';
import { endTickets, readLedger, type Ledger, type Ticket, type TicketTerms } from './format.js';
import { ledgerPatch, marksFit, type LedgerPatch } from './occupied-pod-marks.js';
import { appStatus, crashedTickets, goneAt, isReady } from '../pods/pod-facts.js';
import type { PoolSettings } from '../pool-settings.js';

export type LedgerChange =
  | { readonly kind: 'grant'; readonly ticket: Ticket }
  /** `vacated`: it is known to have no connection, so a grant in the same write may take its slot. */
  | { readonly kind: 'end'; readonly uid: string; readonly reason: EndReason; readonly vacated?: boolean }
  | { readonly kind: 'rekey'; readonly uid: string; readonly hash: string }
  /** Only what every write does: end lost tickets, bind the others to the Pod, and make the marks fit. */
  | { readonly kind: 'tidy' }
  /** Removes a ledger that was copied from another Pod, without a note of any ending. */
  | { readonly kind: 'discard' };

export interface LedgerWrite {
  /** Undefined when the Pod needs no write. */
  readonly patch?: LedgerPatch;
  /** The changes that hold once the patch is stored. */
  readonly accepted: ReadonlySet<LedgerChange>;
}

/** Ties a ticket to this Pod, and to the container that runs its app now. */
function boundTo(pod: Pod, ticket: Ticket): Ticket {
  if (ticket.terms.podUid) return ticket;
  const containerId = appStatus(pod, ticket.terms.backend)?.containerID;
  return { ...ticket, terms: { ...ticket.terms, podUid: pod.metadata.uid, containerId } };
}

/**
 * Where a ticket has a container's id, only the early 0.1 reads the restart count. It takes the container that
 * declares the port for the app, else the first, and never an init container. Given another container's count, it
 * could see a restart that never happened, and end the tickets.
 */
function restartsToStore(pod: Pod, { backend, containerId }: TicketTerms): number {
  const status = containerId
    ? appStatus({ ...pod, spec: { ...pod.spec, initContainers: [] } }, { ...backend, container: undefined })
    : appStatus(pod, backend);
  return status?.restartCount ?? 0;
}

/**
 * Judges changes against one version of a Pod, and the patch applies to that version alone. That is what upholds
 * the cap, however stale the caller's picture is. A change that is already stored is accepted again, so a write
 * whose answer was lost can be repeated.
 */
export function planLedgerWrite(
  pod: Pod,
  pool: PoolSettings,
  changes: readonly LedgerChange[],
  now: number,
): LedgerWrite {
  const { ticketsPerPod, podReuse, evictionProtection } = pool.spec;
  const accepted = new Set<LedgerChange>();
  const reading = readLedger(pod);
  const gone = now >= goneAt(pod);
  if (changes.some(({ kind }) => kind === 'discard') || (reading.state === 'damaged' && gone)) {
    for (const change of changes)
      if (change.kind !== 'grant' && change.kind !== 'rekey') accepted.add(change);
    return { accepted, patch: ledgerPatch(pod, undefined, evictionProtection) };
  }
  const stored = reading.state === 'read' ? reading.ledger : undefined;
  if (reading.state === 'damaged' || (stored?.tickets.length && stored.poolUid !== pool.uid))
    return { accepted };

  const before: Ledger = {
    restarts: 0,
    marks: [],
    tickets: [],
    ended: [],
    ...stored,
    pool: pool.name,
    poolUid: pool.uid,
  };
  const endings = new Map<string, EndReason>();
  for (const { uid } of gone ? before.tickets : crashedTickets(pod)) endings.set(uid, 'pod-lost');
  for (const change of changes) if (change.kind === 'end') endings.set(change.uid, change.reason);
  const after = endTickets(before, endings, now);
  const tickets = new Map(after.tickets.map((ticket) => [ticket.uid, boundTo(pod, ticket)]));
  let changed = tickets.size !== before.tickets.length || after.tickets.some(({ terms }) => !terms.podUid);

  // A slot that this write frees stays empty unless it was vacated, since its connections may still be open.
  const vacated = new Set(changes.map((change) => change.kind === 'end' && change.vacated && change.uid));
  const taken = before.tickets.filter(({ uid }) => !vacated.has(uid)).length;
  let room = podReuse === 'Never' ? Number(!stored) : ticketsPerPod - taken;
  if (pod.metadata.deletionTimestamp) room = 0;

  for (const change of changes) {
    if (change.kind === 'grant' && !tickets.has(change.ticket.uid)) {
      if (room <= 0 || !isReady(pod, change.ticket.terms.backend)) continue;
      room--;
      tickets.set(change.ticket.uid, boundTo(pod, change.ticket));
      changed = true;
    } else if (change.kind === 'rekey') {
      const ticket = tickets.get(change.uid);
      if (!ticket) continue;
      tickets.set(change.uid, { ...ticket, hash: change.hash });
      changed = true;
    }
    accepted.add(change);
  }

  if (!changed && marksFit(pod, stored, evictionProtection)) return { accepted };
  const [first] = tickets.values();
  const restarts = restartsToStore(pod, (first ?? pool).terms);
  // A ledger says that its Pod has been used, so marks alone do not start one.
  const ledger = stored || changed ? { ...after, restarts, tickets: [...tickets.values()] } : undefined;
  return { accepted, patch: ledgerPatch(pod, ledger, evictionProtection) };
}
