import type { Span, Wait } from './order-judge.js';
import type { ProgramVisit } from './program-judge.js';

/** From a holder's first answer by an app process to the last request that it answered. */
export interface Stay extends Span {
  readonly process: string;
}

/** What a visitor knows of its ticket. */
export interface KnownTicket {
  readonly pod: string;
  /** The gateway has said that it is over. */
  ended?: boolean;
  /** When its holder left it to run out. */
  idleSince?: number;
}

/** All that the visitors and the faults have seen. */
export class Tally {
  readonly startedAt = Date.now();
  granted = 0;
  /** Sessions that reached one app process from start to end, with no socket cut. */
  served = 0;
  /** Sessions on a Pod that the run crashed or deleted, whose holders were told so. */
  lostWithPod = 0;
  /** Sessions whose socket went with a replica that the run ended. The ticket stayed, but Shiny's state would not. */
  lostWithReplica = 0;
  /** Served sessions whose socket was opened through a replica that the run then ended or froze. */
  outlivedReplica = 0;
  /** Sessions that the run itself was too slow to keep in use. */
  neglected = 0;
  /** Requests and handshakes of holders. */
  attempts = 0;
  linksCut = 0;
  socketsResumed = 0;
  toldOfOutageAt = 0;
  intrusionsRefused = 0;
  /** The answers after which a holder had to ask again, although the run had spared its Pod and replica. */
  readonly retries: (Span & { readonly answer: string })[] = [];
  readonly versionsSeen = new Set<string>();
  readonly tickets: KnownTicket[] = [];
  readonly waits: Wait[] = [];
  readonly programVisits: ProgramVisit[] = [];
  /** By name, those who are in the queue, and since when. */
  readonly inQueue = new Map<string, number>();
  /** When a visitor left the queue, or got no answer to a request for a ticket. */
  readonly walkedAwayAt: number[] = [];
  readonly stays: Stay[] = [];
  /** By id: the places that the gateway stopped honouring, and whose they were. */
  readonly placesLost = new Map<string, string>();
  /** Sessions that were lost in any other way. */
  readonly lost: string[] = [];
  readonly endedInUse: string[] = [];
  readonly intrusions: string[] = [];
  /** Whatever else must not happen. */
  readonly problems: string[] = [];

  /** Prints a line of the run's course, and returns it. */
  say(text: string): string {
    const line = `${((Date.now() - this.startedAt) / 1000).toFixed(1).padStart(6)} s  ${text}`;
    console.log(line);
    return line.trimStart();
  }

  fail(kind: 'lost' | 'endedInUse' | 'intrusions' | 'problems', text: string): void {
    this[kind].push(this.say(`FAILED: ${text}`));
  }
}
