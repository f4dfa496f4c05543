import assert from 'node:assert/strict';
import { once } from 'node:events';
import { WebSocket } from 'ws';
import type { Stage } from '../stage.js';
import { inLanes, upTo } from './lanes.js';
import type { Ticket, Visitors } from './visitors.js';

interface Waiter {
  place: string;
  readonly firstPosition: number;
  updates: number;
  lastUpdateAt: number;
}

/** Visitors of a full pool who wait as browsers do: each on a WebSocket, until it says to come for the ticket. */
export class WaitingRoom {
  /** How many have come out of the queue with a ticket. */
  served = 0;
  /** Rejects when anything goes wrong for a visitor. */
  private readonly failure: Promise<never>;
  private fail!: (error: unknown) => void;
  private readonly waiters: Waiter[] = [];
  private readonly sockets = new Set<WebSocket>();
  private departures = 0;
  private onSeated: () => void = () => undefined;

  constructor(
    stage: Stage,
    private readonly visitors: Visitors,
    private readonly pool: string,
    /** Oldest first. */
    private readonly holders: Ticket[],
  ) {
    this.failure = new Promise((_, reject) => (this.fail = reject));
    this.failure.catch(() => undefined);
    stage.atEnd(() => this.sockets.forEach((socket) => socket.terminate()));
  }

  async fill(count: number): Promise<void> {
    await this.unlessFailed(inLanes(upTo(count), () => this.join()));
    const positions = new Set(this.waiters.map(({ firstPosition }) => firstPosition));
    assert.equal(positions.size, count, 'Two visitors were told the same position');
  }

  /** The oldest holder leaves, if there is one. The head of the queue takes the slot, and a newcomer joins the end. */
  turnOver(): void {
    const holder = this.holders.shift();
    if (!holder) return;
    this.departures++;
    this.visitors.leave(holder).catch(this.fail);
  }

  /** Resolves when each slot that was given up has a new holder, and each place a new visitor. */
  async settled(): Promise<void> {
    while (this.served < this.departures)
      await this.unlessFailed(new Promise<void>((resolve) => (this.onSeated = resolve)));
    await this.unlessFailed(Promise.resolve());
  }

  /** Starts to count updates. Reading gives their sum, and the highest rate that any one visitor got. */
  countUpdates() {
    const start = performance.now();
    for (const waiter of this.waiters) waiter.updates = 0;
    return () => ({
      total: this.waiters.reduce((sum, { updates }) => sum + updates, 0),
      // n updates have n - 1 gaps between them.
      highestPerSecond: this.waiters
        .filter(({ updates }) => updates > 1)
        .reduce((most, one) => Math.max(most, (1000 * (one.updates - 1)) / (one.lastUpdateAt - start)), 0),
    });
  }

  private async unlessFailed(work: Promise<unknown>): Promise<void> {
    await Promise.race([this.failure, work]);
  }

  /** Resolves with the socket's first message. */
  private async join(): Promise<void> {
    const reply = await this.visitors.ask(this.pool);
    assert.ok('place' in reply, 'A newcomer got a ticket from a full pool');
    const waiter = { place: reply.place, firstPosition: reply.position, updates: -1, lastUpdateAt: 0 };
    const address = `ws://127.0.0.1:${this.visitors.port}/${this.pool}/_ticket/watch?place=${reply.place}`;
    const socket = new WebSocket(address, { perMessageDeflate: false, skipUTF8Validation: true });
    const onClose = (code: number) => this.fail(new Error(`A waiting visitor's socket closed with ${code}`));
    this.waiters.push(waiter);
    this.sockets.add(socket);
    socket.on('error', this.fail).on('close', onClose);
    socket.on('message', (data: Buffer) => {
      const { state, place } = JSON.parse(data.toString());
      if (state === 'ready') {
        socket.off('close', onClose).removeAllListeners('message').close();
        this.claim(waiter).catch(this.fail);
      } else {
        waiter.place = place;
        waiter.updates++;
        waiter.lastUpdateAt = performance.now();
      }
    });
    await once(socket, 'message');
  }

  private async claim({ place, firstPosition }: Waiter): Promise<void> {
    assert.ok(firstPosition <= this.departures, `Position ${firstPosition} was called out of turn`);
    this.holders.push(await this.visitors.seat(this.pool, place));
    await this.join();
    this.served++;
    this.onSeated();
  }
}
