import { isDeepStrictEqual } from 'node:util';
import type { DefaultedSpec } from '../../api/types.generated.js';
import { HolderIndex } from './holder-index.js';
import type { Ticket } from '../ledger/format.js';
import { ABSENT_MS, Queue, PRESENT_MS, type QueueEntry } from './queue.js';
import type { Place } from './place-token.js';
import { appStateOf, type AppCheck } from '../pods/app-check.js';
import type { PodFacts } from '../pods/pod-facts.js';
import { Reason } from '../status/condition-reasons.js';
import { bestPod, isLive, stateOf, takenOn, type PoolPod } from '../pods/pool-pod.js';
import { Rollout } from '../pods/rollout.js';

export const OFFER_MS = 30_000;
/** In Connection mode, how long a place outlives the link to its replica. It counts against its user's limit meanwhile. */
const UNLINKED_CONNECTION_MS = 20_000;

export interface MatcherRules {
  readonly spec: DefaultedSpec;
  /** Whether slots are offered. */
  readonly open: boolean;
  /** Of the Deployment's template; undefined without a Deployment. */
  readonly templateHash: string | undefined;
}

export interface MatcherListener {
  offered(entry: QueueEntry): void;
  /** The place has left the queue: it became a ticket, was given up, or ran out. */
  left(entry: QueueEntry): void;
  /** The Pod's app is to be asked for as long as `pod.check` is this one. Its answer goes to `appAnswered`. */
  checkBegan?(pod: PoolPod, check: AppCheck): void;
}

/** One pool's queue and Pods, and the offers that join them. Each change ends with free slots on offer. */
export class SlotMatcher {
  readonly queue = new Queue();
  readonly holders = new HolderIndex();
  readonly pods = new Map<string, PoolPod>();
  readonly rollout = new Rollout();
  /** The hashes of the templates of which a Pod has answered. */
  readonly answeredTemplates = new Set<string>();
  /** Pods, rules or the time have changed since the rollout was last judged. */
  private rolloutIsStale = true;

  constructor(
    public rules: MatcherRules,
    private readonly listener: MatcherListener,
    private readonly isCreationRefused: () => boolean = () => false,
  ) {}

  /** After a change of template, call `setPod` for every Pod before the next `dispatch`. */
  configure(rules: MatcherRules, now: number): void {
    this.rules = rules;
    this.rolloutIsStale = true;
    for (const poolPod of this.pods.values()) this.review(poolPod, now);
  }

  /**
   * Returns the tickets that have ended; their slots stay taken until `closed`. Like `configure` and `removePod` it
   * makes no offer, so that a set of changes is judged as a whole: call `dispatch` after the last.
   */
  setPod(given: PodFacts, now: number): Ticket[] {
    const known = this.pods.get(given.name);
    const before = known?.facts.tickets ?? [];
    const tickets = given.configProblem?.reason === Reason.TicketsDamaged ? before : given.tickets;
    const facts = { ...given, tickets, used: given.used || !!known?.facts.used };
    const poolPod: PoolPod = known ?? {
      facts,
      firstSeen: now,
      state: 'starting',
      offers: new Set(),
      closing: new Set(),
      vacated: new Set(),
      quietSince: now,
      wasReady: false,
      retired: false,
      replaced: false,
      onTrial: false,
      removing: false,
      restUntil: 0,
      hasAnswered: false,
      appState: 'trusted',
    };
    const earlier = known?.facts;
    this.pods.set(facts.name, poolPod);
    poolPod.facts = facts;
    poolPod.wasReady ||= facts.ready;

    const live = new Set(tickets.map((ticket) => ticket.uid));
    const ended = before.filter((ticket) => !live.has(ticket.uid));
    for (const ticket of ended) {
      if (!poolPod.vacated.delete(ticket.uid)) poolPod.closing.add(ticket.uid);
      this.holders.noteTicket(facts.name, ticket, false);
    }
    for (const ticket of tickets) {
      this.holders.noteTicket(facts.name, ticket, !poolPod.vacated.has(ticket.uid));
      // The offer ends in the same step as its ticket shows, so that the slot never counts twice.
      const entry = ticket.place ? this.queue.get(ticket.place) : undefined;
      if (entry) this.drop(entry, now);
    }

    const isAnotherApp =
      earlier?.restarts !== facts.restarts || !isDeepStrictEqual(earlier.address, facts.address);
    const turnedReady = facts.ready && !earlier?.ready;
    // Requests that failed while it was not ready say nothing of it now.
    if (isAnotherApp || (turnedReady && poolPod.check?.error)) poolPod.check = undefined;
    this.rolloutIsStale = true;
    this.review(poolPod, now);
    if (turnedReady || (facts.ready && isAnotherApp)) this.checkApp(poolPod, now);
    return ended;
  }

  /** Returns the tickets that went with it. */
  removePod(name: string, now: number): readonly Ticket[] {
    const poolPod = this.pods.get(name);
    if (!poolPod) return [];
    for (const entry of poolPod.offers) if (!entry.offer?.claimed) this.withdraw(entry, now);
    for (const ticket of poolPod.facts.tickets) this.holders.noteTicket(name, ticket, false);
    poolPod.check = undefined;
    this.pods.delete(name);
    this.rolloutIsStale = true;
    return poolPod.facts.tickets;
  }

  closed(podName: string, uids: readonly string[], now: number): void {
    const poolPod = this.pods.get(podName);
    if (!poolPod) return;
    const freed = uids.filter((uid) => poolPod.closing.delete(uid));
    poolPod.quietSince = now;
    // The app of a vacated slot has been asked already, and may be at work for the next holder by now.
    if (freed.length > 0) this.checkApp(poolPod, now);
    this.dispatch(now);
  }

  /** Frees a ticket's slot ahead of the write that ends it, or takes that back because the write has failed. */
  setVacated(poolPod: PoolPod, ticket: Ticket, vacated: boolean, now: number): void {
    const { name, tickets } = poolPod.facts;
    if (this.pods.get(name) !== poolPod || !tickets.some(({ uid }) => uid === ticket.uid)) return;
    if (vacated) poolPod.vacated.add(ticket.uid);
    else poolPod.vacated.delete(ticket.uid);
    this.holders.noteTicket(name, ticket, !vacated);
    if (vacated) this.checkApp(poolPod, now);
    else this.review(poolPod, now);
    this.dispatch(now);
  }

  /** Has the Pod's app asked whether it answers, unless that is under way. Until it does, the Pod gets no new offer. */
  checkApp(poolPod: PoolPod, now: number): void {
    const { address, ready, running, tickets } = poolPod.facts;
    if (poolPod.check || !address || !(ready || running) || !isLive(poolPod) || !this.listener.checkBegan)
      return;
    const check = (poolPod.check = {
      address,
      since: now,
      hadTickets: tickets.length > poolPod.vacated.size,
    });
    this.review(poolPod, now);
    this.listener.checkBegan(poolPod, check);
  }

  appAnswered(poolPod: PoolPod, now: number): void {
    const { templateHash } = poolPod.facts;
    poolPod.check = undefined;
    poolPod.hasAnswered = true;
    this.rolloutIsStale ||= poolPod.appState === 'silent';
    this.review(poolPod, now);
    if (templateHash && !this.answeredTemplates.has(templateHash)) {
      const inUse = new Set([
        this.rules.templateHash,
        ...[...this.pods.values()].map(({ facts }) => facts.templateHash),
      ]);
      for (const hash of this.answeredTemplates) if (!inUse.has(hash)) this.answeredTemplates.delete(hash);
      this.answeredTemplates.add(templateHash);
      for (const other of this.pods.values()) this.review(other, now);
    }
    this.dispatch(now);
  }

  setRemoving(poolPod: PoolPod, removing: boolean, now: number): void {
    poolPod.removing = removing;
    this.review(poolPod, now);
    if (!removing) this.dispatch(now);
  }

  /** Adds a place to the queue. Its visitor counts as absent until they poll or watch. */
  enter(place: Place, now: number): QueueEntry {
    const entry: QueueEntry = {
      place,
      presentUntil: 0,
      keptUntil: now + ABSENT_MS,
      seenAt: now,
      watched: false,
      lapsedAt: undefined,
      offer: undefined,
      toldAt: 0,
    };
    this.queue.update(entry, now);
    this.holders.notePlace(entry, true);
    return entry;
  }

  polled(entry: QueueEntry, at: number, now: number): void {
    entry.lapsedAt = undefined;
    entry.seenAt = Math.max(entry.seenAt, at);
    entry.presentUntil = Math.max(entry.presentUntil, at + PRESENT_MS);
    entry.keptUntil = Math.max(entry.keptUntil, entry.presentUntil + ABSENT_MS);
    this.queue.update(entry, now);
    this.dispatch(now);
  }

  setWatched(entry: QueueEntry, watched: boolean, now: number): void {
    entry.watched = watched;
    entry.seenAt = now;
    entry.keptUntil = Math.max(entry.keptUntil, now + ABSENT_MS);
    // A connection never polls, so it has gone with its watcher, and no slot should be kept for it.
    const hasGone = !watched && this.rules.spec.routing.mode === 'Connection';
    if (hasGone) {
      entry.presentUntil = 0;
      entry.keptUntil = now + UNLINKED_CONNECTION_MS;
      if (!entry.offer?.claimed) this.clearOffer(entry, now);
    }
    this.queue.update(entry, now);
    if (watched || hasGone) this.dispatch(now);
  }

  leave(entry: QueueEntry, now: number): void {
    this.drop(entry, now);
    this.dispatch(now);
  }

  /** Whether the queue has room for this newcomer. In a full queue, the places that have been absent longest give way. */
  makeRoomFor(entry: QueueEntry, now: number): boolean {
    const { maxLength } = this.rules.spec.queue;
    while (this.queue.position(entry) > maxLength) {
      const absent = this.queue.waiting <= maxLength ? this.queue.longestAbsent(now) : undefined;
      if (!absent) return false;
      this.drop(absent, now);
    }
    return true;
  }

  /** The ticket could not be written. The place is back in the queue, and the Pod gets no offer for `restMs`. */
  claimFailed(entry: QueueEntry, restMs: number, now: number): void {
    const poolPod = entry.offer && this.pods.get(entry.offer.pod);
    if (poolPod) poolPod.restUntil = now + restMs;
    if (this.queue.get(entry.place.id) === entry) this.withdraw(entry, now);
    this.dispatch(now);
  }

  /** Lets offers and absent places run out, and Pods that have not answered fall silent. */
  tick(now: number): void {
    for (const poolPod of this.pods.values()) {
      if (poolPod.check) this.review(poolPod, now);
      for (const entry of poolPod.offers) {
        if (!entry.offer || entry.offer.claimed || now < entry.offer.until) continue;
        entry.lapsedAt = now;
        this.withdraw(entry, now);
      }
    }
    for (const entry of this.queue.sweep(now)) this.drop(entry, now);
    this.rolloutIsStale = true;
    this.dispatch(now);
  }

  dispatch(now: number): void {
    if (this.rolloutIsStale) this.judgeRollout(now);
    this.offerFreeSlots(now);
    // Whether an aged Pod serves again depends on who is left waiting.
    if (this.queue.waiting === 0 || this.rules.spec.maxPodAgeSeconds === undefined) return;
    if (![...this.pods.values()].some((pod) => pod.replaced && takenOn(pod) < this.rules.spec.ticketsPerPod))
      return;
    this.judgeRollout(now);
    this.offerFreeSlots(now);
  }

  private offerFreeSlots(now: number): void {
    while (this.rules.open) {
      const entry = this.queue.next(now);
      const poolPod = entry && bestPod(this.pods.values(), this.rules.spec, now);
      if (!entry || !poolPod) return;
      entry.offer = { pod: poolPod.facts.name, until: now + OFFER_MS, claimed: false };
      poolPod.offers.add(entry);
      this.queue.update(entry, now);
      this.listener.offered(entry);
    }
  }

  private judgeRollout(now: number): void {
    this.rolloutIsStale = false;
    const { spec, templateHash } = this.rules;
    const pods = [...this.pods.values()];
    const input = {
      spec,
      templateHash,
      pods,
      waiting: this.queue.waiting,
      creationRefused: this.isCreationRefused(),
      now,
    };
    const retired = this.rollout.retire(input);
    const onTrial = this.rollout.onTrial(input, retired);
    for (const poolPod of pods) {
      if (poolPod.retired === retired.has(poolPod) && poolPod.onTrial === onTrial.has(poolPod)) continue;
      poolPod.retired = retired.has(poolPod);
      poolPod.onTrial = onTrial.has(poolPod);
      this.review(poolPod, now);
    }
  }

  /** Works out a Pod's state, and takes back the offers that it can no longer honour, latest first. */
  private review(poolPod: PoolPod, now: number): void {
    const { spec, open, templateHash } = this.rules;
    const { facts } = poolPod;
    if (facts.terminating || facts.finished || !(facts.ready || facts.running)) poolPod.check = undefined;
    const knownToAnswer = poolPod.hasAnswered || this.answeredTemplates.has(facts.templateHash ?? '');
    poolPod.appState = appStateOf(poolPod, knownToAnswer, now);
    const state = stateOf(poolPod, { spec, hasDeployment: !!templateHash });
    // Silence counts from the request, not from the moment at which we stopped expecting an answer.
    if (state !== poolPod.state && state !== 'silent') poolPod.quietSince = now;
    poolPod.state = state;
    for (const entry of [...poolPod.offers].reverse()) {
      if (open && state === 'serving' && takenOn(poolPod) <= spec.ticketsPerPod) break;
      if (!entry.offer?.claimed) this.withdraw(entry, now);
    }
  }

  private withdraw(entry: QueueEntry, now: number): void {
    this.clearOffer(entry, now);
    entry.offerPaused = !this.rules.open;
    this.queue.update(entry, now);
  }

  private clearOffer(entry: QueueEntry, now: number): void {
    const poolPod = entry.offer && this.pods.get(entry.offer.pod);
    if (poolPod?.offers.delete(entry)) poolPod.quietSince = now;
    entry.offer = undefined;
  }

  private drop(entry: QueueEntry, now: number): void {
    this.clearOffer(entry, now);
    this.queue.remove(entry);
    this.holders.notePlace(entry, false);
    this.listener.left(entry);
  }
}
