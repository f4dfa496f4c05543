/** What the session script and the gateway say on the socket that holds a ticket. */
import type { MaintenanceNotice } from '../schedule/maintenance.js';
import type { EndReason } from '../tickets/end-reasons.js';

export const KEEPALIVE_PATH = '_ticket/keepalive';

/**
 * Asks for updates. `page` is the same for each connection of one page, so that a new one calls off the drop of the
 * last. A gateway that does not know this query holds the ticket all the same.
 */
export function updatesQuery(page: string): string {
  return `?page=${page}`;
}

export function pageIn(url: string): string | undefined {
  return /\?page=(\w{1,32})$/.exec(url)?.[1];
}

export interface Warning {
  readonly reason: 'lifetime' | 'inactive' | 'turn-over';
  /** The script of 0.1 has no text for this reason, and shows the one for `reason`. */
  readonly exactReason?: 'maintenance';
  readonly endsInMs: number;
}

/** Sent when something changes, and at every heartbeat. */
export interface TicketUpdate {
  /** In Cookie mode another tab may have taken a new ticket, which an old page must not mistake for its own. */
  readonly uid: string;
  readonly heartbeatMs: number;
  /** Null: no limit is near. Unset: no news. */
  readonly warning?: Warning | null;
  /** Comes with `warning`, while one is announced. */
  readonly maintenance?: MaintenanceNotice;
  /** Unset from a gateway of 0.1, which passes over every `PageReport`. */
  readonly countsInput?: boolean;
}

/** What the script sends, as JSON. The script of 0.1 sends nothing. */
export interface PageReport {
  /**
   * Whether the visitor has used the page since the last report, and never how. Each socket soon sends
   * this field, which tells the gateway that the page watches for input.
   */
  readonly input?: boolean;
  /** A random name for this socket, by which a later one replaces it. */
  readonly name?: string;
  /** The name of the page's last socket, or of the last page's in its tab. An outage may have left that one half open. */
  readonly replaces?: string;
}

function nameIn(value: unknown): string | undefined {
  return typeof value === 'string' && /^\w{1,32}$/.test(value) ? value : undefined;
}

/** Anything else that a client sends is an empty report. */
export function parsePageReport(text: string): PageReport {
  try {
    const { input, name, replaces } = JSON.parse(text) as Record<string, unknown>;
    return {
      input: typeof input === 'boolean' ? input : undefined,
      name: nameIn(name),
      replaces: nameIn(replaces),
    };
  } catch {
    return {};
  }
}

/** The gateway writes these into the script as it serves it. */
export interface ScriptSettings {
  readonly resume: boolean;
  /** Whether the pool has `injectScript`. */
  readonly injected: boolean;
  /** A path below the session address may follow it. */
  readonly newTicketUrl: string;
  /** The path of a page that says only that the visitor is signed in. A sign-in in front returns to it. */
  readonly signedInUrl: string;
  readonly language: string;
  readonly texts: {
    readonly label: string;
    readonly dismiss: string;
    readonly reconnecting: string;
    readonly reconnected: string;
    readonly lost: string;
    readonly reload: string;
    readonly signedOut: string;
    readonly signIn: string;
    readonly stillHere: string;
    /** Each holds `{time}`. */
    readonly endsIn: Readonly<Record<Warning['reason'] | 'maintenance', string>>;
    readonly maintenance: {
      readonly starts: `${string}{date}${string}`;
      readonly underWay: string;
      readonly ends: `${string}{date}${string}`;
    };
    readonly calledOff: string;
    readonly ended: string;
    readonly why: Readonly<Record<EndReason, string>>;
    readonly reference: string | undefined;
    readonly newTicket: string;
  };
}
