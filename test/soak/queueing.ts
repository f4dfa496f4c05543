/** A visitor's time in the queue. */
import { setTimeout as sleep } from 'node:timers/promises';
import { WebSocket } from 'ws';
import type { Visitor } from '../support/visitor.js';
import { Wait } from './order-judge.js';
import type { Random } from './random.js';
import type { Tally } from './tally.js';

/** Longer than any fault and the queue behind it. */
const STARVED_MS = 240_000;
/** Longer than a poll keeps a visitor present, so that only the socket does. */
const WATCH_MS = 15_000;
const PLACE_KEPT_MS = 90_000;

export interface Manner {
  readonly name: string;
  readonly by: 'socket' | 'polling';
  /** When it walks away from the queue. */
  readonly leavesAt: number;
}

const idOf = (place: string | undefined) => place?.split('.')[1];

/** Holds the watch socket until it says to ask again, closes, or has been held long enough. */
async function watch(visitor: Visitor, wait: Wait, leavesAt: number): Promise<void> {
  const heard = visitor.positions.length;
  const watching = await visitor.watch().catch(() => undefined);
  if (!watching) return sleep(500);
  const end = Math.min(Date.now() + WATCH_MS, leavesAt);
  let span: { from: number; until: number } | undefined;
  while (!watching.offered && watching.socket.readyState === WebSocket.OPEN && Date.now() < end) {
    // The first push shows that the leader knows of the socket.
    if (span) span.until = Date.now();
    else if (visitor.positions.length > heard) wait.presence.push((span = { from: Date.now(), until: 0 }));
    await sleep(50);
  }
  watching.socket.terminate();
}

/** Resolves with the time at which it sent the request that got a ticket, or with nothing if it left without one. */
export async function queueUp(
  visitor: Visitor,
  { name, by, leavesAt }: Manner,
  tally: Tally,
  random: Random,
): Promise<number | undefined> {
  const cameAt = Date.now();
  let wait: Wait | undefined;
  let answeredAt = cameAt;
  while (Date.now() < leavesAt) {
    if (Date.now() - cameAt > STARVED_MS) throw new Error(`got no slot in ${STARVED_MS / 1000} s`);
    const [from, shown] = [Date.now(), idOf(visitor.place)];
    const reply = await visitor.ask().catch(() => undefined);
    const request = { from, until: Date.now() };
    if (!reply) tally.walkedAwayAt.push(request.until);
    if (!reply || reply.status === 503) {
      await sleep(500);
      continue;
    }
    if (reply.status !== 201 && reply.status !== 202) throw new Error(`got ${reply.status} ${reply.text}`);

    const lostPlace = shown !== undefined && reply.status === 202 && idOf(visitor.place) !== shown;
    if (lostPlace && request.until - answeredAt < PLACE_KEPT_MS) tally.placesLost.set(shown, name);
    if (!wait || lostPlace) tally.waits.push((wait = new Wait(name, request)));
    answeredAt = from;
    if (reply.status === 201) {
      wait.grantedAt = request.until;
      tally.granted++;
      tally.inQueue.delete(name);
      return from;
    }
    if (!tally.inQueue.has(name)) tally.inQueue.set(name, request.until);
    if (reply.json.reason === 'ClusterUnavailable') tally.toldOfOutageAt = request.until;
    else wait.polled(request);
    await (by === 'socket' ? watch(visitor, wait, leavesAt) : sleep(random.between(500, 2000)));
  }
  tally.inQueue.delete(name);
  tally.walkedAwayAt.push(Date.now());
  return undefined;
}
