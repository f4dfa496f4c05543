/** Finds the usage records in operator logs of any size, whatever kubectl or a log collector has put before each line. */
import { createReadStream } from 'node:fs';
import { isMapping, parseJson } from '../api/mapping.js';
import { InputError, unreadable } from '../files/input-error.js';
import { encodingOf } from '../files/read-text.js';
import { TICKET_ENDED, type UsageRecord } from '../pool/tickets/usage-record.js';

/** The operator's lines are far shorter, so only the end of a longer one is kept. */
const MAX_LINE_LENGTH = 1_000_000;

/** A usage record as it is logged. Early 0.1 logged no times, and a later release may know more reasons. */
export interface EndedSession extends Partial<UsageRecord> {
  /** When it ended. */
  readonly time: string;
  readonly pool: string;
  readonly pod: string;
  readonly uid: string;
  readonly reason: string;
  readonly user?: string;
}

const isText = (value: unknown): boolean => typeof value === 'string';
const isTime = (value: unknown): boolean => isText(value) && !Number.isNaN(Date.parse(value as string));

function isEndedSession(line: Record<string, unknown>): line is Record<string, unknown> & EndedSession {
  const given = (...fields: string[]): unknown[] => fields.flatMap((field) => line[field] ?? []);
  return (
    isTime(line.time) &&
    [line.pool, line.pod, line.uid, line.reason, ...given('user', 'exitReason', 'exitMessage')].every(
      isText,
    ) &&
    given('start').every(isTime) &&
    given('waitSeconds', 'durationSeconds', 'exitCode').every(Number.isFinite)
  );
}

/** Undefined for a line about something else. */
export function parseLine(line: string): EndedSession | 'unreadable' | undefined {
  if (!line.includes(TICKET_ENDED)) return undefined;
  const fields = parseJson(line.slice(line.indexOf('{'), line.lastIndexOf('}') + 1));
  if (!isMapping(fields) || !isText(fields.msg)) return 'unreadable';
  if (fields.msg !== TICKET_ENDED) return undefined;
  return isEndedSession(fields) ? fields : 'unreadable';
}

async function* linesOf(path: string, file: string): AsyncGenerator<string[]> {
  let decoder: InstanceType<typeof TextDecoder> | undefined;
  let rest = '';
  try {
    for await (const chunk of (path === '-'
      ? process.stdin
      : createReadStream(path)) as AsyncIterable<Buffer>) {
      if (!decoder && chunk[0] === 0x1f && chunk[1] === 0x8b)
        throw new InputError(`${file}: is compressed; pipe it through zcat`);
      decoder ??= new TextDecoder(encodingOf(chunk));
      // A "\r" at the end of a chunk may be the first half of "\r\n".
      const lines = (rest + decoder.decode(chunk, { stream: true })).split(/\r\n|\n|\r(?!$)/);
      rest = (lines.pop() ?? '').slice(-MAX_LINE_LENGTH);
      yield lines;
    }
  } catch (error) {
    throw unreadable(file, error, 'name a log file');
  }
  yield [rest];
}

/** Reads a file, or standard input for `-`. Records that it cannot read, and input that is no log, get a warning. */
export async function* readLog(path: string, warn: (message: string) => void): AsyncGenerator<EndedSession> {
  const file = path === '-' ? 'standard input' : path;
  let [number, unread, firstUnread, isLog] = [0, 0, 0, false];
  for await (const lines of linesOf(path, file)) {
    for (const line of lines) {
      number++;
      isLog ||= line.includes('"msg"');
      const found = parseLine(line);
      if (found === 'unreadable' && unread++ === 0) firstUnread = number;
      if (typeof found === 'object') yield found;
    }
  }
  if (unread > 0)
    warn(
      `${file}:${firstUnread}: this ended session is left out (${unread} in all): its line is not the operator's whole JSON`,
    );
  else if (!isLog) warn(`${file}: has no line of the operator's JSON log`);
}
