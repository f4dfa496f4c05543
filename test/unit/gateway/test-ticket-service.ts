import type { Address } from '../../../src/pool/routing/address.js';
import { digest, newSecret, newUid } from '../../../src/pool/tickets/credentials.js';
import type { Answer, Granted, PlaceUpdate, Waiting } from '../../../src/pool/queue/answers.js';
import type { EndReason } from '../../../src/pool/tickets/end-reasons.js';
import type { Route } from '../../../src/pool/routing/route.js';
import type { Backend, Session } from '../../../src/pool/tickets/session.js';
import type { Lookup, PlaceWatch, TicketRequest, TicketService } from '../../../src/pool/ticket-service.js';

export interface Ticket extends Session {
  backend: Backend | undefined;
  readonly open: Set<(reason: EndReason) => void>;
  activity: number;
}

/** A ticket service that grants whatever is asked, unless a test gives it other answers. */
export class TestTicketService implements TicketService {
  routes: readonly Route[] = [];
  pod = 'pod-a';
  /** Stands for a follower whose cache lags. */
  lagging = false;
  /** Stands for a leader that does not answer. */
  unsure = false;
  /** Delays `lookUp` and `request` until it resolves. */
  gate: Promise<unknown> | undefined;
  readonly answers: Answer[] = [];
  readonly tickets = new Map<string, Ticket>();
  readonly ended = new Map<string, EndReason>();
  readonly requests: TicketRequest[] = [];
  readonly lookUps: string[] = [];
  readonly givenUp: string[] = [];
  readonly watchers = new Set<(update: PlaceUpdate) => void>();

  constructor(public backend: Backend) {}

  session(uid: string) {
    return this.lagging ? undefined : this.tickets.get(uid);
  }

  async lookUp(uid: string): Promise<Lookup> {
    this.lookUps.push(uid);
    await this.gate;
    const session = this.tickets.get(uid);
    if (this.unsure) return { state: 'unsure' };
    return session ? { state: 'live', session } : { state: 'gone', reason: this.ended.get(uid) };
  }

  async request(request: TicketRequest): Promise<Answer> {
    this.requests.push(request);
    await this.gate;
    const route = this.routes.find(({ pool, current }) => current && pool.key === request.pool)!;
    return this.answers.shift() ?? this.grant(request.pool, route.address, request.user);
  }

  grant(pool: string, address: Address, user?: string): Granted {
    const [uid, secret, { pod, backend }] = [newUid(), newSecret(), this];
    const ticket: Ticket = {
      ...{ uid, pool, pod, user, address, backend },
      secretHash: digest(secret),
      open: new Set(),
      activity: 0,
      attach(close) {
        ticket.open.add(close);
        return () => void ticket.open.delete(close);
      },
      noteActivity: () => void (ticket.activity += 1),
    };
    this.tickets.set(uid, ticket);
    return { state: 'granted', uid, secret, pod, address };
  }

  watch(_pool: string, place: string, onUpdate: (update: PlaceUpdate) => void): PlaceWatch {
    if (place === 'crowded') return { state: 'too-many-sockets' };
    if (!place.startsWith('place')) return { state: 'invalid' };
    this.watchers.add(onUpdate);
    return { state: 'watching', stop: () => void this.watchers.delete(onUpdate) };
  }

  giveUp(_pool: string, place: string) {
    this.givenUp.push(place);
  }

  release(uid: string) {
    if (!this.unsure) this.end(uid, 'released');
    return Promise.resolve(!this.unsure);
  }

  end(uid: string, reason: EndReason) {
    for (const close of this.tickets.get(uid)?.open ?? []) close(reason);
    this.tickets.delete(uid);
    this.ended.set(uid, reason);
  }
}

export const WAITING: Waiting = {
  state: 'waiting',
  place: 'place-1',
  position: 1,
  estimatedWaitSeconds: null,
  podStarting: false,
};
