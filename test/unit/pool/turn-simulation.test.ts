import { expect, test } from '@jest/globals';
import fc from 'fast-check';
import assert from 'node:assert/strict';
import { PoolState } from '../../../src/controller/leading/pool-state.js';
import { factsOf } from '../../../src/pool/pods/pod-facts.js';
import { Turns } from '../../../src/pool/tickets/turns.js';
import { granting, hex, patched, pod, pool, READY, T0, ticket, written } from './fixtures.js';

const TICK_MS = 1000;
const POD_START_MS = 6000;
const CLOSING_MS = 4000;

/**
 * One pool under changing leaders, with Pods that are slow to start and slots that are slow to close. It judges each
 * ending by its own record of who waits, who holds, and what countdown each holder was shown.
 */
class TurnSimulation {
  readonly seen = { ended: 0, calledOff: 0, warnedAtFailover: 0 };
  /** By place id. A visitor is present while their socket is open. */
  readonly waiting = new Map();
  private now = T0;
  private serial = 0;
  private readonly settings;
  private readonly pods = new Map();
  /** By uid, oldest first. */
  private readonly holders = new Map();
  private closing: any[] = [];
  private leader!: PoolState;
  private turns!: Turns;

  constructor(
    spec,
    private readonly basePods,
  ) {
    this.settings = pool({ ...spec, ticketsPerPod: spec.podReuse === 'Never' ? 1 : spec.ticketsPerPod });
    this.failover();
    for (let count = 0; count < basePods; count++) this.addPod('base');
  }

  get capacity() {
    const { podReuse, maxScaledPods, ticketsPerPod } = this.settings.spec;
    return (maxScaledPods + (podReuse === 'Never' ? 0 : this.basePods)) * ticketsPerPod;
  }

  arrive() {
    const place = { id: hex(++this.serial), arrival: this.serial, client: 'c' };
    this.waiting.set(place.id, place);
    this.enter(place);
  }

  /** A visitor gives up, or merely hangs up and leaves an absent place behind. */
  stopWaiting(n, givesUp) {
    const id = [...this.waiting.keys()][n % this.waiting.size];
    const entry = this.leader.matcher.queue.get(id);
    if (!entry) return;
    this.waiting.delete(id);
    if (givesUp) this.leader.matcher.leave(entry, this.now);
    else this.leader.matcher.setWatched(entry, false, this.now);
  }

  leave(n) {
    const uid = [...this.holders.keys()][n % this.holders.size];
    if (uid) this.end(uid, 'released');
  }

  /** The new leader has only the Pods and the places. */
  failover() {
    this.leader = Object.assign(new PoolState(this.settings, { offered() {}, left() {} }), {
      admitting: true,
      template: {} as any,
    });
    this.turns = new Turns();
    this.closing = [];
    for (const holder of this.holders.values()) {
      if (holder.warnedAt) this.seen.warnedAtFailover++;
      holder.warnedAt = undefined;
    }
    this.leader.matcher.configure({ spec: this.settings.spec, open: true, templateHash: 'v1' }, this.now);
    for (const name of this.pods.keys()) this.show(name);
    for (const place of this.waiting.values()) this.enter(place);
  }

  pass(seconds) {
    for (const until = this.now + seconds * 1000; this.now < until;) {
      this.now += TICK_MS;
      for (const { name, uids, at } of this.closing)
        if (at === this.now) this.leader.matcher.closed(name, uids, this.now);
      this.leader.matcher.tick(this.now);
      this.reviewTurns();
      this.scale();
      for (const id of this.waiting.keys()) this.claim(id);
    }
  }

  private reviewTurns() {
    const { spec } = this.settings;
    const { now, leader } = this;
    const input = { spec, pods: leader.pods, hasTemplate: true, now };
    const { changed, over } = this.turns.review(input, leader.plan(now).unserved);
    for (const uid of changed.filter((one) => this.holders.has(one))) {
      const isWarned = this.turns.endsAt(uid) < Infinity;
      this.holders.get(uid).warnedAt = isWarned ? now : undefined;
      if (!isWarned) this.seen.calledOff++;
    }
    for (const { uid } of over.map((held) => held.ticket)) {
      const { start, warnedAt } = this.holders.get(uid);
      const room = this.capacity - this.holders.size;
      assert.ok(
        this.waiting.size > room,
        `A turn ended with ${this.waiting.size} waiting and room for ${room}`,
      );
      assert.ok(now - start >= spec.session.turnSeconds * 1000, 'A turn ended before its guarantee');
      assert.ok(now - warnedAt >= spec.session.warningSeconds * 1000, 'A turn ended before its full warning');
      const [oldest] = this.holders.values();
      assert.equal(start, oldest.start, 'A turn ended before an older one');
      this.seen.ended++;
      this.end(uid, 'turn-over');
    }
  }

  private scale() {
    const { add, remove } = this.leader.plan(this.now);
    for (const { name } of remove.map((removal) => removal.pod.facts)) {
      this.pods.delete(name);
      this.leader.matcher.removePod(name, this.now);
    }
    for (let count = 0; count < add; count++) this.addPod('scaled');
    for (const [name, { object, readyAt }] of this.pods)
      if (readyAt === this.now) this.store(name, patched(object, { status: READY }));
  }

  private enter(place) {
    this.leader.matcher.setWatched(this.leader.matcher.enter(place, this.now), true, this.now);
  }

  private claim(id) {
    const name = this.leader.matcher.queue.get(id)?.offer?.pod;
    if (!name) return;
    const granted = ticket(++this.serial, this.settings, { start: this.now, place: id });
    this.waiting.delete(id);
    this.holders.set(granted.uid, { name, start: this.now });
    this.write(name, granting(granted));
  }

  private end(uid, reason) {
    this.write(this.holders.get(uid).name, [{ kind: 'end', uid, reason }]);
    this.holders.delete(uid);
  }

  private addPod(role) {
    const name = `pod-${++this.serial}`;
    this.pods.set(name, { role, readyAt: this.now + POD_START_MS });
    this.store(name, pod(name, { status: { conditions: [] } }));
  }

  private write(name, changes) {
    this.store(name, written(this.pods.get(name).object, this.settings, changes, this.now));
  }

  private store(name, object) {
    this.pods.get(name).object = object;
    this.show(name);
  }

  private show(name) {
    const { object, role } = this.pods.get(name);
    const facts = factsOf(object, this.settings.terms.backend, { role, version: 'current' });
    const uids = this.leader.matcher.setPod(facts, this.now).map(({ uid }) => uid);
    if (uids.length > 0) this.closing.push({ name, uids, at: this.now + CLOSING_MS });
    this.leader.matcher.dispatch(this.now);
  }
}

const specs = fc.record({
  ticketsPerPod: fc.integer({ min: 1, max: 2 }),
  spareTickets: fc.nat(1),
  maxScaledPods: fc.integer({ min: 1, max: 2 }),
  cooldownSeconds: fc.nat(5),
  podReuse: fc.constantFrom('Always', 'Always', 'Never'),
  session: fc.record({ turnSeconds: fc.constantFrom(1, 10, 25), warningSeconds: fc.constantFrom(1, 8, 20) }),
});
const step = (weight, name, ...args) => ({ weight, arbitrary: fc.tuple(fc.constant(name), ...args) });
const steps = fc.oneof(
  step(8, 'arrive'),
  step(6, 'stopWaiting', fc.nat(50), fc.boolean()),
  step(2, 'leave', fc.nat(50)),
  step(2, 'failover'),
  step(8, 'pass', fc.constantFrom(1, 2, 5, 15)),
);

test('no turn ends while nobody needs it, before its guarantee or before its full warning, across failovers', () => {
  const total = { ended: 0, calledOff: 0, warnedAtFailover: 0 };
  fc.assert(
    fc.property(
      specs,
      fc.nat(1),
      fc.array(steps, { minLength: 30, maxLength: 60 }),
      (spec, basePods, history) => {
        const world = new TurnSimulation(spec, basePods);
        for (const [name, ...args] of history) world[name](...args);
        // Nobody leaves from here on, so turns alone must seat all. A round has a lapsed offer's 30 s to spare.
        const roundSeconds = spec.session.turnSeconds + spec.session.warningSeconds + 45;
        for (let rounds = world.waiting.size + 1; rounds > 0 && world.waiting.size > 0; rounds--)
          world.pass(roundSeconds);
        assert.equal(world.waiting.size, 0, 'Somebody waits for ever');
        for (const [what, count] of Object.entries(world.seen)) total[what] += count;
      },
    ),
    { seed: 1, numRuns: 120 },
  );
  // The histories must reach what the rules are about.
  expect(Object.entries(total).filter(([, count]) => count <= 20)).toEqual([]);
});
