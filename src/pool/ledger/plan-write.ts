import type { Pod } from '../../api/objects.js';
import type { EndReason } from '../tickets/end-reasons.js';
import { endTickets, readLedger, type Ledger, type Ticket } from './format.js';
import { ledgerPatch, marksFit, type LedgerPatch } from './occupied-pod-marks.js';
import { hasCrashed, isReady, restartsOf } from '../pods/pod-facts.js';
import type { PoolSettings } from '../pool-settings.js';

export type LedgerChange =
  | { readonly kind: 'grant'; readonly ticket: Ticket }
  | { readonly kind: 'end'; readonly uid: string; readonly reason: EndReason }
  | { readonly kind: 'rekey'; readonly uid: string; readonly hash: string }
  /** Only what every write does: end the tickets of a crashed app, and make the marks fit. */
  | { readonly kind: 'tidy' };

export interface LedgerWrite {
  /** Undefined when the Pod needs no write. */
  readonly patch?: LedgerPatch;
  /** The changes that hold once the patch is stored. */
  readonly accepted: ReadonlySet<LedgerChange>;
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
  const accepted = new Set<LedgerChange>();
  const reading = readLedger(pod);
  const stored = reading.state === 'read' ? reading.ledger : undefined;
  if (reading.state === 'damaged' || (stored?.tickets.length && stored.poolUid !== pool.uid))
    return { accepted };

  const endings = new Map<string, EndReason>();
  if (hasCrashed(pod)) for (const { uid } of stored?.tickets ?? []) endings.set(uid, 'pod-lost');
  for (const change of changes) if (change.kind === 'end') endings.set(change.uid, change.reason);
  const before: Ledger = {
    restarts: 0,
    marks: [],
    tickets: [],
    ended: [],
    ...stored,
    pool: pool.name,
    poolUid: pool.uid,
  };
  const after = endTickets(before, endings, now);
  const tickets = new Map(after.tickets.map((ticket) => [ticket.uid, ticket]));
  let changed = tickets.size !== before.tickets.length;

  const { ticketsPerPod, podReuse, evictionProtection } = pool.spec;
  // Slots that this write frees stay empty: their connections may still be open.
  let room = podReuse === 'Never' ? Number(!stored) : ticketsPerPod - before.tickets.length;
  if (pod.metadata.deletionTimestamp || !isReady(pod, pool.terms.backend)) room = 0;

  for (const change of changes) {
    if (change.kind === 'grant' && !tickets.has(change.ticket.uid)) {
      if (room-- <= 0) continue;
      tickets.set(change.ticket.uid, change.ticket);
      changed = true;
    } else if (change.kind === 'rekey') {
      const ticket = tickets.get(change.uid);
      if (!ticket) continue;
      tickets.set(change.uid, { ...ticket, hash: change.hash });
      changed = true;
    }
    accepted.add(change);
  }

  if (!changed && (!stored || marksFit(pod, stored, evictionProtection))) return { accepted };
  const [first] = tickets.values();
  const restarts = restartsOf(pod, (first ?? pool).terms.backend);
  return {
    accepted,
    patch: ledgerPatch(pod, { ...after, restarts, tickets: [...tickets.values()] }, evictionProtection),
  };
}
