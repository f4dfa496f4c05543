/** Each earlier release and today's code, one after the other and side by side. Every change must keep these green. */
import { afterAll, beforeAll, describe, expect, test } from '@jest/globals';
import { once } from 'node:events';
import { Events } from '../../src/kube/store.js';
import { startControlPlane, type ControlPlane } from '../control-plane/control-plane.js';
import { assertUndisturbed, holdersVia, queueVia, via } from '../support/crowd.js';
import { eventually } from '../support/eventually.js';
import { buildRelease, RELEASES, type Release } from '../support/released.js';
import type { Replica } from '../support/replica.js';
import { echo } from '../support/visitor.js';
import { withWorld, type World } from '../support/world.js';

const PAGE_LOAD = { accept: 'text/html' };
const TIMEOUT_MS = 240_000;

let plane: ControlPlane;
let release: Release;

beforeAll(async () => {
  plane = await startControlPlane();
});
afterAll(() => plane?.stop());

/** A world with no replica yet, in which neither version may find fault with what the other wrote. */
function upgrading(body: (world: World) => Promise<void>): Promise<void> {
  return withWorld({ plane, replicas: 0, trustedProxies: ['127.0.0.0/8'] }, async (world) => {
    await body(world);
    const reasons = (await world.list(Events)).map((event) => event['reason']);
    expect(reasons.filter((reason) => reason === 'TicketsDamaged' || reason === 'InvalidSpec')).toEqual([]);
  });
}

const start = (world: World, version: string) =>
  world.addReplica(version === 'the release' ? { command: release.command } : {});

/** Makes `next` the leader, and brings the one that led back as a follower. */
async function handOver(world: World, next: Replica): Promise<void> {
  const leader = await world.leader();
  await leader.stop();
  expect(await world.leader()).toBe(next);
  await leader.start();
}

const podUids = async (world: World) => (await world.pods()).map(({ metadata }) => metadata.uid).sort();

describe.each(RELEASES)('beside the release %s', (commit) => {
  beforeAll(async () => {
    release = await buildRelease(commit);
  });

  test(
    "today's code takes over the release's pools, tickets and places, and replaces no Pod",
    () =>
      upgrading(async (world) => {
        await plane.installCrd(release.crdFile);
        const old = await start(world, 'the release');
        const [byPath, byHost, byCookie] = await Promise.all([
          world.serve({ spareTickets: 2, maxScaledPods: 1 }),
          world.serve({ routing: { mode: 'Subdomain' } }, { name: 'by-host' }),
          world.serve({ routing: { mode: 'Cookie' }, identity: { header: 'X-User' } }, { name: 'by-cookie' }),
        ]);
        const ada = { headers: { 'x-user': 'ada' } };
        const [gone, first] = await byPath.hold(2);
        const [second, ...waiting] = await byPath.queue(3);
        const spentPlace = second.place;
        await gone.leave();
        await second.enter();
        const holders = [first, second, ...(await byHost.hold(1)), ...(await byCookie.hold(1, ada))];
        const pods = await Promise.all(holders.map((holder) => holder.pod()));
        const uids = await podUids(world);

        await old.stop();
        await plane.installCrd();
        const today = await start(world, "today's code");
        await world.leader();
        for (const visitor of [...holders, ...waiting, gone]) visitor.via = () => today.host;
        expect(await Promise.all(holders.map((holder) => holder.pod()))).toEqual(pods);
        for (const holder of holders) expect(await echo(await holder.connect(), 'back')).toBe('back');
        expect((await gone.get()).status).toBe(403);
        const adaElsewhere = await byCookie.visitor({ ...ada, ...via(today) }).enter();
        expect(await adaElsewhere.pod()).toBe(pods[3]);

        // They come back last first, so only the places can tell the order.
        const copycat = Object.assign(byPath.visitor(via(today)), { place: spentPlace });
        const queue = [...waiting, copycat];
        await eventually(async () => {
          for (const visitor of queue.toReversed()) await visitor.ask();
          expect(queue.map(({ positions }) => positions.at(-1))).toEqual([1, 2, 3]);
        });
        for (const [index, leaving] of [first, second].entries()) {
          await leaving.leave();
          expect(await (await waiting[index].enter()).pod()).toBe(pods[index]);
        }
        await byPath.until({ state: 'Ready', activeTickets: 2, scaledPods: 1 });
        expect(await podUids(world)).toEqual(uids);
      }).finally(() => plane.installCrd()),
    TIMEOUT_MS,
  );

  test.each([
    ['the release', "today's code"],
    ["today's code", 'the release'],
  ])(
    'while %s leads and %s follows, each serves the tickets and places of both, and the queue outlives the handover',
    (leading, following) =>
      upgrading(async (world) => {
        const leader = await start(world, leading);
        await world.leader();
        const follower = await start(world, following);
        const pool = await world.serve({ ticketsPerPod: 4, session: { idleTimeoutSeconds: 4 } });
        const [leaving, ...holders] = await holdersVia(pool, [follower, follower, leader]);
        for (const { visitor } of holders) visitor.via = () => follower.host;
        leaving.visitor.via = () => leader.host;

        // Sockets through either replica count as use: only the ticket without one ends as idle.
        const [forgotten] = await pool.hold(1, via(follower));
        holders.push(...(await holdersVia(pool, [leader])));
        expect(await leader.metric('ticketpool_tickets_ended_total', { reason: 'idle' })).toBe(1);
        expect((await forgotten.get('', PAGE_LOAD)).status).toBe(403);
        await assertUndisturbed([leaving, ...holders]);
        expect(await (await follower.admin('/pools')).json()).toMatchObject([{ name: 'app' }]);

        // A ticket that ends at the leader loses its socket at the follower, and its slot goes to the queue's head.
        const head = await queueVia(pool, [follower]);
        const queue = await queueVia(pool, [leader, follower, leader]);
        await Promise.all([once(leaving.socket, 'close'), head.assertAdmittedInOrder(leaving.visitor)]);
        expect(queue.admitted).toEqual([]);

        leader.signal('SIGTERM');
        for (const visitor of queue.visitors) visitor.via = () => follower.host;
        await world.leader([follower]);
        await eventually(async () =>
          expect((await queue.visitors[2].ask()).json).toMatchObject({ position: 3 }),
        );
        await queue.assertAdmittedInOrder(head.visitors[0]);
        for (const { visitor } of holders) visitor.via = () => follower.host;
        await assertUndisturbed(holders);
      }),
    TIMEOUT_MS,
  );

  test(
    "a pool that uses today's fields keeps its sessions and Pods under the release, and under today's code again",
    () =>
      upgrading(async (world) => {
        const today = await start(world, "today's code");
        await world.leader();
        const pool = await world.serve(
          {
            ticketsPerPod: 3,
            spareTickets: 1,
            maxScaledPods: 1,
            maxPodAgeSeconds: 3600,
            schedule: [{ name: 'all-day', tickets: 3, timeZone: 'UTC', start: '00:00', end: '00:00' }],
            session: {
              injectScript: true,
              reconnectSeconds: 5,
              turnSeconds: 3600,
              warningSeconds: 1,
              activity: 'Input',
            },
            backend: { staticPaths: ['/static/'] },
            maintenance: { start: '2099-01-01T00:00:00Z' },
            listing: { description: 'An app' },
            waitingRoom: { color: '#336699', language: 'de', helpUrl: 'mailto:help@example.org' },
          },
          { replicas: 0 },
        );
        const [early] = await pool.hold(1, via(today));
        const [pod, uids] = [await early.pod(), await podUids(world)];

        // This replica has seen no ticket, so it knows only what it can read on the Pod.
        const old = await start(world, 'the release');
        early.via = () => old.host;
        expect(await early.pod()).toBe(pod);

        await handOver(world, old);
        const [late] = await pool.hold(1, via(today));
        await pool.until({ state: 'Ready', activeTickets: 2 });

        await handOver(world, today);
        const [last] = await pool.hold(1, via(old));
        for (const visitor of [early, late, last]) expect(await visitor.pod()).toBe(pod);
        expect(await podUids(world)).toEqual(uids);

        // Whichever version granted a ticket, it ends with the app's process.
        await early.get('do/crash');
        for (const visitor of [early, late, last])
          await eventually(async () => expect((await visitor.get()).status).toBe(403), 45_000);
      }),
    TIMEOUT_MS,
  );

  test(
    'an ending that the release has no word for closes its sockets there, and leaves it the other tickets of that Pod',
    () =>
      upgrading(async (world) => {
        const today = await start(world, "today's code");
        await world.leader();
        const old = await start(world, 'the release');
        const pool = await world.serve({ ticketsPerPod: 2, session: { turnSeconds: 1, warningSeconds: 1 } });
        const [oldest, staying] = await holdersVia(pool, [old, old]);
        const [next] = await Promise.all([pool.visitor(via(old)).enter(), once(oldest.socket, 'close')]);
        expect(await next.pod()).toBe(staying.pod);
        await assertUndisturbed([staying]);
        expect((await oldest.visitor.get('', PAGE_LOAD)).status).toBe(403);

        // Started afresh, the release knows only what it can read on the Pod.
        await old.restart();
        expect(await staying.visitor.pod()).toBe(staying.pod);
        await today.stop();
        await world.leader();
        await next.leave();
        expect(await (await pool.visitor(via(old)).enter()).pod()).toBe(staying.pod);
      }),
    TIMEOUT_MS,
  );
});
