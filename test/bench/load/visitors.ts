import assert from 'node:assert/strict';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Stage } from '../stage.js';
import { Connection, type Answer, type Request } from './connection.js';
import { inLanes, upTo } from './lanes.js';

const POLL_MS = 250;

export interface Ticket {
  readonly url: string;
  readonly cookie: string;
  readonly pod: string;
}

export type Reply = { readonly ticket: Ticket } | { readonly place: string; readonly position: number };

/** Any number of visitors of one gateway port. They keep their connections and share them, as behind an ingress. */
export class Visitors {
  private readonly idle: Connection[] = [];
  private gone = false;

  constructor(
    stage: Stage,
    readonly port: number,
    /** The backend's port for each Pod. */
    private readonly podPorts: ReadonlyMap<string, number>,
  ) {
    stage.atEnd(() => {
      this.gone = true;
      for (const connection of this.idle) connection.close();
    });
  }

  async send(request: Request, ...statuses: number[]): Promise<Answer> {
    assert.ok(!this.gone, 'The row has ended');
    const connection = this.idle.pop() ?? new Connection(this.port);
    const answer = await connection.send(request);
    this.idle.push(connection);
    if (!statuses.includes(answer.status))
      assert.fail(`${request.method ?? 'GET'} ${request.path} got ${answer.status}: ${answer.body}`);
    return answer;
  }

  post(pool: string, place: string | undefined, ...statuses: number[]): Promise<Answer> {
    const headers = { 'content-type': 'application/json' };
    return this.send(
      { method: 'POST', path: `/${pool}/_ticket`, headers, body: JSON.stringify({ place }) },
      ...statuses,
    );
  }

  async ask(pool: string, place?: string): Promise<Reply> {
    const { status, head, body } = await this.post(pool, place, 201, 202);
    if (status === 202) return JSON.parse(body);
    const { url } = JSON.parse(body);
    const cookie = /^set-cookie: ([^;]+)/im.exec(head)?.[1];
    assert.ok(cookie, 'A ticket came without its cookie');
    return { ticket: { url, cookie, pod: url.split('/')[2] } };
  }

  /** Asks until it has a ticket. */
  async take(pool: string, place?: string): Promise<Ticket> {
    for (;;) {
      const reply = await this.ask(pool, place);
      if ('ticket' in reply) return reply.ticket;
      place = reply.place;
      await sleep(POLL_MS);
    }
  }

  /** Checks that the ticket opens its own Pod. That also keeps it from ending as unused. */
  async use(ticket: Ticket): Promise<Ticket> {
    const { body } = await this.send({ path: `${ticket.url}port`, headers: { cookie: ticket.cookie } }, 200);
    assert.equal(Number(body), this.podPorts.get(ticket.pod), `${ticket.url} led to another Pod`);
    return ticket;
  }

  async seat(pool: string, place?: string): Promise<Ticket> {
    return this.use(await this.take(pool, place));
  }

  seatMany(pool: string, count: number): Promise<Ticket[]> {
    return inLanes(upTo(count), () => this.seat(pool));
  }

  async leave({ url, cookie }: Ticket): Promise<void> {
    await this.send({ method: 'DELETE', path: `${url}_ticket`, headers: { cookie } }, 204);
  }
}

/** Checks that the tickets all differ, and fill each of their Pods exactly. */
export function assertFullPods(tickets: readonly Ticket[], ticketsPerPod: number): void {
  assert.equal(new Set(tickets.map(({ url }) => url)).size, tickets.length, 'Two visitors share a ticket');
  const counts = new Map<string, number>();
  for (const { pod } of tickets) counts.set(pod, (counts.get(pod) ?? 0) + 1);
  for (const [pod, count] of counts) assert.equal(count, ticketsPerPod, `Pod ${pod} got ${count} tickets`);
}
