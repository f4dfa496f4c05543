import type { LeaderContext } from '../leading/leadership.js';
import type { LedgerWriter, WriteOutcome } from '../leading/ledger-writer.js';
import type { PoolTicket } from './ticket-deadlines.js';

/** How long an ending waits for the next grant. That takes a request to the app and a round trip to one replica. */
const NEXT_GRANT_MS = 200;

/**
 * Ends a ticket for its holder.
 *
 * A browser's ticket may have connections on any replica, and its cookie could open more. So its ending is stored, then
 * the replicas close those, and only then is the slot offered. A ticket of Connection mode has no cookie, and is
 * released after its one connection has closed. So its slot is offered at once, and if somebody waits, one patch stores
 * both the ending and the next grant. Should that patch fail, neither is stored, and the slot counts as taken again.
 */
export async function writeRelease(
  { clock }: LeaderContext,
  writer: LedgerWriter,
  { pool, pod, ticket }: PoolTicket,
): Promise<WriteOutcome> {
  const { matcher } = pool;
  const ending = { kind: 'end', uid: ticket.uid, reason: 'released' } as const;
  const poolPod = matcher.pods.get(pod);
  if (!poolPod || ticket.terms.address.mode !== 'Connection') return writer.write(pool, pod, ending);

  const isWanted = poolPod.state === 'serving' && matcher.rules.open && matcher.queue.waiting > 0;
  const change = { ...ending, vacated: true };
  const write = isWanted
    ? writer.writeWithNext(pool, pod, change, NEXT_GRANT_MS)
    : writer.write(pool, pod, change);
  matcher.setVacated(poolPod, ticket, true, clock.now());
  const outcome = await write;
  if (outcome !== 'stored') matcher.setVacated(poolPod, ticket, false, clock.now());
  return outcome;
}
