import { systemClock, type Clock } from '../../async/clock.js';
import { Annotation } from '../../api/names.js';
import { keyOf, namespaceOf, type Pod } from '../../api/objects.js';
import { TIMEOUTS } from '../../kube/call-limits.js';
import type { ObjectName } from '../../kube/store.js';
import { backendOf } from '../../pool/pods/app-port-and-path.js';
import { goneAt } from '../../pool/pods/pod-facts.js';
import type { Backend } from '../../pool/tickets/session.js';
import type { EndReason } from '../../pool/tickets/end-reasons.js';
import {
  ENDING_KEPT_MS,
  endingId,
  ledgerOf,
  parseLedger,
  readLedger,
  type Ledger,
  type Ticket,
  type TicketTerms,
} from '../../pool/ledger/format.js';
import { TtlMap } from '../../pool/ttl-map.js';
import type { ObjectCaches } from './object-caches.js';
import { LiveSession } from './live-session.js';
import { SessionEndings } from './session-endings.js';

/** The write that ends an idle ticket must leave this soon after the replicas were asked about its use. */
export const EVIDENCE_MS = 1000;
/** A seal outlasts that write: the time it has to leave, the time until it is given up, and a second to spare. */
export const SEAL_MS = EVIDENCE_MS + TIMEOUTS.callMs + 1000;
const SEAL_POLL_MS = 20;

/** The version of a Pod that was read last, and what came of the tickets in its ledger. */
interface PodRecord {
  readonly pod: Pod;
  readonly live: Set<LiveSession>;
  /** The uids that were another Pod's tickets when this one listed them. They stay void when those end. */
  readonly copies: Set<string>;
}

/**
 * The live tickets on all cached Pods. Every replica keeps its own.
 *
 * A uid is public, and whoever may write a Pod may list it there, so a uid alone names no ticket. Each session
 * belongs to one Pod, and only that Pod's ledger changes or ends it. Callers name the pool, which keeps namespaces
 * apart. Where two Pods of one pool list a uid, the one that listed it first has it.
 */
export class SessionRegistry {
  /** Hears of each ticket that comes or goes. */
  onChange: (session: LiveSession, ended: EndReason | undefined) => void = () => undefined;
  readonly endings: SessionEndings;
  /** By uid, then by pool. */
  private readonly byUid = new Map<string, Map<string, LiveSession>>();
  private readonly byPod = new Map<string, PodRecord>();
  /** By pool and uid: tickets that the leader said have ended. A cache that lags must not bring them back. */
  private readonly endedEarly = new TtlMap<true>(ENDING_KEPT_MS, 50_000);

  constructor(
    private readonly caches: ObjectCaches,
    readonly clock: Clock = systemClock,
    /** Hears of each ticket that ends, after this replica has closed its connections. */
    private readonly onEnded?: (session: LiveSession) => void,
  ) {
    this.endings = new SessionEndings(clock);
    caches.pods.listen((next, previous) => {
      const pod = next ?? previous;
      if (pod) this.readPod(pod.metadata);
    });
    caches.pools.listen((next, previous) => {
      const text = next?.metadata.annotations?.[Annotation.ended];
      if (!next || text === previous?.metadata.annotations?.[Annotation.ended]) return;
      const reading = parseLedger(text);
      if (reading.state === 'read') this.endings.read(keyOf(next.metadata), reading.ledger);
    });
  }

  /** Replicas of the early 0.1 name no pool. They get the first session with that uid. */
  get(uid: string, pool: string | undefined): LiveSession | undefined {
    const sessions = this.byUid.get(uid);
    return pool === undefined ? sessions?.values().next().value : sessions?.get(pool);
  }

  all(): LiveSession[] {
    return [...this.byUid.values()].flatMap((byPool) => [...byPool.values()]);
  }

  /** The session, unless it is sealed. */
  open(uid: string, pool: string): LiveSession | undefined {
    const session = this.get(uid, pool);
    return session?.sealedUntil && this.clock.monotonic() < session.sealedUntil ? undefined : session;
  }

  /** Holds new requests back while the leader ends the ticket. See `TicketReaper.endIdleTickets` for why. */
  seal(session: LiveSession): void {
    session.sealedUntil = this.clock.monotonic() + SEAL_MS;
  }

  unseal(uid: string, pool: string | undefined): void {
    const session = this.get(uid, pool);
    if (session) session.sealedUntil = 0;
  }

  /** Waits until a sealed ticket has ended or is open again. A seal that is renewed meanwhile is not waited for. */
  async outwaitSeal(uid: string, pool: string): Promise<void> {
    const sealedUntil = (): number => this.get(uid, pool)?.sealedUntil ?? 0;
    const limit = sealedUntil();
    while (this.clock.monotonic() < Math.min(limit, sealedUntil())) await this.clock.pause(SEAL_POLL_MS);
  }

  /** Ends a ticket on the leader's word, ahead of the cache. */
  close(uid: string, pool: string | undefined, reason: EndReason): void {
    const session = this.get(uid, pool);
    const key = session?.pool ?? pool;
    if (key === undefined || (!session && this.endings.reasonFor(uid, key))) return;
    this.endedEarly.set(`${key} ${uid}`, true, this.clock.now());
    if (session) this.end(session, reason);
    else this.endings.record(uid, key, reason);
  }

  /**
   * Why a ticket that its pool no longer finds on this Pod has ended; undefined if the Pod only had a copy of it.
   * It reads the Pod first, so the answer does not depend on which listener of the cache hears of a change first.
   */
  reasonForLeaving(pool: string, pod: string, uid: string): EndReason | undefined {
    this.readPod({ namespace: namespaceOf(pool), name: pod });
    const session = this.get(uid, pool);
    // A ticket that is still in its Pod's ledger has lost its pool.
    if (session) return session.pod === pod ? 'pool-deleted' : undefined;
    return this.endings.reasonFor(uid, pool) ?? 'pool-deleted';
  }

  /** Brings the Pod's sessions up to date with the cache. A second call for the same version does nothing. */
  private readPod(name: ObjectName): void {
    const key = keyOf(name);
    const pod = this.caches.pods.named(name);
    const before = this.byPod.get(key);
    if (pod === before?.pod) return;
    const reading = pod && readLedger(pod);
    // The tickets that we knew before the damage stay good.
    if (reading?.state === 'damaged') return;

    const ledger = reading?.state === 'read' ? reading.ledger : undefined;
    const record = pod && ledger && this.admit(pod, ledger, before);
    if (record) this.byPod.set(key, record);
    else this.byPod.delete(key);
    for (const session of before?.live ?? []) {
      if (record?.live.has(session) || this.get(session.uid, session.pool) !== session) continue;
      this.end(session, this.reasonIn(pod, session));
    }
  }

  private admit(pod: Pod, ledger: Ledger, before: PodRecord | undefined): PodRecord {
    const now = this.clock.now();
    const pool = keyOf({ namespace: pod.metadata.namespace, name: ledger.pool });
    this.endings.read(pool, ledger, before && ledgerOf(before.pod));
    const record: PodRecord = { pod, live: new Set(), copies: new Set() };
    const backends = new Map<TicketTerms, Backend | undefined>();
    for (const ticket of ledger.tickets) {
      let session = this.get(ticket.uid, pool);
      if (session && !before?.live.has(session) && this.isOriginal(pod, ticket, session)) {
        this.giveUpCopy(session);
        session = undefined;
      }
      if (session ? !before?.live.has(session) : before?.copies.has(ticket.uid)) {
        record.copies.add(ticket.uid);
        continue;
      }
      if (!session) {
        if (this.endedEarly.get(`${pool} ${ticket.uid}`, now)) continue;
        session = new LiveSession(pool, ledger.poolUid, pod, ticket, this.clock);
        this.byUid.set(
          ticket.uid,
          (this.byUid.get(ticket.uid) ?? new Map<string, LiveSession>()).set(pool, session),
        );
        if (ticket.place) this.endings.spend(ticket.place);
        this.onChange(session, undefined);
      }
      if (!backends.has(ticket.terms)) backends.set(ticket.terms, backendOf(pod, ticket.terms.backend));
      session.refresh(ticket, backends.get(ticket.terms));
      record.live.add(session);
    }
    return record;
  }

  /**
   * A process that starts after a Pod was copied lists the two in the order of their names, and cannot tell which
   * had the ticket first. It takes the one whose ticket names its Pod for the original, and otherwise the older Pod.
   * Once the list is in, no Pod displaces another.
   */
  private isOriginal({ metadata }: Pod, ticket: Ticket, rival: LiveSession): boolean {
    if (this.caches.hasSynced(metadata.namespace)) return false;
    const [isBound, rivalIsBound] = [ticket, rival.ticket].map(({ terms }) => terms.podUid !== undefined);
    return isBound === rivalIsBound
      ? Date.parse(metadata.creationTimestamp) < rival.podCreated
      : !rivalIsBound;
  }

  private giveUpCopy(session: LiveSession): void {
    const record = this.byPod.get(keyOf({ namespace: namespaceOf(session.pool), name: session.pod }));
    record?.live.delete(session);
    record?.copies.add(session.uid);
    this.remove(session, 'revoked');
  }

  /** A ticket that is gone with no note went with its Pod, was taken out by hand, or was cleared away after its pool. */
  private reasonIn(pod: Pod | undefined, { uid, pool, poolUid }: LiveSession): EndReason {
    const id = endingId(uid);
    const noted = pod && ledgerOf(pod)?.ended.findLast((note) => note.id === id)?.reason;
    if (noted) return noted;
    if (!pod || this.clock.now() >= goneAt(pod)) return 'pod-lost';
    return this.caches.pools.get(pool)?.metadata.uid === poolUid ? 'revoked' : 'pool-deleted';
  }

  private end(session: LiveSession, reason: EndReason): void {
    this.endings.record(session.uid, session.pool, reason);
    if (session.ticket.place) this.endings.spend(session.ticket.place);
    this.remove(session, reason);
  }

  private remove(session: LiveSession, reason: EndReason): void {
    const byPool = this.byUid.get(session.uid);
    byPool?.delete(session.pool);
    if (byPool?.size === 0) this.byUid.delete(session.uid);
    this.onChange(session, reason);
    session.end(reason);
    this.onEnded?.(session);
  }
}
