import { expect } from '@jest/globals';
import assert from 'node:assert/strict';
import { planLedgerWrite } from '../../../src/pool/ledger/plan-write.js';
import { ledgerOf } from '../../../src/pool/ledger/format.js';
import { factsOf, hasCrashed } from '../../../src/pool/pods/pod-facts.js';
import { nextExpiry } from '../../../src/pool/tickets/expiry.js';
import { planScaling } from '../../../src/pool/pods/plan-scaling.js';
import { SlotMatcher } from '../../../src/pool/queue/slot-matcher.js';
import { hex, patched, pod, pool, READY, T0, ticket } from './fixtures.js';

const ticketsOn = (object) => (object && ledgerOf(object)?.tickets) ?? [];
function pick(items, n) {
  const all = [...items];
  return all[n % Math.max(1, all.length)];
}

/**
 * The rules of src/pool, joined as the controller joins them, on a cluster whose cache may lag and where a second
 * leader may write. It keeps its own record of visitors, and checks the four promises at every step.
 */
export class Simulation {
  now = T0;
  settings;
  template = 1;
  /** The truth, by Pod name. */
  readonly pods = new Map();
  readonly matcher: SlotMatcher;
  readonly waiting = new Map();
  readonly holders = new Map();
  readonly seen = { granter: 0, removals: 0, expiries: 0, conflicts: 0 };
  lagging = false;
  private readonly cache = new Map();
  private readonly origins = new Map();
  private closing: [string, string[]][] = [];
  private serial = 0;

  constructor(spec, basePods) {
    this.settings = pool(spec);
    this.matcher = new SlotMatcher(this.rules(), {
      offered: (entry) => this.checkOrder(entry),
      left: (entry) => void this.waiting.delete(entry.place.id),
    });
    for (let n = 0; n < basePods; n++) this.addPod('base');
  }

  arrive(socket) {
    const place = { id: hex(++this.serial), arrival: this.serial, client: 'c' };
    const visitor = {
      socket,
      polledAt: this.now,
      offeredAt: undefined,
      entry: this.matcher.enter(place, this.now),
    };
    this.waiting.set(place.id, visitor);
    if (socket) this.matcher.setWatched(visitor.entry, true, this.now);
    this.ask(visitor);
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

  /** Another leader, whom this one has not heard of, grants a ticket. */
  rivalGrant(n) {
    const name = pick(this.pods.keys(), n);
    if (name) this.grant(name, ticket(++this.serial, this.settings), this.pods.get(name));
  }

  podEvent(n, kind) {
    const name = pick(this.pods.keys(), n);
    const object = this.pods.get(name);
    if (!object || object.status.phase === 'Failed') return;
    const restartCount = (object.status.containerStatuses?.[0].restartCount ?? 0) + 1;
    const status = {
      ready: READY,
      unready: { conditions: [] },
      restart: { containerStatuses: [{ name: 'app', restartCount }] },
      fail: { phase: 'Failed' },
    }[kind];
    if (kind !== 'ready' && kind !== 'unready')
      for (const { uid } of ticketsOn(object)) this.holders.delete(uid);
    this.store(name, status && patched(object, { status }));
  }

  edit(change, newTemplate = false) {
    const spec = { ...this.settings.spec, ...change };
    this.settings = pool({ ...spec, ticketsPerPod: spec.podReuse === 'Never' ? 1 : spec.ticketsPerPod });
    if (newTemplate) this.template++;
    this.matcher.configure(this.rules(), this.now);
    for (const name of this.cache.keys()) this.tell(name);
    this.matcher.dispatch(this.now);
  }

  pass(ms) {
    this.now += ms;
    for (const [name, uids] of this.closing.splice(0)) this.matcher.closed(name, uids, this.now);
    this.matcher.tick(this.now);
    for (const [uid, { idleSince }] of this.holders) {
      const here = { used: true, idleMs: this.now - (idleSince ?? this.now), inactiveMs: 0 };
      const elsewhere = { used: false, idleMs: this.now - T0, inactiveMs: this.now - T0 };
      if (nextExpiry(this.settings.spec.session, [elsewhere, here]).inMs > 0) continue;
      expect(this.now - idleSince).toBeGreaterThanOrEqual(30_000);
      this.seen.expiries++;
      this.end(uid, 'idle');
    }
    for (const [name, object] of this.cache) if (hasCrashed(object)) this.write(name, [{ kind: 'tidy' }]);
    this.scale();
  }

  catchUp() {
    this.lagging = false;
    for (const name of new Set([...this.pods.keys(), ...this.cache.keys()])) this.sync(name);
  }

  plan() {
    const { spec } = this.settings;
    return planScaling({
      spec,
      admitting: !spec.paused,
      deleting: false,
      pods: [...this.matcher.pods.values()],
      waiting: this.matcher.queue.waiting,
      hasTemplate: true,

      expectedBasePods: 0,
      startTimeoutMs: 600_000,
      now: this.now,
    });
  }

  roleOf(name) {
    return this.origins.get(name).role;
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
    if (!entry.offer) return;
    entry.offer.claimed = true;
    const granted = ticket(++this.serial, this.settings, { place: entry.place.id });
    if (this.grant(entry.offer.pod, granted)) return;
    visitor.offeredAt = undefined;
    this.matcher.claimFailed(entry, 100, this.now);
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

  private grant(name, granted, asSeen?) {
    const before = this.pods.get(name);
    const usedBefore = before && ledgerOf(before) !== undefined;
    if (!this.write(name, [{ kind: 'grant', ticket: granted }], asSeen)) return false;
    // Promise 1.
    expect(ticketsOn(this.pods.get(name)).length).toBeLessThanOrEqual(this.settings.spec.ticketsPerPod);
    if (this.settings.spec.podReuse === 'Never') expect(usedBefore).toBe(false);
    this.holders.set(granted.uid, { ...granted, pod: name });
    this.seen.granter++;
    return true;
  }

  private end(uid, reason) {
    const { pod: name } = this.holders.get(uid);
    this.holders.delete(uid);
    this.sync(name);
    this.write(name, [{ kind: 'end', uid, reason }]);
  }

  /** As the API server does, it takes a patch only for the Pod's present version. */
  private write(name, changes, rivalView?) {
    const object = rivalView ?? this.cache.get(name);
    if (!object) return false;
    const { patch, accepted } = planLedgerWrite(object, this.settings, changes, this.now);
    if (patch && patch.metadata.resourceVersion !== this.pods.get(name)?.metadata.resourceVersion) {
      this.seen.conflicts++;
      this.sync(name);
      return this.write(name, changes);
    }
    if (patch) this.store(name, patched(object, patch));
    if (patch && !rivalView) this.sync(name);
    return accepted.size > 0;
  }

  private scale() {
    for (const { pod: poolPod } of this.plan().remove) {
      const { name } = poolPod.facts;
      expect(this.roleOf(name)).toBe('scaled');
      if (this.cache.get(name) === this.pods.get(name)) {
        expect(ticketsOn(this.pods.get(name))).toEqual([]);
        this.seen.removals++;
        this.pods.delete(name);
      }
      this.sync(name);
    }
    const plan = this.plan();
    const add = Math.max(0, plan.add - plan.remove.length);
    for (let n = 0; n < add; n++) this.addPod('scaled');
    if (add === 0) return;
    const scaled = [...this.cache.keys()].filter((name) => this.roleOf(name) === 'scaled');
    const current = scaled.filter((name) => this.origins.get(name).template === this.template);
    if (current.length > 1) expect(scaled.length).toBeLessThanOrEqual(this.settings.spec.maxScaledPods);
  }

  private addPod(role) {
    const name = `${role}-${++this.serial}`;
    this.origins.set(name, { role, template: this.template });
    this.pods.set(name, pod(name, role === 'base' ? {} : { status: { conditions: [] } }));
    this.sync(name);
  }

  private store(name, object) {
    if (object) this.pods.set(name, object);
    else this.pods.delete(name);
    if (!this.lagging) this.sync(name);
  }

  private sync(name) {
    if (this.pods.has(name)) this.cache.set(name, this.pods.get(name));
    else this.cache.delete(name);
    this.tell(name);
    this.matcher.dispatch(this.now);
  }

  private tell(name) {
    const object = this.cache.get(name);
    if (!object) return void this.matcher.removePod(name, this.now);
    const { role, template } = this.origins.get(name);
    const version = role === 'base' ? 'unknown' : template === this.template ? 'current' : 'outdated';
    const ended = this.matcher.setPod(
      factsOf(object, this.settings.terms.backend, {
        role,
        version,
        templateHash: role === 'base' ? undefined : `v${template}`,
      }),
      this.now,
    );
    if (ended.length > 0) this.closing.push([name, ended.map(({ uid }) => uid)]);
  }

  private rules() {
    return { spec: this.settings.spec, open: !this.settings.spec.paused, templateHash: `v${this.template}` };
  }
}
