import { afterEach, expect, jest } from '@jest/globals';
import { Leases } from '../../src/kube/store.js';
import { eventually } from '../support/eventually.js';
import { MovableClock } from '../support/movable-clock.js';
import { backend, scenario } from '../support/scenario.js';
import type { Visitor } from '../support/visitor.js';

const realNow = Date.now.bind(Date);
const BROWSER = 'a'.repeat(32);

/** Only an operator in this process is affected, and only its wall clock: timers and Leases run as before. */
function shiftClock(seconds: number) {
  jest.spyOn(Date, 'now').mockImplementation(() => realNow() + seconds * 1000);
}

afterEach(() => void jest.restoreAllMocks());

function askAsTab(tab: Visitor, browser = BROWSER) {
  const body = JSON.stringify({ place: tab.place, browser });
  return tab.request('POST', '_ticket', { 'content-type': 'application/json' }, body);
}

const placeId = (token: string) => token.split('.')[1];

scenario('the tabs of one browser share one place, and then one ticket', async (world) => {
  const pool = await world.serve({ ticketsPerPod: 2, routing: { mode: 'Cookie' } });
  const holders = await pool.hold(2);
  // Each tab has a cookie jar of its own, as if its requests had left before the other's cookie came.
  const [first, stranger, second] = await pool.queue(3);
  const sharedPlace = first.place!;
  for (const tab of [second, first, second, pool.visitor()]) tab.place = (await askAsTab(tab)).json.place;
  expect(placeId(second.place!)).toBe(placeId(sharedPlace));
  expect((await askAsTab(pool.visitor())).json).toMatchObject({ position: 1 });
  await pool.until({ waiting: 2 });

  await stranger.ask();
  await Promise.all(holders.map((holder) => holder.leave()));
  const cookies = [await askAsTab(first), await askAsTab(second)].map((reply) => reply.headers['set-cookie']);
  expect(cookies[0]).toHaveLength(1);
  expect(cookies[1]).toEqual(cookies[0]);
  await (await stranger.enter()).visit();

  // The place alone, which addresses and logs may show, gives nobody else the ticket.
  const copycat = Object.assign(pool.visitor(), { place: sharedPlace });
  expect((await askAsTab(copycat, 'b'.repeat(32))).status).toBe(202);
  // Nor does a ticket that was given back come again.
  await (await first.enter()).leave();
  expect((await askAsTab(second)).status).toBe(202);
});

if (backend === 'memory') {
  scenario(
    'in a full queue, absent places give way to a newcomer, and an Event names the remedy',
    async (world) => {
      const pool = await world.serve({ queue: { maxLength: 3 } });
      await pool.hold(1);
      const [stays, oldest, younger] = await pool.queue(3);
      await stays.watch();
      expect((await pool.visitor().ask()).json.reason).toBe('QueueFull');
      await world.fastForward(11);
      const newcomer = pool.visitor();
      await eventually(async () => expect((await newcomer.ask()).json).toMatchObject({ position: 3 }), 5000);
      expect((await younger.ask()).json).toMatchObject({ position: 2 });
      expect((await oldest.ask()).json.reason).toBe('QueueFull');
      expect((await stays.ask()).json).toMatchObject({ position: 1 });
      const { type, message } = await pool.event('QueueFull');
      expect([type, message]).toEqual(['Warning', expect.stringContaining('queue.maxPerClient')]);
    },
  );

  scenario('a visitor whose place ran out is told so, once', async (world) => {
    const pool = await world.serve();
    await pool.hold(1);
    const [sleeper] = await pool.queue(1);
    expect((await sleeper.ask()).json.placeRanOut).toBeUndefined();
    const awake = pool.visitor();
    await awake.ask();
    await awake.watch();
    shiftClock(125);
    await eventually(() => expect(awake.positions.at(-1)).toBe(1));
    expect((await sleeper.ask()).json).toMatchObject({ position: 2, placeRanOut: true });
    expect((await sleeper.ask()).json.placeRanOut).toBeUndefined();
  });

  scenario('a tab that keeps its socket and never claims its offer loses its place', async (world) => {
    const pool = await world.serve();
    const [holder] = await pool.hold(1);
    const [frozen] = await pool.queue(1);
    const watch = await frozen.watch();
    await holder.leave();
    await eventually(() => expect(watch.offered).toBe(true));
    shiftClock(31);
    await pool.hold(1);
    const newcomer = pool.visitor();
    expect((await newcomer.ask()).json).toMatchObject({ position: 2 });
    shiftClock(31 + 91);
    await eventually(async () => expect((await newcomer.ask()).json).toMatchObject({ position: 1 }), 5000);
  });

  scenario('a newcomer overtakes nobody when the last leader had its clock 30 s ahead', async (world) => {
    const pool = await world.serve();
    const [holder] = await pool.hold(1);
    shiftClock(30);
    const [early] = await pool.queue(1);
    await world.operator.stop();
    shiftClock(0);
    await world.operator.start();
    const late = pool.visitor();
    await eventually(async () => expect((await late.ask()).status).toBe(202));
    await early.ask();
    await holder.leave();
    expect([(await late.ask()).status, (await early.ask()).status]).toEqual([202, 201]);
  });

  scenario(
    "a replica whose clock is 130 s ahead takes the others' places, and keeps their order when it leads",
    async (world) => {
      const pool = await world.serve();
      const [holder] = await pool.hold(1);
      const clock = Object.assign(new MovableClock(), { now: () => world.clock.now() + 130_000 });
      const ahead = await world.addReplica({ clock });
      await world.fastForward(3);
      await eventually(async () => {
        const lease = await world.store.get(Leases, { namespace: world.namespace, name: 'ticketpool' });
        const shared = Date.parse(lease!.metadata.annotations!['ticketpool.dev/shared-time']);
        expect(shared).toBeGreaterThan(world.clock.now() + 120_000);
      });

      const [first, second, third] = await pool.queue(3);
      for (const visitor of [holder, first, second, third]) visitor.via = () => ahead.host;
      await world.operator.stop();
      await world.leader([ahead]);
      for (const visitor of [third, second, first]) await visitor.ask();
      const positions = await Promise.all(
        [first, second, third].map(async (one) => (await one.ask()).json.position),
      );
      expect(positions).toEqual([1, 2, 3]);
    },
  );
}
