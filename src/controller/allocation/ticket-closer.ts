import { within } from '../../async/within.js';
import type { Ticket } from '../../pool/ledger/format.js';
import { appStatus, exitOf, type PodFacts } from '../../pool/pods/pod-facts.js';
import { Reason } from '../../pool/status/condition-reasons.js';
import { compatibleReason } from '../../pool/tickets/end-reasons.js';
import {
  describeExit,
  loggedUser,
  TICKET_ENDED,
  usageRecordOf,
  type ContainerExit,
} from '../../pool/tickets/usage-record.js';
import type { LeaderContext } from '../leading/leadership.js';
import type { PoolState } from '../leading/pool-state.js';
import type { ReplicaLinks } from './replica-links.js';

const LOSS_SHOWN_MS = 15_000;

/** What follows a ticket's end: it is logged and counted, every replica closes its connections, and its slot is freed. */
export class TicketCloser {
  /** By pool and uid, for ended tickets whose slot is not free yet. */
  private readonly closings = new Map<string, Promise<void>>();

  constructor(
    private readonly context: LeaderContext,
    private readonly replicas: ReplicaLinks,
    private readonly onFreed: (pool: PoolState) => void,
  ) {}

  /** `facts` is undefined when the Pod has left the pool. */
  close(pool: PoolState, pod: string, tickets: readonly Ticket[], facts: PodFacts | undefined): void {
    const [first] = tickets;
    if (!first) return;
    const { sessions, metrics, log } = this.context;
    const { key, spec } = pool.settings;
    const now = this.context.clock.now();
    const deleted = !facts || facts.terminating;
    const exit = deleted ? {} : this.exitOf(pool, pod, first);
    const endings = tickets.flatMap((ticket) => {
      const { uid, start } = ticket;
      const reason = sessions.reasonForLeaving(key, pod, uid);
      if (!reason) return [];
      metrics.ended(pool.settings, reason, Math.max(0, now - start));
      const record = { ...usageRecordOf(ticket, now), ...(reason === 'pod-lost' && exit) };
      log.info({ pool: key, pod, uid, user: loggedUser(spec, ticket), reason, ...record }, TICKET_ENDED);
      if (reason !== 'pod-lost') pool.estimator.departed(now);
      return { uid, pool: key, ...compatibleReason(reason) };
    });
    const lost = endings.filter(({ reason }) => reason === 'pod-lost').length;
    if (lost > 0) {
      const how = [facts?.finished && facts.runProblem, describeExit(exit)].filter(Boolean).join('; ');
      const cause = deleted ? 'was deleted' : `crashed (${how || 'its container restarted'})`;
      const message = `Pod ${pod} ${cause}, and the sessions on it were lost: ${lost}.`;
      pool.report(`lost ${pod}`, { reason: Reason.PodLost, message }, LOSS_SHOWN_MS);
    }
    const uids = tickets.map(({ uid }) => uid);
    const closing = this.replicas.close(endings).then(() => {
      for (const uid of uids) this.closings.delete(`${key} ${uid}`);
      pool.matcher.closed(pod, uids, this.context.clock.now());
      this.onFreed(pool);
    });
    for (const uid of uids) this.closings.set(`${key} ${uid}`, closing);
  }

  /** Resolves once an ended ticket's slot is free, or after `ms`. */
  async whenFreed(pool: PoolState, uid: string, ms: number): Promise<void> {
    await within(ms, this.closings.get(`${pool.settings.key} ${uid}`) ?? Promise.resolve());
  }

  private exitOf({ settings: { namespace } }: PoolState, name: string, { terms }: Ticket): ContainerExit {
    const pod = this.context.caches.pods.named({ namespace, name });
    return pod ? exitOf(pod, appStatus(pod, terms.backend)) : {};
  }
}
