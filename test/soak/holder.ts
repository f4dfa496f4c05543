import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import type { WebSocket } from 'ws';
import { within } from '../../src/async/within.js';
import { messageOf } from '../../src/log/logger.js';
import { endingOnPage } from '../support/ending-on-page.js';
import { ResumableClient } from '../support/resumable-client.js';
import { echo, type Reply, type Visitor } from '../support/visitor.js';
import type { Random } from './random.js';
import { IDLE_MS, PATIENCE_MS, type Stage } from './stage.js';
import type { KnownTicket } from './tally.js';

export interface Habits {
  readonly name: string;
  /** A quiet socket is held open, and used only at the end. */
  readonly uses: 'requests' | 'socket' | 'quiet socket' | 'resumable socket';
  readonly leaves: 'by DELETE' | 'by vanishing';
  readonly isDone: () => boolean;
}

interface Held {
  readonly socket: WebSocket | ResumableClient;
  /** The replica through which it was opened. Without a sidecar, that one holds the app's side. */
  readonly host: string;
  readonly since: number;
  closedAt?: number;
  /** Messages sent, less those received. */
  unanswered: number;
}

/** The gateway has refused the ticket. */
class Refused extends Error {}

/** A visitor with a ticket, who checks at every step that it is still with the app process that it began with. */
export class Holder {
  private readonly pod: string;
  private readonly uid: string;
  private readonly ticket: KnownTicket;
  private isResumable = false;
  private wasCut = false;
  private host = '';
  private held?: Held;
  private stay?: { process: string; from: number; until: number };
  private usedAt: number;
  private longestPause = 0;

  constructor(
    private readonly stage: Stage,
    private readonly visitor: Visitor,
    private readonly askedAt: number,
    private readonly random: Random,
  ) {
    [this.pod, this.uid] = visitor.url!.split('/').slice(-3);
    stage.tally.tickets.push((this.ticket = { pod: this.pod }));
    this.usedAt = askedAt;
    visitor.via = () => (this.host = stage.balancer.pick());
  }

  /** Whether the run has crashed or deleted its Pod. */
  private get isDoomed(): boolean {
    return this.askedAt <= (this.stage.doomed.get(this.pod) ?? 0);
  }

  /** A ticket that was asked for during a crash may be for the new process, which still answers afterwards. */
  private get hasOutlivedDoom(): boolean {
    return this.stay!.until > (this.stage.doomed.get(this.pod) ?? 0);
  }

  /** Lives the session, and books its outcome. Resolves with whether its ticket lasted to the end. */
  async live({ name, uses, leaves, isDone }: Habits): Promise<boolean> {
    this.isResumable = uses === 'resumable socket' || this.stage.hasSidecars;
    try {
      await this.reach();
      if (uses !== 'requests') await this.connect();
      while (!isDone()) {
        await sleep(this.random.between(300, 1500));
        if (uses === 'requests') await this.reach();
        else if (uses !== 'quiet socket' || this.held!.closedAt) await this.speak();
      }
      if (uses !== 'requests') await this.speak();
      const outlived =
        this.held && !this.wasCut && this.stage.balancer.wasOut(this.held.host, this.held.since);
      await this.reach();
      if (leaves === 'by DELETE') await this.leave();
      this.stage.tally[this.wasCut ? 'lostWithReplica' : 'served']++;
      if (outlived) this.stage.tally.outlivedReplica++;
      return true;
    } catch (error) {
      await this.book(`${name} (${uses}, ticket ${this.uid} on ${this.pod})`, error);
      return false;
    } finally {
      this.ticket.idleSince = Date.now();
      this.held?.socket.terminate();
      this.visitor.close();
    }
  }

  private async book(who: string, error: unknown): Promise<void> {
    const { tally } = this.stage;
    if (!(error instanceof Refused)) return tally.fail('lost', `${who} ${messageOf(error)}`);
    this.ticket.ended = true;
    const reason = await endingOnPage(this.visitor).catch(() => undefined);
    if (this.isDoomed && reason === 'pod-lost') tally.lostWithPod++;
    else if (reason === 'idle' && this.longestPause >= IDLE_MS * 0.9) tally.neglected++;
    else {
      tally.fail('lost', `${who} was refused; the reason on its page: ${reason ?? 'none'}`);
      if (reason === 'idle' || reason === 'unused') tally.fail('endedInUse', `${who} was ended as idle`);
    }
  }

  /** Repeats `attempt` for as long as it returns what is wrong. */
  private async insist(what: string, attempt: () => Promise<string | undefined>): Promise<void> {
    for (const deadline = Date.now() + PATIENCE_MS; ; await sleep(300)) {
      const since = Date.now();
      if (!this.held || this.held.closedAt) {
        const pause = since - Math.max(this.usedAt, this.held?.closedAt ?? 0);
        this.longestPause = Math.max(this.longestPause, pause);
      }
      this.stage.tally.attempts++;
      const problem = await attempt().catch((error: NodeJS.ErrnoException) => {
        if (error instanceof Refused) throw error;
        return error.code ?? error.message.replace(/ http.*/, '');
      });
      this.usedAt = Date.now();
      if (problem === undefined) return;
      if (!this.isDoomed && !this.stage.balancer.wasOut(this.host, since))
        this.stage.tally.retries.push({ from: since, until: Date.now(), answer: `${what}: ${problem}` });
      if (since > deadline) throw new Error(`could not ${what} for ${PATIENCE_MS / 1000} s: ${problem}`);
    }
  }

  private problemWith({ status, json }: Reply): string {
    if (status === 403) throw new Refused();
    return `${status} ${json?.reason}`;
  }

  private async reach(): Promise<void> {
    let stranger: string | undefined;
    await this.insist('reach the app', async () => {
      const sentAt = Date.now();
      const reply = await this.visitor.get();
      if (reply.status !== 200) return this.problemWith(reply);
      const process = `${reply.json.pod}, process ${reply.json.pid}`;
      if (!this.stay) this.stage.tally.stays.push((this.stay = { process, from: Date.now(), until: 0 }));
      this.stage.tally.versionsSeen.add(reply.json.version);
      if (process === this.stay.process) this.stay.until = sentAt;
      // A crashed app may be back before the operator hears of it. Its holders must still be told.
      else if (this.isDoomed) return 'the app has restarted, and nobody says so';
      else stranger = process;
    });
    if (stranger) throw new Error(`began with ${this.stay!.process}, and has now reached ${stranger}`);
  }

  private async connect(): Promise<void> {
    await this.insist('open a socket', async () => {
      const since = Date.now();
      const socket = await (this.isResumable ? this.openResumable() : this.visitor.connect()).catch(
        async (error: Error) => {
          // A resumable socket does not say why it did not open.
          if (
            error.message.endsWith(': 403') ||
            (this.isResumable && (await this.visitor.get()).status === 403)
          )
            throw new Refused();
          throw error;
        },
      );
      const held: Held = (this.held = { socket, host: this.host, since, unanswered: 0 });
      socket.on('message', () => held.unanswered--).once('close', () => (held.closedAt = Date.now()));
      return undefined;
    });
  }

  private async openResumable(): Promise<ResumableClient> {
    const { stage, visitor } = this;
    let isOpen = false;
    const socket = new ResumableClient(visitor.url!, 'ws', (url, protocols) => {
      const link = visitor.open(url, protocols);
      if (isOpen && Date.now() < stage.offlineUntil) link.terminate();
      return link;
    });
    await once(socket, 'open');
    isOpen = true;
    stage.resumableSockets.add(socket);
    socket.once('close', () => stage.resumableSockets.delete(socket));
    return socket.on('resumed', () => stage.tally.socketsResumed++);
  }

  /** A socket that closes loses the session, as in Shiny. If the run ended its replica, the ticket must still work. */
  private async speak(): Promise<void> {
    const held = this.held!;
    const { socket, host, since } = held;
    const message = `${this.uid} ${Date.now()}`;
    held.unanswered++;
    const answer = held.closedAt
      ? null
      : await within(2 * PATIENCE_MS, echo(socket as WebSocket, message)).catch(() => null);
    if (held.unanswered < 0) throw new Error('got a message twice');
    if (answer === message) return;
    if (answer !== null) throw new Error(`sent "${message}" over its socket, and got back: ${answer}`);
    const closedAt = this.held!.closedAt ?? Date.now();
    await this.reach();
    // The socket may close before its Pod stops answering.
    if (this.isDoomed && !this.hasOutlivedDoom)
      return this.insist('learn that its Pod is lost', async () =>
        this.problemWith(await this.visitor.get()),
      );
    const { balancer } = this.stage;
    // The script cannot tell a frozen replica from a dead one, and gives it up after reconnectSeconds.
    if (!(this.isResumable ? balancer.wasOut(host, since) : balancer.mayHaveCut(host, since, closedAt)))
      throw new Error(`had its socket cut by ${host}`);
    this.wasCut = true;
    await this.connect();
    await this.speak();
  }

  /** While there is no leader or no API server, the ticket cannot be given back, and is left to run out. */
  private async leave(): Promise<void> {
    const reply = await this.visitor.request('DELETE', `${this.visitor.url}_ticket`).catch(() => undefined);
    if (reply?.status === 403) throw new Refused();
    this.ticket.ended = reply?.status === 204;
    const held = this.held;
    if (reply?.status !== 204 || !held || held.closedAt) return;
    const closed = new Promise((resolve) => held.socket.once('close', () => resolve(true)));
    if (!(await within(PATIENCE_MS, closed)))
      this.stage.tally.fail('intrusions', `The socket of ticket ${this.uid} outlived its DELETE`);
  }
}
