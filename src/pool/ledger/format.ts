/** A Pod's tickets, as its annotation stores them. Every later release must read each version that was written. */
import { Ajv } from 'ajv';
import { parseJson } from '../../api/mapping.js';
import { Annotation } from '../../api/names.js';
import type { Pod } from '../../api/objects.js';
import type { Address } from '../routing/address.js';
import { digest, SECRET_PATTERN, UID_PATTERN } from '../tickets/credentials.js';
import {
  compatibleReason,
  END_REASONS,
  exactReasonOf,
  type CompatibleReason,
  type EndReason,
} from '../tickets/end-reasons.js';

export const LEDGER_VERSION = 1;
/** How long the note of an ended ticket is needed: longer than the place that it used stays valid. */
export const ENDING_KEPT_MS = 150_000;
/** Tickets and notes together, so that the annotation stays under 256 KiB. */
const MAX_ENTRIES = 1000;
/** A longer ledger leaves out its tickets' waits, which only usage records need. */
const MAX_BYTES = 235 * 1024;

/** What a ticket was granted with, and keeps whatever happens to the spec. */
export interface TicketTerms {
  readonly address: Address;
  readonly backend: { readonly port?: number | string; readonly path: string; readonly container?: string };
  /** `session.maxLifetimeSeconds` at the grant. It tells a new leader whether the limit was tightened since. */
  readonly lifetime?: number;
  /**
   * The Pod and the container that the ticket was granted on. The early 0.1 wrote neither. They are stored here
   * because that release keeps unknown fields of the terms when it rewrites a ledger, and drops those at its top.
   */
  readonly podUid?: string;
  readonly containerId?: string;
}

export interface Ticket {
  readonly uid: string;
  /** `digest` of the secret. */
  readonly hash: string;
  /** Milliseconds since 1970. */
  readonly start: number;
  readonly terms: TicketTerms;
  /** The id of the place that it used, so that nobody uses it again. */
  readonly place?: string;
  /** A keyed hash of the client's address. */
  readonly client?: string;
  readonly user?: string;
  /** Seconds in the queue, to one decimal. */
  readonly wait?: number;
}

/** Tells other replicas why a ticket ended. */
export interface Ending {
  /** `endingId` of the uid. */
  readonly id: string;
  readonly reason: EndReason;
  readonly at: number;
  readonly place?: string;
}

/** A Pod that has a ledger has been used, even if the ledger is empty now. */
export interface Ledger {
  readonly pool: string;
  readonly poolUid: string;
  /** A container's restart count at the last write. It stands in where a ticket has no `containerId`, and for the early 0.1. */
  readonly restarts: number;
  /** The annotations that we added for the tickets, and so may take away. */
  readonly marks: readonly string[];
  readonly tickets: readonly Ticket[];
  readonly ended: readonly Ending[];
}

export type LedgerReading =
  /** `copied`: the annotation holds another Pod's ledger, which counts for nothing here. */
  | { readonly state: 'none'; readonly copied?: Ledger }
  | { readonly state: 'read'; readonly ledger: Ledger }
  | { readonly state: 'damaged'; readonly why: string };

/** 0.1 takes a ledger for damaged if it has a `reason` that it does not know. */
type StoredEnding = Ending & CompatibleReason;

function exactEnding(stored: StoredEnding): Ending {
  const reason = exactReasonOf(stored);
  return reason === stored.reason ? stored : { id: stored.id, reason, at: stored.at, place: stored.place };
}

/** Release 0.1 takes a ledger for damaged if it has a `mode` that it does not know, and keeps a field that it does not know. */
type StoredTerms = TicketTerms & { readonly exactMode?: string };

function storedTerms(terms: TicketTerms): StoredTerms {
  if (terms.address.mode !== 'Connection') return terms;
  return { ...terms, address: { ...terms.address, mode: 'Path' }, exactMode: 'Connection' };
}

function exactTerms(stored: StoredTerms): TicketTerms {
  const { exactMode, ...terms } = stored;
  return exactMode === 'Connection' ? { ...terms, address: { ...terms.address, mode: exactMode } } : stored;
}

/** Tickets share few terms, so each is stored once and named by its index. */
interface StoredLedger extends Omit<Ledger, 'tickets'> {
  readonly v: number;
  readonly ended: readonly StoredEnding[];
  readonly terms: readonly StoredTerms[];
  readonly tickets: readonly (Omit<Ticket, 'terms'> & { readonly terms: number })[];
}

const string = { type: 'string' };
/** For what a replica remembers after the Pod has gone. Whoever can patch a Pod chooses these texts. */
const upTo = (maxLength: number): object => ({ ...string, maxLength });
const boolean = { type: 'boolean' };
const natural = { type: 'integer', minimum: 0, maximum: 8.64e15 };
const list = (items: object): object => ({ type: 'array', items });
const record = (required: object, optional: object = {}): object => ({
  type: 'object',
  required: Object.keys(required),
  properties: { ...required, ...optional },
});

const storedSchema = record({
  v: { const: LEDGER_VERSION },
  pool: upTo(253),
  poolUid: string,
  restarts: natural,
  marks: list(string),
  terms: list(
    record(
      {
        address: record(
          {
            port: { type: 'integer', minimum: 1, maximum: 65535 },
            mode: { enum: ['Path', 'Subdomain', 'Cookie'] },
            basePath: { ...upTo(1024), pattern: '^/([-A-Za-z0-9._~]+/)*$' },
            singleLabel: boolean,
            embeddable: boolean,
          },
          { domain: { ...upTo(253), pattern: '^[-a-z0-9.]+$' } },
        ),
        backend: record(
          { path: { type: 'string', pattern: '^/([!-~]*/)?$' } },
          { port: { type: ['integer', 'string'], minimum: 1, maximum: 65535 }, container: string },
        ),
      },
      { lifetime: natural, podUid: string, containerId: string, exactMode: string },
    ),
  ),
  tickets: list(
    record(
      {
        uid: { type: 'string', pattern: UID_PATTERN.source },
        hash: { type: 'string', pattern: SECRET_PATTERN.source },
        start: natural,
        terms: natural,
      },
      { place: upTo(64), client: string, user: string, wait: { type: 'number' } },
    ),
  ),
  ended: list(
    record(
      { id: upTo(64), reason: { enum: END_REASONS }, at: natural },
      { place: upTo(64), exactReason: string },
    ),
  ),
});

/** Compiled at start-up. Left for the first ticket, that would hold up a whole crowd by 50 ms. */
const isStored = new Ajv({ allowUnionTypes: true }).compile<StoredLedger>(storedSchema);

export function parseLedger(text: string | undefined): LedgerReading {
  if (text === undefined) return { state: 'none' };
  const stored = parseJson(text);
  if (stored === undefined) return { state: 'damaged', why: 'it is not JSON' };
  if (!isStored(stored)) {
    const error = isStored.errors?.[0];
    return {
      state: 'damaged',
      why: `it is no version ${LEDGER_VERSION} ledger (${error?.instancePath} ${error?.message})`,
    };
  }
  const tickets = new Map<string, Ticket>();
  const allTerms = stored.terms.map(exactTerms);
  for (const ticket of stored.tickets) {
    const terms = allTerms[ticket.terms];
    if (!terms) return { state: 'damaged', why: `ticket ${ticket.uid} has no address` };
    if (tickets.has(ticket.uid)) return { state: 'damaged', why: `ticket ${ticket.uid} is listed twice` };
    tickets.set(ticket.uid, { ...ticket, terms });
  }
  const { pool, poolUid, restarts, marks } = stored;
  const ended = stored.ended.map(exactEnding);
  return { state: 'read', ledger: { pool, poolUid, restarts, marks, ended, tickets: [...tickets.values()] } };
}

function parseOwnLedger({ metadata }: Pod): LedgerReading {
  const reading = parseLedger(metadata.annotations?.[Annotation.tickets]);
  const isForeign = ({ terms: { podUid = metadata.uid } }: Ticket): boolean => podUid !== metadata.uid;
  return reading.state === 'read' && reading.ledger.tickets.some(isForeign)
    ? { state: 'none', copied: reading.ledger }
    : reading;
}

const readings = new WeakMap<Pod, LedgerReading>();

/** Parses each version of a Pod once. */
export function readLedger(pod: Pod): LedgerReading {
  let reading = readings.get(pod);
  if (!reading) readings.set(pod, (reading = parseOwnLedger(pod)));
  return reading;
}

export function ledgerOf(pod: Pod): Ledger | undefined {
  const reading = readLedger(pod);
  return reading.state === 'read' ? reading.ledger : undefined;
}

export function formatLedger(ledger: Ledger): string {
  const terms: TicketTerms[] = [];
  const indexes = new Map<TicketTerms, number>();
  const indexOf = (wanted: TicketTerms): number => {
    let index = indexes.get(wanted);
    if (index === undefined) {
      index = terms.findIndex((known) => JSON.stringify(known) === JSON.stringify(wanted));
      if (index < 0) index = terms.push(wanted) - 1;
      indexes.set(wanted, index);
    }
    return index;
  };
  const tickets = ledger.tickets.map((ticket) => ({ ...ticket, terms: indexOf(ticket.terms) }));
  const room = Math.max(0, MAX_ENTRIES - tickets.length);
  const ended = ledger.ended
    .slice(Math.max(0, ledger.ended.length - room))
    .map((ending) => ({ ...ending, ...compatibleReason(ending.reason) }));
  const stored: StoredLedger = {
    v: LEDGER_VERSION,
    ...ledger,
    terms: terms.map(storedTerms),
    tickets,
    ended,
  };
  const text = JSON.stringify(stored);
  if (Buffer.byteLength(text) <= MAX_BYTES) return text;
  return JSON.stringify({ ...stored, tickets: tickets.map(({ wait, ...rest }) => rest) });
}

/** A note names its ticket by a hash, so that the only uids on a Pod are those of its live tickets. */
export function endingId(uid: string): string {
  return digest(uid).slice(0, 12);
}

/** The ledger without these tickets, and with a note of why each ended. Old notes are dropped. */
export function endTickets(ledger: Ledger, reasons: ReadonlyMap<string, EndReason>, now: number): Ledger {
  const ended = ledger.ended.filter((ending) => now - ending.at < ENDING_KEPT_MS);
  const tickets: Ticket[] = [];
  for (const ticket of ledger.tickets) {
    const reason = reasons.get(ticket.uid);
    if (reason) ended.push({ id: endingId(ticket.uid), reason, at: now, place: ticket.place });
    else tickets.push(ticket);
  }
  return { ...ledger, tickets, ended };
}
