import type { Pod, TicketPoolObject } from '../api/objects.js';
import { delayAfter } from '../kube/back-off.js';
import { pause } from '../async/pause.js';
import { hasStatus, Pods, type ObjectStore } from '../kube/store.js';
import { messageOf } from '../log/logger.js';
import { endTickets, ledgerOf } from '../pool/ledger/format.js';
import { ledgerPatch } from '../pool/ledger/occupied-pod-marks.js';
import { Failure } from './failure.js';

const ATTEMPTS = 20;
const BACK_OFF = { firstMs: 5, maxMs: 200 };

/**
 * Takes a ticket out of its Pod's ledger; the operator sees that, and closes its connections.
 * Resolves to false if the ticket ended in some other way first.
 */
export async function revokeTicket(
  store: ObjectStore,
  pool: TicketPoolObject,
  listed: Pod,
  uid: string,
): Promise<boolean> {
  // Only this field is read, so that a ticket can be revoked even if the spec is invalid.
  const protects = (pool.spec as { evictionProtection?: unknown } | undefined)?.evictionProtection !== false;
  let pod: Pod | undefined = listed;
  for (let attempt = 1; ; attempt++) {
    const ledger = pod && ledgerOf(pod);
    if (!pod || !ledger?.tickets.some((ticket) => ticket.uid === uid)) return false;
    const rest = endTickets(ledger, new Map([[uid, 'revoked']]), Date.now());
    try {
      await store.patch(Pods, pod.metadata, ledgerPatch(pod, rest, protects));
      return true;
    } catch (error) {
      if (hasStatus(error, 0)) {
        throw new Failure(
          `Ticket ${uid} may or may not be revoked: ${messageOf(error)}. Run the command again.`,
        );
      }
      if (!hasStatus(error, 404, 409, 429)) throw error;
      if (attempt === ATTEMPTS) {
        throw new Failure(
          `Ticket ${uid} is not revoked after ${ATTEMPTS} tries: ${messageOf(error)}. Run the command again.`,
        );
      }
      await pause(delayAfter(attempt, BACK_OFF, error));
    }
    pod = await store.get(Pods, listed.metadata);
  }
}
