import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { describe, expect, test } from '@jest/globals';
import { MemoryBudget } from '../../src/gateway/resume/memory-budget.js';
import { eventually } from '../support/eventually.js';
import { closeOf, startResumeRig } from './resume-rig.js';

const MIB = 1024 * 1024;
setFlagsFromString('--expose-gc');
const collect = runInNewContext('gc');

function memory(): number {
  // The first collection only starts to free the buffers.
  collect();
  collect();
  const { heapUsed, arrayBuffers } = process.memoryUsage();
  return heapUsed + arrayBuffers;
}

/** Writes the same bytes again and again, up to 256 MiB, until the other end has stopped reading. */
async function flood(socket: NodeJS.WritableStream, bytes: Buffer): Promise<number> {
  let written = 0;
  for (; written < 256 * MIB; written += bytes.length) {
    if (socket.write(bytes)) continue;
    const drained = once(socket, 'drain', { signal: AbortSignal.timeout(300) });
    if (!(await drained.catch(() => undefined))) break;
  }
  return written;
}

/** The header of a binary message of 4 GiB. */
const HUGE = Buffer.from([0x82, 127, 0, 0, 0, 1, 0, 0, 0, 0]);

test.each([
  ['one endless message', HUGE, Buffer.alloc(MIB)],
  ['empty messages', Buffer.alloc(0), Buffer.alloc(MIB, Buffer.from([0x81, 0]))],
])('an app that floods a held socket with %s is no longer read', async (_what, start, bytes) => {
  const { openByHand, app, ticket } = await startResumeRig();
  const { link, peer } = await openByHand();
  link.terminate();
  await eventually(() => expect(ticket.drops).toBe(1));
  const before = memory();
  app.seen[0].socket.write(start);
  expect(await flood(app.seen[0].socket, bytes)).toBeLessThan(256 * MIB);
  // The bound is 2 MiB. The rest is for the test's own garbage.
  expect(memory() - before).toBeLessThan(4 * MIB);
  expect(peer.readyState).toBe(peer.OPEN);
});

test('a holder who acknowledges nothing is slowed, and the held sockets of others keep their room', async () => {
  const { openByHand, app, route, take, holder, service } = await startResumeRig();
  route({ spec: { session: { reconnectSeconds: 60 } } }, { key: 'ns/other', basePath: '/other/' });
  for (const flooder of [await take({}, '/other/'), await take()]) {
    const first = app.seen.length;
    for (let count = 0; count < 36; count++) await openByHand(flooder);
    const sockets = app.seen.slice(first).map(({ socket }) => socket);
    for (const socket of sockets) socket.write(HUGE);
    await Promise.all(sockets.map((socket) => flood(socket, Buffer.alloc(MIB / 4))));
  }
  const { link, peer } = await openByHand(holder);
  link.terminate();
  await eventually(() => expect(holder.ticket.drops).toBe(1));
  peer.send(Buffer.alloc(MIB));
  // The pong shows that the gateway has read the whole message.
  peer.ping();
  expect(await Promise.race([once(peer, 'pong').then(() => 'read'), closeOf(peer)])).toBe('read');
  expect([...service.tickets.values()].map(({ open }) => open.size)).toEqual([0, 36, 36]);
});

describe('where slowing the apps is not enough', () => {
  function start() {
    const budget = new MemoryBudget();
    const closed: string[] = [];
    function keep(name: string, session: { pool: string }, mib: number) {
      const socket = { session, discard: () => void (closed.push(name), budget.forget(socket)) };
      budget.record(socket, mib * MIB);
    }
    return { closed, keep };
  }

  test('the largest socket closes, of the ticket that keeps most in the pool that keeps most', () => {
    const { closed, keep } = start();
    keep('the largest of all', { pool: 'quiet' }, 20);
    keep('alone on its ticket', { pool: 'loud' }, 15);
    const ticket = { pool: 'loud' };
    keep('small', ticket, 10);
    keep('large', ticket, 12);
    keep('the last to come', { pool: 'third' }, 8);
    expect(closed).toEqual(['large']);
  });

  test('one ticket cannot fill the replica', () => {
    const { closed, keep } = start();
    const ticket = { pool: 'loud' };
    for (let count = 0; count < 40; count++) keep('upload', ticket, 1);
    expect(closed).toHaveLength(6);
  });
});

test('a ticket holds at most 64 sockets, and its oldest gives way', async () => {
  const { openByHand, ticket } = await startResumeRig();
  const sockets: any[] = [];
  for (let count = 0; count < 65; count++) sockets.push(await openByHand());
  sockets[0].link.terminate();
  await eventually(() => expect(ticket.drops).toBe(1));
  for (const { link } of sockets) link.terminate();
  const open = () => sockets.map(({ peer }) => peer.readyState === peer.OPEN);
  await eventually(() => expect(open()).toEqual([false, ...Array(64).fill(true)]), 10_000);
});

test('a page that sends to an app which does not read is slowed, and loses nothing', async () => {
  const { openPair } = await startResumeRig();
  const { page, peer, atApp } = await openPair();
  peer.pause();
  const bytes = Buffer.alloc(MIB);
  for (let count = 0; count < 24; count++) page.send(bytes);
  let before = -1;
  while (before !== (before = page.bufferedAmount)) await sleep(200);
  expect(page.bufferedAmount).toBeGreaterThan(4 * MIB);
  peer.resume();
  await eventually(() => expect([atApp.length, page.bufferedAmount]).toEqual([24, 0]));
});

test('a client that sends past its window loses its socket', async () => {
  const { link, peer } = await (await startResumeRig()).openByHand();
  peer.pause();
  const piece = Buffer.alloc(MIB / 8, 0x82);
  for (let count = 0; count < 200; count++) link.send(piece);
  expect(await closeOf(link)).toEqual([4001, '']);
});
