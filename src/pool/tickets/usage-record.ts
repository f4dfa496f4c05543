import type { DefaultedSpec } from '../../api/types.generated.js';
import type { Ticket } from '../ledger/format.js';

/** The message of a usage record's log line. */
export const TICKET_ENDED = 'Ticket ended';

/** How a container died. */
export interface ContainerExit {
  readonly exitCode?: number;
  /** Such as OOMKilled. */
  readonly exitReason?: string;
  /** The start of its termination message. */
  readonly exitMessage?: string;
}

/** What the log says of an ended ticket's times, and of the crash that ended it. */
export interface UsageRecord extends ContainerExit {
  /** ISO 8601, in UTC. */
  readonly start: string;
  /** Unknown for a ticket that 0.1 granted, or whose ledger had no room for it. */
  readonly waitSeconds: number | undefined;
  readonly durationSeconds: number;
}

/** Seconds, with one decimal. */
export function tenths(ms: number): number {
  return Math.round(ms / 100) / 10;
}

export function usageRecordOf({ start, wait }: Ticket, now: number): UsageRecord {
  return {
    start: new Date(start).toISOString(),
    waitSeconds: wait,
    durationSeconds: tenths(Math.max(0, now - start)),
  };
}

/** A name is personal data, so the log has it only where the pool asks for that. */
export function loggedUser({ identity }: DefaultedSpec, { user }: Ticket): string | undefined {
  return identity?.logUsers ? user : undefined;
}

/** What the pages of an ended session show, and `ticketpool history` finds. */
export function referenceOf(uid: string): string {
  return uid.slice(0, 8);
}

/** Such as "OOMKilled, exit code 137: cannot allocate vector", on one line. */
export function describeExit({ exitCode, exitReason, exitMessage }: ContainerExit): string | undefined {
  if (typeof exitCode !== 'number') return undefined;
  const what = `${exitReason ? `${exitReason}, ` : ''}exit code ${exitCode}`;
  return exitMessage ? `${what}: ${exitMessage.trim().replaceAll(/\s+/g, ' ')}` : what;
}
