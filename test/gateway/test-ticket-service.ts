import type { Address } from '../../src/pool/routing/address.js';
import { digest, newSecret, newUid } from '../../src/pool/tickets/credentials.js';
import type { Answer, Granted, PlaceUpdate, Waiting } from '../../src/pool/queue/answer-types.js';
import type { Availability } from '../../src/pool/queue/free-slots-for-directory.js';
import type { TimeLeft } from '../../src/pool/tickets/time-left.js';
import type { EndReason } from '../../src/pool/tickets/end-reasons.js';
import type { Route } from '../../src/pool/routing/route.js';
import type { Backend, Session } from '../../src/pool/tickets/session.js';
import type { Lookup, PlaceWatch, TicketRequest, TicketService } from '../../src/pool/ticket-service.js';

export interface Ticket extends Session {
  backend: Backend | undefined;
  readonly open: Set<(reason: EndReason) => void>;
  readonly endListeners: Set<(reason: EndReason) => void>;
  readonly deadlineListeners: Set<() => void>;
  activity: number;
  inputs: number;
  reportingPages: number;
  drops: number;
  /** Drops that were called off. */
  resumes: number;
  timeLeft?: TimeLeft;
}

function join<T>(set: Set<T>, member: T) {
  set.add(member);
  return () => void set.delete(member);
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
  /** By pool key. Any other pool has one free slot. */
  readonly availabilities = new Map<string, Availability>();

  constructor(public backend: Backend) {}

  session(uid: string, pool: string) {
    return this.lagging ? undefined : this.find(uid, pool);
  }

  async lookUp(uid: string, pool: string): Promise<Lookup> {
    this.lookUps.push(uid);
    await this.gate;
    const session = this.find(uid, pool);
    if (this.unsure) return { state: 'unsure' };
    return session ? { state: 'live', session } : { state: 'gone', reason: this.ended.get(uid) };
  }

  replaceSocket() {}

  userSecret() {
    return newSecret();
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
      endListeners: new Set(),
      deadlineListeners: new Set(),
      activity: 0,
      inputs: 0,
      reportingPages: 0,
      drops: 0,
      resumes: 0,
      attach: (close) => join(ticket.open, close),
      onEnd: (listener) => join(ticket.endListeners, listener),
      onDeadlineChange: (listener) => join(ticket.deadlineListeners, listener),
      noteDrop() {
        ticket.drops += 1;
        return () => void (ticket.resumes += 1);
      },
      noteInput: () => void (ticket.inputs += 1),
      noteReportingPage() {
        ticket.reportingPages += 1;
        return () => void (ticket.reportingPages -= 1);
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

  timeLeft({ uid }: Session) {
    return Promise.resolve(this.tickets.get(uid)?.timeLeft);
  }

  /** As with a turn's warning, the ticket's listeners hear of it. */
  setTimeLeft(uid: string, timeLeft: TimeLeft | undefined) {
    const ticket = this.tickets.get(uid)!;
    ticket.timeLeft = timeLeft;
    for (const listener of [...ticket.deadlineListeners]) listener();
  }

  availability(pool: string) {
    return Promise.resolve(this.availabilities.get(pool) ?? ONE_FREE);
  }

  end(uid: string, reason: EndReason) {
    for (const close of this.tickets.get(uid)?.open ?? []) close(reason);
    for (const listener of this.tickets.get(uid)?.endListeners ?? []) listener(reason);
    this.tickets.delete(uid);
    this.ended.set(uid, reason);
  }

  private find(uid: string, pool: string) {
    const ticket = this.tickets.get(uid);
    return ticket?.pool === pool ? ticket : undefined;
  }
}

export const WAITING: Waiting = {
  state: 'waiting',
  place: 'place-1',
  position: 1,
  estimatedWaitSeconds: null,
  podStarting: false,
};

export const ONE_FREE: Availability = {
  state: 'open',
  freeTickets: 1,
  waiting: 0,
  canAddPods: false,
  estimatedWaitSeconds: 0,
};
