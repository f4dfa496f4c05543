import { delayAfter } from '../../kube/back-off.js';
import { pause } from '../../async/pause.js';
import { isRefusal } from '../../kube/store.js';
import { digest, newSecret, newUid } from '../../pool/tickets/credentials.js';
import { loggedUser, tenths } from '../../pool/tickets/usage-record.js';
import type { Granted } from '../../pool/queue/answer-types.js';
import type { HeldTicket } from '../../pool/queue/holder-index.js';
import type { QueueEntry, Offer } from '../../pool/queue/queue.js';
import { userSecret } from '../../pool/queue/place-token.js';
import type { LeaderContext } from '../leading/leadership.js';
import type { LedgerWriter, WriteOutcome } from '../leading/ledger-writer.js';
import type { PoolState } from '../leading/pool-state.js';
import type { UncollectedSecrets } from './uncollected-secrets.js';

const BACK_OFF = { firstMs: 5, maxMs: 1000 };
const REST_MS = { declined: 100, refused: 5000 };

interface Claimant {
  /** `userKey`. */
  readonly user: string | undefined;
  /** From taking the place to claiming the offer. */
  readonly waitedMs: number;
  readonly forConnection?: boolean;
}

/** Turns offers into tickets. A secret leaves only once its ticket is stored. */
export class TicketGranter {
  /** By place id. Resolves to undefined if the ticket could not be written. */
  readonly writing = new Map<string, Promise<Granted | undefined>>();

  constructor(
    private readonly context: LeaderContext,
    private readonly writer: LedgerWriter,
    private readonly secrets: UncollectedSecrets,
    /** Gives a pool its finalizer and budget, ahead of a ticket. False if the pool may have no ticket. */
    private readonly protect: (pool: PoolState) => Promise<boolean>,
  ) {}

  claim(pool: PoolState, entry: QueueEntry, offer: Offer, claimant: Claimant): void {
    const { id } = entry.place;
    offer.claimed = true;
    const grant = this.grant(pool, entry, offer.pod, claimant).finally(() => this.writing.delete(id));
    this.writing.set(id, grant);
  }

  /** Gives a user their running session again. */
  async resume(pool: PoolState, { ticket: { uid } }: HeldTicket): Promise<Granted | undefined> {
    // The registry knows which Pod has the ticket, should another list a copy of it.
    const session = this.context.sessions.get(uid, pool.settings.key);
    if (!session) return undefined;
    const { pod, ticket } = session;
    const secret = userSecret(this.context.key(), uid);
    const hash = digest(secret);
    // They differ only if the shared key was replaced after the grant.
    if (
      hash !== ticket.hash &&
      (await this.writer.write(pool, pod, { kind: 'rekey', uid, hash })) !== 'stored'
    )
      return undefined;
    return { state: 'granted', uid, secret, pod, address: ticket.terms.address, existing: true };
  }

  private async grant(
    pool: PoolState,
    entry: QueueEntry,
    pod: string,
    { user, waitedMs, forConnection }: Claimant,
  ): Promise<Granted | undefined> {
    const { log, metrics, leadership } = this.context;
    const { id: place, client } = entry.place;
    const claimedAt = this.context.clock.monotonic();
    const uid = newUid();
    const secret = user === undefined ? newSecret() : userSecret(this.context.key(), uid);
    const protectedPool = await this.protection(pool);
    const usual = pool.termsOn(pod);
    // A connection that has waited through a change of mode is still served as one.
    const terms = forConnection
      ? { ...usual, address: { ...usual.address, mode: 'Connection' as const } }
      : usual;
    const ticket = {
      uid,
      hash: digest(secret),
      start: this.context.clock.now(),
      terms,
      place,
      client,
      user,
      wait: tenths(waitedMs),
    };
    const granted: Granted = { state: 'granted', uid, secret, pod, address: terms.address };
    this.secrets.keep(place, granted);
    const outcome =
      protectedPool === 'stored'
        ? await this.writer.write(pool, pod, { kind: 'grant', ticket })
        : protectedPool;
    const now = this.context.clock.now();
    if (outcome !== 'stored') {
      // If the lead was lost meanwhile, the last write may yet have been stored, and the next leader needs the secret.
      if (leadership.holds()) this.secrets.discard(place);
      pool.matcher.claimFailed(entry, REST_MS[outcome], now);
      return undefined;
    }
    // Storing the ticket has ended the place, unless the Pod left the pool at that very moment.
    if (pool.matcher.queue.get(place)) pool.matcher.leave(entry, now);
    metrics.granted(pool.settings, waitedMs + this.context.clock.monotonic() - claimedAt);
    log.info(
      { pool: pool.settings.key, pod, uid, user: loggedUser(pool.settings.spec, ticket) },
      'Ticket granted',
    );
    return granted;
  }

  private async protection(pool: PoolState): Promise<WriteOutcome> {
    const { leadership } = this.context;
    for (let failures = 1; leadership.holds(); failures++) {
      try {
        const held = await this.protect(pool);
        return held && !pool.settings.deleting ? 'stored' : 'declined';
      } catch (error) {
        // The reconciler makes the same call, and reports a failure that lasts.
        if (isRefusal(error)) return 'refused';
        await pause(delayAfter(failures, BACK_OFF, error), leadership.ended);
      }
    }
    return 'declined';
  }
}
