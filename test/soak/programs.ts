/** The clients of a pool in Connection mode. It has one slot, so the order in which they open is the order of its offers. */
import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { WebSocket } from 'ws';
import { pause } from '../../src/async/pause.js';
import { within } from '../../src/async/within.js';
import { messageOf } from '../../src/log/logger.js';
import { echo } from '../support/visitor.js';
import type { ProgramVisit } from './program-judge.js';
import type { Random } from './random.js';
import { IDLE_MS, PATIENCE_MS, type Stage } from './stage.js';

const LANES = 6;

/** Waits on its handshake, then talks to the app. Throws if it is refused or cut off. */
async function connect(socket: WebSocket, visit: ProgramVisit, random: Random): Promise<boolean> {
  const leavesAfterMs = random.chance(0.15) ? random.between(0, 2000) : 4 * PATIENCE_MS;
  // A long stay is silent, and outlasts the idle timeout.
  const stayMs = random.chance(0.04) ? 1.5 * IDLE_MS : random.between(200, 1500);
  const opened = await within(leavesAfterMs, once(socket, 'open')).finally(
    () => (visit.waitedUntil = Date.now()),
  );
  if (!opened) return false;
  const held = (visit.held = { from: Date.now(), until: Date.now() });
  await sleep(stayMs);
  const sentAt = Date.now();
  const answer =
    socket.readyState === socket.OPEN && (await within(2 * PATIENCE_MS, echo(socket, visit.name)));
  if (answer !== visit.name) throw new Error('had its socket cut');
  held.until = sentAt;
  return true;
}

async function visit({ programs, balancer, tally }: Stage, name: string, random: Random): Promise<void> {
  const host = balancer.pick();
  const record: ProgramVisit = { name, cameAt: Date.now(), waitedUntil: Infinity };
  tally.programVisits.push(record);
  const { host: authority, port, pathname } = new URL(programs.entry);
  const socket = new WebSocket(`ws://${host}:${port}${pathname}`, { headers: { host: authority } });
  socket.on('error', () => undefined);
  try {
    if (await connect(socket, record, random)) tally.served++;
  } catch (error) {
    if (balancer.mayHaveCut(host, record.cameAt, Date.now())) tally.lostWithReplica++;
    else tally.fail('lost', `${name}, on ${host}: ${messageOf(error)}`);
  }
  if (random.chance(0.5)) socket.close();
  else socket.terminate();
}

/** After `closing` nobody new comes. Resolves once all have left. */
export async function runPrograms(stage: Stage, closing: AbortSignal, random: Random): Promise<void> {
  async function lane(lane: number, own: Random): Promise<void> {
    for (let count = 1; !closing.aborted; await pause(own.between(0, 3000), closing)) {
      const name = `program ${lane}.${count++}`;
      await visit(stage, name, own.fork(name));
    }
  }
  await Promise.all(Array.from({ length: LANES }, (_, index) => lane(index, random.fork(index))));
}
