import { expect } from '@jest/globals';
import assert from 'node:assert/strict';
import { PoolState } from '../../../src/controller/leading/pool-state.js';
import { planLedgerWrite } from '../../../src/pool/ledger/plan-write.js';
import { ledgerOf } from '../../../src/pool/ledger/format.js';
import { factsOf } from '../../../src/pool/pods/pod-facts.js';
import { findPodOwner } from '../../../src/pool/pods/pod-ownership.js';
import { limitsOf, nextExpiry } from '../../../src/pool/tickets/expiry.js';
import { statusOf } from '../../../src/pool/status/pool-status.js';
import { granting, hex, patched, pod, pool, T0, ticket, written } from './fixtures.js';
import { roomIn } from './model-of-room.js';
import { isOverdue, isReady, POOL_UID, SimulatedCluster, ticketsOn } from './simulated-cluster.js';

const MIN_READY_MS = 5000;
/** Shorter than MIN_READY_MS, so that a Pod which is ready for one step proves nothing. */
const QUIET_STEP_MS = 3000;
const EVERY_POD = { matchLabels: {} };
/** A younger pool of someone else's, which selects the same base Pods. */
const TENANT = pool({}, { name: 'tenant', uid: 'tenant-uid', creationTimestamp: '2031-01-01T00:00:00Z' });

const isOfProgram = ({ terms }) => terms.address.mode === 'Connection';

function pick(items, n) {
  const all = [...items];
  return all[n % Math.max(1, all.length)];
}

/**
 * The rules of src/pool, joined as the controller joins them, on a cluster whose cache may lag and where a second
 * leader and a second tenant may write. It keeps its own record of visitors, and checks the promises against that.
 */
export class Simulation {
  now = T0;
  readonly cluster = new SimulatedCluster((name) => void (this.lagging || this.sync(name)));
  readonly pods = this.cluster.pods;
  readonly waiting = new Map();
  readonly holders = new Map();
  /** How often the histories reached what the promises are about. */
  readonly seen = {
    ...{ grants: 0, removals: 0, expiries: 0, conflicts: 0, refusals: 0, slowWrites: 0 },
    ...{ overdueTickets: 0, outdatedGrants: 0, successors: 0, copies: 0, tenantGrants: 0, explainedWaits: 0 },
    ...{ hungPodsLeft: 0 },
  };
  readonly programs = { seated: 0, sharedPatches: 0, cutOff: 0 };
  lagging = false;
  /** Grants and creates land only when time passes, as behind a slow webhook. */
  slow = false;
  private readonly pool: PoolState;
  private readonly cache = new Map();
  private closing: [string, string[]][] = [];
  private inFlight: (() => void)[] = [];
  /** By Pod: the endings of programs' tickets that wait to share the next patch. */
  private readonly deferred = new Map<string, any[]>();
  private serial = 0;
  /** By our own record: the templates of which a Pod has answered, and the hung Pods that a visitor has left since. */
  private readonly answeredTemplates = new Set();
  private readonly leftHung = new Set();

  constructor(spec, basePods) {
    this.pool = new PoolState(pool(spec), {
      offered: (entry) => {
        this.checkOrder(entry);
        this.checkAnswers(entry.offer!.pod);
      },
      checkBegan() {},
      left: (entry) => void this.waiting.delete(entry.place.id),
    });
    const template = { spec: pod('template').spec };
    Object.assign(this.pool, { template, deployment: { metadata: {}, spec: { replicas: 0, template } } });
    this.edit({});
    for (let n = 0; n < basePods; n++) this.cluster.happen(this.cluster.add('base', T0), 'ready', T0);
  }

  get settings() {
    return this.pool.settings;
  }

  get matcher() {
    return this.pool.matcher;
  }

  arrive(socket, isProgram = false) {
    const place = { id: hex(++this.serial), arrival: this.serial, client: 'c' };
    const visitor = {
      socket,
      isProgram,
      polledAt: this.now,
      offeredAt: undefined,
      entry: this.matcher.enter(place, this.now),
    };
    this.waiting.set(place.id, visitor);
    if (socket) this.matcher.setWatched(visitor.entry, true, this.now);
    this.ask(visitor);
  }

  /** A program's connection is present until it leaves, and its replica claims an offer as soon as it hears of it. */
  connect() {
    this.arrive(true, true);
  }

  claimForPrograms() {
    for (const visitor of [...this.waiting.values()])
      if (visitor.isProgram && visitor.socket && visitor.entry.offer) this.ask(visitor);
  }

  /** A program's connection ends. Its replica releases the ticket, unless that has died. */
  finish(n, replicaDied) {
    const holder = pick([...this.holders.values()].filter(isOfProgram), n);
    if (!holder || holder.idleSince !== undefined) return;
    const { pod: name, uid } = holder;
    this.sync(name);
    holder.idleSince = this.now;
    const poolPod = this.matcher.pods.get(name);
    if (replicaDied || !poolPod) return void this.programs.cutOff++;
    if (this.cluster.hung.has(name)) this.leftHung.add(name);
    this.deferred.set(name, [
      ...(this.deferred.get(name) ?? []),
      { kind: 'end', uid, reason: 'released', vacated: true },
    ]);
    this.matcher.setVacated(poolPod, holder, true, this.now);
  }

  poll(n) {
    if (this.waiting.size > 0) this.ask(pick(this.waiting.values(), n));
  }

  hangUp(n) {
    const visitor = pick(this.waiting.values(), n);
    if (!visitor) return;
    visitor.socket = false;
    this.matcher.setWatched(visitor.entry, false, this.now);
  }

  leave(n) {
    const uid = pick(this.holders.keys(), n);
    if (uid) this.end(uid, 'released');
  }

  disconnect(n) {
    const holder = pick(this.holders.values(), n);
    if (holder) holder.idleSince ??= this.now;
  }

  /** A holder sets off a computation that blocks the app, and may leave at once. */
  hang(n, leaves) {
    const uid = pick(this.holders.keys(), n);
    if (!uid) return;
    const { pod: name } = this.holders.get(uid);
    if (!this.cluster.hung.has(name)) this.leftHung.delete(name);
    this.cluster.hung.add(name);
    if (leaves) this.end(uid, 'released');
  }

  recover(n) {
    this.cluster.hung.delete(pick(this.cluster.hung, n));
  }

  /** The apps that can, answer the leader's requests. */
  answerChecks() {
    for (const poolPod of this.pool.pods) {
      const { name } = poolPod.facts;
      if (!poolPod.check || !this.cluster.isAlive(name) || this.cluster.hung.has(name)) continue;
      this.answeredTemplates.add(this.cluster.origins.get(name).template);
      this.matcher.appAnswered(poolPod, this.now);
    }
  }

  /** Another leader, whom this one has not heard of, grants a ticket. */
  rivalGrant(n) {
    const name = pick(this.pods.keys(), n);
    if (name) this.grant(name, ticket(++this.serial, this.settings), this.pods.get(name));
  }

  /** The other tenant's first visitor comes, or leaves again. */
  tenantWrites(n) {
    const name = pick(this.basePods(), n);
    if (!name) return;
    const [held] = ticketsOn(this.pods.get(name));
    const changes =
      held?.user === 'tenant'
        ? [{ kind: 'end', uid: held.uid, reason: 'released' }]
        : granting(ticket(++this.serial, TENANT, { user: 'tenant' }));
    const next = written(this.pods.get(name), TENANT, changes, this.now);
    if (ticketsOn(next).some(({ user }) => user === 'tenant')) this.seen.tenantGrants++;
    this.cluster.store(name, next);
  }

  /** Someone copies a holder's Pod with its ledger. */
  copyPod(n) {
    const original = this.pods.get(pick(this.holders.values(), n)?.pod);
    if (!original) return;
    this.seen.copies++;
    this.cluster.add('base', this.now, {
      'ticketpool.dev/tickets': original.metadata.annotations['ticketpool.dev/tickets'],
    });
  }

  podEvent(n, kind) {
    const name = pick(this.pods.keys(), n);
    if (name) this.happen(name, kind);
  }

  /** Occupied Pods are hit more often. The control plane evicts a dead node's Pods, but only minutes later. */
  loseNode(n, evicted) {
    const occupied = [...this.holders.values()].map((holder) => holder.pod);
    const name = pick([...occupied, ...occupied, ...this.pods.keys()], n);
    this.happen(name, 'nodeDies');
    if (evicted) this.happen(name, 'delete');
  }

  /** The Deployment starts a Pod of the present template. Its outdated ones stay. */
  addBasePod() {
    this.cluster.add('base', this.now);
  }

  setCluster(change) {
    Object.assign(this.cluster, change);
  }

  edit(change, newTemplate?: 'working' | 'flapping') {
    const spec = { ...this.settings.spec, ...change };
    this.pool.settings = pool({ ...spec, ticketsPerPod: spec.podReuse === 'Never' ? 1 : spec.ticketsPerPod });
    this.pool.admitting = !spec.paused;
    if (newTemplate) [this.cluster.template, this.pool.room] = [this.cluster.template + 1, {}];
    if (newTemplate === 'flapping') this.cluster.flapping.add(this.cluster.template);
    const rules = { spec: this.settings.spec, open: !spec.paused, templateHash: `v${this.cluster.template}` };
    this.matcher.configure(rules, this.now);
    for (const name of this.cache.keys()) this.tell(name);
    this.matcher.dispatch(this.now);
  }

  pass(ms) {
    this.now += ms;
    for (const land of this.inFlight.splice(0)) land();
    for (const [name, uids] of this.closing.splice(0)) {
      if (this.cluster.hung.has(name)) {
        this.leftHung.add(name);
        this.seen.hungPodsLeft++;
      }
      this.matcher.closed(name, uids, this.now);
    }
    this.answerChecks();
    this.matcher.tick(this.now);
    for (const name of [...this.deferred.keys()]) this.write(name, []);
    for (const [uid, holder] of this.holders) {
      const { idleSince, pod: name } = holder;
      if (isOverdue(this.pods.get(name), this.now)) {
        this.seen.overdueTickets++;
        this.holders.delete(uid);
        continue;
      }
      const here = { used: true, idleMs: this.now - (idleSince ?? this.now), inactiveMs: 0 };
      const elsewhere = { used: false, idleMs: this.now - T0, inactiveMs: this.now - T0 };
      if (nextExpiry(limitsOf(holder, this.settings.spec.session), [elsewhere, here]).inMs > 0) continue;
      expect(this.now - idleSince).toBeGreaterThanOrEqual(isOfProgram(holder) ? 5000 : 30_000);
      this.seen.expiries++;
      this.end(uid, 'idle');
    }
    for (const name of [...this.matcher.pods.keys()]) this.write(name, [{ kind: 'tidy' }]);
    this.scale();
  }

  catchUp() {
    this.lagging = this.slow = false;
    for (const name of new Set([...this.pods.keys(), ...this.cache.keys()])) this.sync(name);
  }

  /** Time in which nothing new goes wrong: healthy Pods get ready, the others flap or stay dead, and visitors poll. */
  passQuietly(ms) {
    for (const name of [...this.pods.keys()]) {
      const crashes = !this.cluster.isHealthy(name) && isReady(this.pods.get(name));
      this.happen(name, crashes ? 'restart' : 'ready');
    }
    for (const visitor of [...this.waiting.values()]) this.ask(visitor);
    this.pass(ms);
    this.checkHolders();
  }

  /** Promise 5: after 30 quiet seconds, a visitor still waits only if there is no room, and the status says why. */
  checkNobodyWaitsInVain() {
    this.catchUp();
    const { ticketsPerPod, maxScaledPods } = this.settings.spec;
    // More than the pool can hold, so that it must use all the room that it has.
    for (let n = 0; n <= (this.pods.size + maxScaledPods) * ticketsPerPod; n++) this.arrive(true);
    let roomForMs = 0;
    for (let ms = 0; this.waiting.size > 0 && (ms < 30_000 || roomForMs > 0); ms += QUIET_STEP_MS) {
      assert.ok(ms < 600_000, 'Room comes and goes for ever, and the visitor never gets it');
      this.passQuietly(QUIET_STEP_MS);
      const room = this.waiting.size > 0 && roomIn(this.cluster, this.settings.spec, this.now);
      roomForMs = room ? roomForMs + QUIET_STEP_MS : 0;
      if (roomForMs >= 30_000) assert.fail(`A visitor waits although there is ${room}:\n${this.describe()}`);
    }
    if ([...this.waiting.values()].every(({ entry }) => entry.offer)) return;
    const { conditions } = statusOf(this.pool.snapshot(this.now), undefined);
    const reasons = conditions.filter(({ type, status }) => (type === 'Ready') !== (status === 'True'));
    assert.notDeepEqual(
      reasons,
      [],
      `A visitor waits, and the status says that all is well:\n${this.describe()}`,
    );
    this.seen.explainedWaits++;
  }

  degraded() {
    return statusOf(this.pool.snapshot(this.now), undefined).conditions.find(
      ({ type }) => type === 'Degraded',
    )!;
  }

  /** The product's view of each Pod, for the message of a failure. */
  private describe() {
    const lines = this.pool.pods.map(
      ({ state, facts: { name, templateHash, tickets, ready, runProblem = '' } }) =>
        `${name} ${templateHash} ${state}, ready: ${ready}, ${tickets.length} tickets ${runProblem}`,
    );
    return [...lines, `template v${this.cluster.template}, proven ${this.matcher.rollout.provenHash}`].join(
      '\n',
    );
  }

  roleOf(name) {
    return this.cluster.origins.get(name).role;
  }

  /** Promises 2 and 3: whoever has not left still has their ticket, on their Pod, under their secret. */
  checkHolders() {
    for (const [uid, holder] of this.holders) {
      const stored = ticketsOn(this.pods.get(holder.pod)).find((one) => one.uid === uid);
      assert.equal(stored?.hash, holder.hash);
      assert.equal(stored.terms.address.port, holder.terms.address.port);
    }
    const uids = [...this.pods.values()].flatMap(ticketsOn).map(({ uid }) => uid);
    assert.equal(new Set(uids).size, uids.length);
  }

  ask(visitor) {
    const { entry } = visitor;
    visitor.polledAt = this.now;
    visitor.offeredAt = undefined;
    this.matcher.polled(entry, this.now, this.now);
    const { offer } = entry;
    if (!offer || offer.claimed) return;
    offer.claimed = true;
    const terms = this.pool.termsOn(offer.pod);
    const granted = ticket(++this.serial, this.settings, {
      place: entry.place.id,
      terms: visitor.isProgram ? { ...terms, address: { ...terms.address, mode: 'Connection' } } : terms,
    });
    this.send(() => {
      if (this.grant(offer.pod, granted)) return;
      visitor.offeredAt = undefined;
      this.matcher.claimFailed(entry, 100, this.now);
    });
  }

  private send(write) {
    if (!this.slow) return write();
    this.seen.slowWrites++;
    this.inFlight.push(write);
  }

  private basePods() {
    return [...this.pods.keys()].filter((name) => this.roleOf(name) === 'base');
  }

  private happen(name, kind) {
    if (!this.pods.has(name) || (kind !== 'delete' && !this.cluster.isAlive(name))) return;
    const endsSessions =
      ['restart', 'reboot', 'fail'].includes(kind) ||
      (kind === 'delete' && !this.cluster.onDeadNode.has(name));
    if (endsSessions) for (const { uid } of ticketsOn(this.pods.get(name))) this.holders.delete(uid);
    if (kind === 'delete') this.cluster.delete(name, this.now);
    else this.cluster.happen(name, kind, this.now);
  }

  /** Promise 4. One who let an offer pass is not present until they ask again. */
  private checkOrder(entry) {
    for (const other of this.waiting.values()) {
      const present = other.socket || this.now - other.polledAt < 10_000;
      const passedOver = present && !other.entry.offer && !(this.now - other.offeredAt >= 30_000);
      if (passedOver) assert.ok(other.entry.place.arrival > entry.place.arrival, 'offered out of order');
    }
    const visitor = this.waiting.get(entry.place.id);
    expect(visitor.socket || this.now - visitor.polledAt < 10_000).toBe(true);
    visitor.offeredAt = this.now;
  }

  /** Promise 5: once a visitor has left a hung Pod, nobody is sent there. */
  private checkAnswers(name) {
    const knownToAnswer = this.answeredTemplates.has(this.cluster.origins.get(name).template);
    const isHung = this.cluster.hung.has(name) && this.leftHung.has(name);
    assert.ok(!(knownToAnswer && isHung), `A slot on the hung Pod ${name} is on offer`);
  }

  private grant(name, granted, asSeen?) {
    const before = this.pods.get(name);
    const usedBefore = before && ledgerOf(before) !== undefined;
    if (!this.write(name, [{ kind: 'grant', ticket: granted }], asSeen)) return false;
    // Promise 1.
    expect(ticketsOn(this.pods.get(name)).length).toBeLessThanOrEqual(this.settings.spec.ticketsPerPod);
    if (this.settings.spec.podReuse === 'Never') expect(usedBefore).toBe(false);
    this.holders.set(granted.uid, { ...granted, pod: name });
    this.seen.grants++;
    if (isOfProgram(granted)) this.programs.seated++;
    if (this.cluster.origins.get(name).template !== this.cluster.template) this.seen.outdatedGrants++;
    return true;
  }

  private end(uid, reason) {
    const { pod: name } = this.holders.get(uid);
    this.sync(name);
    if (this.write(name, [{ kind: 'end', uid, reason }])) this.holders.delete(uid);
  }

  /** As the controller does, shows a refusal until the same kind of write works again. */
  private isRefused(verb, refusal: unknown = this.cluster.refuses === verb) {
    const reason = verb === 'create' ? 'PodCreateFailed' : 'WriteFailed';
    this.pool.report(verb, refusal ? { reason, message: 'refused' } : undefined);
    if (refusal) this.seen.refusals++;
    return !!refusal;
  }

  /** Whether `changes` were stored. The Pod's deferred endings go with them. */
  private write(name, changes, rivalView?) {
    const endings = (!rivalView && this.deferred.get(name)) || [];
    if (!rivalView) this.deferred.delete(name);
    const accepted = this.store(name, [...endings, ...changes], rivalView);
    for (const ending of endings) {
      const [holder, poolPod] = [this.holders.get(ending.uid), this.matcher.pods.get(name)];
      if (accepted.has(ending)) this.holders.delete(ending.uid);
      else if (poolPod) this.matcher.setVacated(poolPod, holder ?? ending, false, this.now);
    }
    if (endings.length > 0 && changes[0]?.kind === 'grant' && accepted.has(changes[0]))
      this.programs.sharedPatches++;
    return changes.some((change) => accepted.has(change));
  }

  /** As the API server does, it takes a patch only for the Pod's present version. */
  private store(name, changes, rivalView?): ReadonlySet<unknown> {
    const object = rivalView ?? this.cache.get(name);
    if (!object) return new Set();
    const { patch, accepted } = planLedgerWrite(object, this.settings, changes, this.now);
    if (patch && this.isRefused('patch')) return new Set();
    if (patch && patch.metadata.resourceVersion !== this.pods.get(name)?.metadata.resourceVersion) {
      this.seen.conflicts++;
      this.sync(name);
      return this.store(name, changes);
    }
    if (patch) this.cluster.store(name, patched(object, patch));
    if (patch && !rivalView) this.sync(name);
    return accepted;
  }

  private scale() {
    for (const { pod: poolPod, why } of this.pool.plan(this.now).remove) {
      const { name } = poolPod.facts;
      expect(this.roleOf(name)).toBe('scaled');
      if (this.isRefused('delete')) continue;
      if (this.cache.get(name) === this.pods.get(name)) {
        expect(ticketsOn(this.pods.get(name))).toEqual([]);
        this.seen.removals++;
        if (why === 'displaced') this.pool.room = { ...this.pool.room, madeRoom: true };
        this.cluster.delete(name, this.now);
      }
      this.sync(name);
    }
    const { add, addNow, replace } = this.pool.plan(this.now);
    const { template } = this.cluster;
    if (add + replace.length === 0) this.noteCreate(undefined);
    const wanted = [...Array(addNow).fill(undefined), ...replace.map(({ facts }) => facts.name)];
    // A create that is in flight while the template changes would make a Pod of the earlier one.
    for (const replaces of wanted)
      this.send(() => template === this.cluster.template && this.create(replaces));
    if (wanted.length > 0 && !this.slow) this.checkCap();
  }

  private noteCreate(refusedBy) {
    this.pool.room = { ...this.pool.room, refusedBy };
    return this.isRefused('create', refusedBy ?? false);
  }

  private create(replaces) {
    if (this.noteCreate(this.cluster.refusalOfCreate(this.now))) return;
    if (replaces) {
      this.seen.successors++;
      this.cluster.succeeded.add(replaces);
    }
    this.sync(this.cluster.add('scaled', this.now, replaces && { 'ticketpool.dev/replaces': replaces }));
  }

  /** Only the first Pod of a template may exceed the cap, or one Pod while aged ones are replaced. */
  private checkCap() {
    if (this.pool.room.refusedBy) return;
    const { maxScaledPods, maxPodAgeSeconds } = this.settings.spec;
    const scaled = [...this.cache]
      .filter(
        ([name, one]) =>
          this.roleOf(name) === 'scaled' && !one.metadata.deletionTimestamp && one.status.phase !== 'Failed',
      )
      .map(([name]) => this.cluster.origins.get(name));
    const current = scaled.filter(({ template }) => template === this.cluster.template);
    if (current.length > 1)
      expect(scaled.length).toBeLessThanOrEqual(maxScaledPods + (maxPodAgeSeconds ? 1 : 0));
  }

  private sync(name) {
    if (this.pods.has(name)) this.cache.set(name, this.pods.get(name));
    else this.cache.delete(name);
    this.tell(name);
    this.matcher.dispatch(this.now);
  }

  private tell(name) {
    const object = this.cache.get(name);
    const deployment: any = { metadata: {}, spec: { selector: EVERY_POD } };
    const candidates = [this.settings, TENANT].map((settings) => ({ settings, deployment }));
    const { winner, role } = (object && findPodOwner(object, candidates)) ?? {};
    if (winner?.settings.uid !== POOL_UID) return void this.matcher.removePod(name, this.now);
    const { template } = this.cluster.origins.get(name);
    const version = template === this.cluster.template ? 'current' : 'outdated';
    const membership = { role, version, templateHash: `v${template}`, minReadyMs: MIN_READY_MS } as const;
    const ended = this.matcher.setPod(factsOf(object, this.settings.terms.backend, membership), this.now);
    if (ended.length > 0) this.closing.push([name, ended.map(({ uid }) => uid)]);
  }
}
