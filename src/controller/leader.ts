import { isMapping } from '../api/mapping.js';
import { keyOf, namespaceOf, type Pod } from '../api/objects.js';
import { within } from '../async/within.js';
import type { PoolReport } from '../pool/metrics-interface.js';
import type { PodFacts } from '../pool/pods/pod-facts.js';
import { compatibleReason } from '../pool/tickets/end-reasons.js';
import { availabilityOf, type Availability } from '../pool/queue/free-slots-for-directory.js';
import { refusal } from '../pool/queue/refusal-messages.js';
import { tenths } from '../pool/tickets/usage-record.js';
import { LapsedPlaces } from './allocation/lapsed-places.js';
import { Allocator } from './allocation/allocator.js';
import { AppChecker } from './allocation/app-checker.js';
import { QueueNotifier, TICK_MS } from './allocation/queue-notifier.js';
import type { LeaderContext } from './leading/leadership.js';
import { ReplicaLinks, type Link } from './allocation/replica-links.js';
import { TicketGranter } from './allocation/ticket-granter.js';
import { recordHosts } from './leading/host-recorder.js';
import { LedgerWriter } from './leading/ledger-writer.js';
import type { PoolState } from './leading/pool-state.js';
import type { HandOver, LeaderApi, PlaceRef, ReplicaApi, TicketRef } from './allocation/peer-protocol.js';
import { answerCall, CannotAnswer, NO_LONGER_LEADS } from './allocation/peer-protocol.js';
import { TicketCloser } from './allocation/ticket-closer.js';
import { TicketDeadlines, type PoolTicket } from './allocation/ticket-deadlines.js';
import type { UncollectedSecrets } from './allocation/uncollected-secrets.js';
import { TicketReaper } from './allocation/ticket-reaper.js';
import { writeRelease } from './allocation/write-release.js';
import { Reconciler } from './reconcile/reconciler.js';
import { PoolTracker } from './leading/pool-tracker.js';

const HAND_OVER_MS = 2000;
const HAND_OVER_LOOK_MS = 250;
const RELEASE_PATIENCE_MS = 4000;
const FREEING_PATIENCE_MS = 500;

/** One replica's time as the leader: it runs the queues and the controller until it loses the Lease. */
export class Leader {
  private readonly tracker: PoolTracker;
  private readonly replicas: ReplicaLinks;
  private readonly writer: LedgerWriter;
  private readonly reconciler: Reconciler;
  private readonly notifier: QueueNotifier;
  private readonly granter: TicketGranter;
  private readonly allocator: Allocator;
  private readonly deadlines: TicketDeadlines;
  private readonly lapses: LapsedPlaces;
  private readonly reaper: TicketReaper;
  private readonly closer: TicketCloser;
  private readonly checker: AppChecker;
  private leaving = false;
  private markOpened = (): void => undefined;

  constructor(
    private readonly context: LeaderContext,
    private readonly secrets: UncollectedSecrets,
  ) {
    this.tracker = new PoolTracker(context, {
      changed: (pool) => {
        this.deadlines.noteEdit(pool);
        this.reconciler.enqueue(pool);
      },
      ticketsEnded: (pool, pod, tickets, facts) => {
        this.reaper.forget(pool, tickets);
        this.closer.close(pool, pod, tickets, facts);
      },
      podBecameReady: (pool, facts, tookMs) => this.podBecameReady(pool, facts, tookMs),
      offered: (entry) => this.notifier.offered(entry),
      left: (entry) => {
        context.sessions.endings.spend(entry.place.id);
        this.lapses.left(entry);
        this.notifier.left(entry);
      },
      checkBegan: (pool, pod, check) => this.checker.start(pool, pod, check),
    });
    this.checker = new AppChecker(context, (pool) => this.reconciler.enqueue(pool));
    this.replicas = new ReplicaLinks(context.leadership, context.clock);
    this.writer = new LedgerWriter(context);
    this.reconciler = new Reconciler(context, this.tracker.pools, this.writer);
    this.deadlines = new TicketDeadlines(context, this.replicas, secrets);
    this.notifier = new QueueNotifier(context);
    this.granter = new TicketGranter(context, this.writer, secrets, (pool) => this.reconciler.protect(pool));
    const opened = new Promise<void>((resolve) => (this.markOpened = resolve));
    this.allocator = new Allocator(context, {
      granter: this.granter,
      secrets,
      notifier: this.notifier,
      checker: this.checker,
      warn: (pool, warning) => this.reconciler.warn(pool, warning),
      opened,
    });
    this.lapses = new LapsedPlaces(this.tracker.pools, this.replicas);
    this.reaper = new TicketReaper(context, this.tracker.pools, this.replicas, this.writer, this.deadlines);
    this.closer = new TicketCloser(context, this.replicas, (pool) => this.reconciler.enqueue(pool));
    this.tracker.start();
  }

  async run(): Promise<void> {
    recordHosts(this.context, this.tracker.pools);
    await Promise.all([this.open(), this.tick(), this.reconciler.run(), this.reaper.run()]);
  }

  /** Makes no more offers, and lets the tickets that are being written reach their visitors. */
  async windDown(): Promise<void> {
    this.leaving = true;
    this.tracker.setOffering(false);
    await Promise.all(this.granter.writing.values());
  }

  report(): PoolReport[] {
    return [...this.tracker.pools.values()].map((pool) => {
      const { namespace, name } = pool.settings;
      return { namespace, name, status: this.reconciler.statusOf(pool) };
    });
  }

  /** Lets a replica in, the leader's own too. Its calls fail once the Lease is lost. */
  link(identity: string, replica: ReplicaApi): { readonly leader: LeaderApi; readonly unlink: () => void } {
    const link: Link = { identity, replica, handedOver: false };
    this.replicas.links.add(link);
    const call =
      <A extends unknown[], R>(handle: (...given: A) => R | Promise<R>) =>
      async (...given: A): Promise<R> => {
        if (!this.context.leadership.holds() || !this.replicas.links.has(link))
          throw new CannotAnswer(NO_LONGER_LEADS);
        return answerCall(
          () => handle(...given),
          (error) => this.failed(error, given[0]),
        );
      };
    /** A call that needs the pool's Pods waits a moment for a new leader to list them. */
    const callOn =
      <A extends unknown[], R>(
        poolOf: (...given: A) => string | undefined,
        handle: (...given: A) => R | Promise<R>,
      ) =>
      async (...given: A): Promise<R> => {
        const pool = poolOf(...given);
        if (pool && !this.isCurrent(pool)) await this.context.caches.whenCurrent(namespaceOf(pool));
        return call(handle)(...given);
      };
    const leader: LeaderApi = {
      handOver: call((what) => this.handOver(link, what)),
      request: callOn(
        (asked) => asked.pool,
        async (asked) => {
          const pool = this.tracker.pools.get(asked.pool);
          if (!pool) return refusal('Unavailable');
          this.tracker.followClock(pool, this.context.clock.now());
          this.reconciler.enqueue(pool);
          return this.allocator.request(pool, asked);
        },
      ),
      watch: call(({ pool: key, shown }) => {
        const pool = this.tracker.pools.get(key);
        const entry = pool && this.allocator.recognise(pool, shown);
        if (!pool || !entry) return this.notifier.send(link, key, shown.place.id, 'gone');
        this.lapses.restore(pool, entry, this.context.clock.now());
        this.notifier.watch(link, pool, entry);
        void this.context.caches.whenCurrent(pool.settings.namespace);
      }),
      unwatch: call(({ pool, id }) => {
        const entry = this.tracker.pools.get(pool)?.matcher.queue.get(id);
        if (entry) this.notifier.unwatch(link, entry);
      }),
      giveUp: call((place) => this.giveUp(place)),
      release: callOn(
        (_uid, pool) => pool,
        (uid, pool) => this.release(uid, pool),
      ),
      lookUp: callOn(
        (_uid, pool) => pool,
        (uid, pool) => {
          // With no answer, the replica says "try again" and keeps the cookie.
          if (!this.podOf(uid, pool) && !this.isCurrent(pool))
            throw new CannotAnswer('the Pods are not listed yet');
          const reason = this.context.sessions.endings.reasonFor(uid, pool);
          return { pod: this.podOf(uid, pool), ...(reason && compatibleReason(reason)) };
        },
      ),
      timeLeft: call((tickets) => this.deadlines.timeLeft(tickets.map((ticket) => this.find(ticket)))),
      availability: call((pools) => pools.map((pool) => this.availability(pool))),
      replaceSockets: call((sockets) => this.replicas.tellAll((replica) => replica.replaceSockets(sockets))),
      report: call(() => this.report()),
    };
    const unlink = (): void => {
      this.replicas.links.delete(link);
      this.notifier.forget(link);
    };
    return { leader, unlink };
  }

  /** Offers wait until the replicas have handed over the places from before this leader, so that none is overtaken. */
  private async open(): Promise<void> {
    const { ended, seized } = this.context.leadership;
    // After a crash the old leader's own visitors are known to no replica, so they get all of the time to come back.
    await (seized ? this.context.clock.pause(HAND_OVER_MS, ended) : this.untilHandedOver());
    if (!ended.aborted && !this.leaving) this.tracker.setOffering(true);
    this.markOpened();
  }

  /** The last leader may leave in place of linking, which only the Leases show. So they are read more often here. */
  private async untilHandedOver(): Promise<void> {
    const { leadership } = this.context;
    for (let waited = 0; waited < HAND_OVER_MS; waited += HAND_OVER_LOOK_MS) {
      await this.replicas.whenComplete(HAND_OVER_LOOK_MS);
      if (this.replicas.complete || leadership.ended.aborted) return;
      void leadership.confirm();
    }
  }

  private async tick(): Promise<void> {
    const { ended, holds } = this.context.leadership;
    for (; !ended.aborted; await this.context.clock.pause(TICK_MS, ended)) {
      const now = this.context.clock.now();
      for (const pool of holds() ? this.tracker.pools.values() : []) {
        pool.guard(() => {
          this.tracker.followClock(pool, now);
          // Before turns, so that they go by who is present now.
          pool.matcher.tick(now);
          this.reaper.endTurns(pool, now);
          this.notifier.update(pool, now);
        });
      }
      this.lapses.publish(now);
    }
  }

  private handOver(link: Link, { places, uncollected, lapses = [] }: HandOver): void {
    const now = this.context.clock.now();
    this.lapses.inherit(lapses, now);
    for (const [place, granted] of uncollected) this.secrets.keep(place, granted);
    for (const { pool: key, place, watched, polledMsAgo, vetted } of places.toSorted(
      (a, b) => a.place.arrival - b.place.arrival,
    )) {
      const pool = this.tracker.pools.get(key);
      const entry = pool && this.allocator.recognise(pool, { place, fresh: true }, vetted);
      if (!pool || !entry) {
        this.notifier.send(link, key, place.id, 'gone');
        continue;
      }
      void this.context.caches.whenCurrent(pool.settings.namespace);
      this.lapses.restore(pool, entry, now);
      if (polledMsAgo !== undefined && now - polledMsAgo >= (entry.lapsedAt ?? -Infinity))
        pool.matcher.polled(entry, now - polledMsAgo, now);
      if (watched) this.notifier.watch(link, pool, entry);
    }
    this.replicas.noteHandOver(link);
  }

  /** A call that names a pool shows its failure in that pool's status. */
  private failed(error: unknown, argument: unknown): void {
    const pool = isMapping(argument) && this.tracker.pools.get(String(argument.pool));
    if (pool) pool.failed(error);
    else this.context.log.bug(error, {});
  }

  private giveUp({ pool, id }: PlaceRef): void {
    const matcher = this.tracker.pools.get(pool)?.matcher;
    const entry = matcher?.queue.get(id);
    if (entry && !entry.offer?.claimed) matcher?.leave(entry, this.context.clock.now());
  }

  private availability(key: string): Availability {
    const pool = this.tracker.pools.get(key);
    if (!pool) return availabilityOf(undefined);
    const { estimatedWaitSeconds } = this.notifier.statusOfNewcomer(pool);
    return availabilityOf(pool.settings, this.reconciler.statusOf(pool), estimatedWaitSeconds);
  }

  private find({ uid, pool: key }: TicketRef): PoolTicket | undefined {
    const pool = this.tracker.pools.get(key);
    const session = this.context.sessions.get(uid, key);
    return pool && session && { pool, pod: session.pod, ticket: session.ticket };
  }

  /** Replicas of the early 0.1 name no pool, so their ticket could be in any namespace. */
  private isCurrent(pool: string | undefined): boolean {
    return this.context.caches.isCurrent(pool && namespaceOf(pool));
  }

  private podOf(uid: string, pool: string | undefined): Pod | undefined {
    const session = this.context.sessions.get(uid, pool);
    return (
      session && this.context.caches.pods.named({ namespace: namespaceOf(session.pool), name: session.pod })
    );
  }

  private async release(uid: string, key: string | undefined): Promise<boolean> {
    const pod = this.podOf(uid, key);
    if (!pod) return this.isCurrent(key);
    const pool = this.tracker.ownerOf(keyOf(pod.metadata));
    const ticket = this.context.sessions.get(uid, key)?.ticket;
    if (!pool || !ticket) return false;
    const write = writeRelease(this.context, this.writer, { pool, pod: pod.metadata.name, ticket });
    if ((await within(RELEASE_PATIENCE_MS, write)) !== 'stored') return false;
    // So that whoever leaves and comes straight back finds the slot free.
    await this.closer.whenFreed(pool, uid, FREEING_PATIENCE_MS);
    await this.checker.whenSettled(pool);
    return true;
  }

  private podBecameReady(pool: PoolState, facts: PodFacts, tookMs: number): void {
    pool.estimator.podStarted(tookMs);
    this.context.metrics.podStarted(pool.settings, tookMs);
    this.context.log.info({ pool: pool.settings.key, pod: facts.name, seconds: tenths(tookMs) }, 'Pod ready');
    if (facts.role === 'scaled') this.reconciler.podStarted(pool);
  }
}
