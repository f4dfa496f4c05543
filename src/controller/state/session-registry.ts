import { Annotation } from '../../api/names.js';
import { keyOf, type Pod } from '../../api/objects.js';
import { pause } from '../../async/pause.js';
import { backendOf } from '../../pool/pods/app-port-and-path.js';
import type { Backend } from '../../pool/tickets/session.js';
import type { Granted } from '../../pool/queue/answers.js';
import type { EndReason } from '../../pool/tickets/end-reasons.js';
import type { Usage } from '../../pool/tickets/expiry.js';
import {
  ENDING_KEPT_MS,
  endingId,
  ledgerOf,
  parseLedger,
  readLedger,
  type Ledger,
  type TicketTerms,
} from '../../pool/ledger/format.js';
import { TtlMap } from '../../pool/ttl-map.js';
import type { Caches } from './object-caches.js';
import { LiveSession } from './live-session.js';

/** Outlasts the write that ends a sealed ticket, which leaves within a second and is given up after five. */
const SEAL_MS = 10_000;
const SEAL_PATIENCE_MS = 2000;
const REASON_KEPT_MS = 24 * 3_600_000;

/** The live tickets on all cached Pods, and why recent ones ended. Every replica keeps its own. */
export class SessionRegistry {
  /** Hears of each ticket that comes or goes. */
  onChange: (session: LiveSession, ended: EndReason | undefined) => void = () => undefined;
  /** Places that must get nobody in again, for as long as a token of theirs could be valid. */
  readonly spentPlaces = new TtlMap<true>(ENDING_KEPT_MS, 500_000);
  /**
   * By place id: tickets, written or perhaps written, whose secret has not reached its visitor. They outlast a term
   * and go to the next leader, so that a write whose answer an outage swallowed costs nobody their turn.
   */
  readonly uncollected = new TtlMap<Granted>(REASON_KEPT_MS, 100_000);
  private readonly byUid = new Map<string, LiveSession>();
  private readonly byPod = new Map<string, Set<LiveSession>>();
  private readonly reasons = new TtlMap<EndReason>(REASON_KEPT_MS, 50_000);
  /** Ended on the leader's word. A cache that lags must not bring them back. */
  private readonly endedEarly = new TtlMap<true>(ENDING_KEPT_MS, 50_000);

  constructor(private readonly caches: Caches) {
    caches.pods.listen((next, previous) => {
      const pod = next ?? previous;
      if (next) this.read(next, previous);
      else if (pod) this.keepOnly(pod, new Set(), () => 'pod-lost');
    });
    caches.pools.listen((next, previous) => {
      const text = next?.metadata.annotations?.[Annotation.ended];
      if (text === previous?.metadata.annotations?.[Annotation.ended]) return;
      const reading = parseLedger(text);
      if (reading.state === 'read') this.noteEndings(reading.ledger);
    });
  }

  get(uid: string): LiveSession | undefined {
    return this.byUid.get(uid);
  }

  /** The session, unless it is sealed. */
  open(uid: string): LiveSession | undefined {
    const session = this.byUid.get(uid);
    if (!session?.sealedUntil) return session;
    if (performance.now() < session.sealedUntil) return undefined;
    session.sealedUntil = 0;
    return session;
  }

  /** Gives a seal a moment to come to its end. */
  async settle(uid: string): Promise<void> {
    const until = performance.now() + SEAL_PATIENCE_MS;
    while (this.byUid.has(uid) && !this.open(uid) && performance.now() < until) await pause(25);
  }

  unseal(uids: readonly string[]): void {
    for (const session of uids.flatMap((uid) => this.byUid.get(uid) ?? [])) session.sealedUntil = 0;
  }

  reasonFor(uid: string): EndReason | undefined {
    return this.reasons.get(endingId(uid), Date.now());
  }

  isSpent(place: string): boolean {
    return this.spentPlaces.get(place, Date.now()) ?? false;
  }

  /** A ticket that this replica has yet to hear of has not been used here. */
  usage(uids: readonly string[], seal: boolean): (Usage | null)[] {
    const now = performance.now();
    return uids.map((uid) => {
      const session = this.byUid.get(uid);
      if (session && seal) session.sealedUntil = now + SEAL_MS;
      return session?.usage(now) ?? null;
    });
  }

  /** Ends a ticket ahead of the cache. */
  close(uid: string, reason: EndReason): void {
    const session = this.byUid.get(uid);
    if (!session && this.reasonFor(uid)) return;
    this.endedEarly.set(uid, true, Date.now());
    this.reasons.set(endingId(uid), reason, Date.now());
    if (session) this.end(session, reason);
  }

  private read(pod: Pod, previous: Pod | undefined): void {
    const reading = readLedger(pod);
    // The tickets that we knew before the damage stay good.
    if (reading.state === 'damaged') return;
    const ledger = reading.state === 'read' ? reading.ledger : undefined;
    if (ledger) this.noteEndings(ledger, previous && ledgerOf(previous));
    const live = ledger ? this.admit(pod, ledger) : new Set<LiveSession>();
    this.keepOnly(pod, live, (session) => {
      const poolLives = this.caches.pools.get(session.pool)?.metadata.uid === session.poolUid;
      return this.reasonFor(session.uid) ?? (poolLives ? 'revoked' : 'pool-deleted');
    });
  }

  /** Notes are only ever appended, so those up to the last of the ledger before have been seen. */
  private noteEndings({ ended }: Ledger, before?: Ledger): void {
    const now = Date.now();
    const seen = before?.ended.at(-1)?.id;
    const added = ended.slice(ended.findLastIndex((note) => note.id === seen) + 1);
    for (const { id, reason, at, place } of added) {
      if (this.reasons.get(id, now)) continue;
      this.reasons.set(id, reason, now);
      if (place && now - at < ENDING_KEPT_MS) this.spentPlaces.set(place, true, now);
    }
  }

  private admit(pod: Pod, ledger: Ledger): Set<LiveSession> {
    const now = Date.now();
    const { namespace } = pod.metadata;
    const pool = keyOf({ namespace, name: ledger.pool });
    const known = this.byPod.get(keyOf(pod.metadata));
    const backends = new Map<TicketTerms, Backend | undefined>();
    const live = new Set<LiveSession>();
    for (const ticket of ledger.tickets) {
      let session = this.byUid.get(ticket.uid);
      // A copy of the annotation on another Pod must not lead a holder there.
      if (session ? !known?.has(session) : this.endedEarly.get(ticket.uid, now)) continue;
      if (!session) {
        session = new LiveSession(pool, ledger.poolUid, pod, ticket);
        this.byUid.set(ticket.uid, session);
        if (ticket.place) this.spentPlaces.set(ticket.place, true, now);
        this.onChange(session, undefined);
      }
      if (!backends.has(ticket.terms)) backends.set(ticket.terms, backendOf(pod, ticket.terms.backend));
      session.refresh(ticket, backends.get(ticket.terms));
      live.add(session);
    }
    return live;
  }

  private keepOnly(pod: Pod, live: Set<LiveSession>, why: (session: LiveSession) => EndReason): void {
    const key = keyOf(pod.metadata);
    const before = this.byPod.get(key) ?? [];
    if (live.size > 0) this.byPod.set(key, live);
    else this.byPod.delete(key);
    for (const session of before) {
      if (!live.has(session) && this.byUid.get(session.uid) === session) this.end(session, why(session));
    }
  }

  private end(session: LiveSession, reason: EndReason): void {
    const now = Date.now();
    this.byUid.delete(session.uid);
    this.reasons.set(endingId(session.uid), reason, now);
    if (session.place) {
      this.spentPlaces.set(session.place, true, now);
      this.uncollected.delete(session.place);
    }
    this.onChange(session, reason);
    session.end(reason);
  }
}
