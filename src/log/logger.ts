import { pino, stdSerializers } from 'pino';
import { printable } from './printable.js';

export const LOG_LEVELS = ['debug', 'info', 'warn', 'error', 'silent'] as const;
export type LogLevel = (typeof LOG_LEVELS)[number];

/** Only plain values, so that no request or object slips into a log with a secret in it. */
export type LogFields = Readonly<Record<string, string | number | boolean | undefined>>;
type LogLine = (fields: LogFields, message: string) => void;
export interface Logger extends Record<Exclude<LogLevel, 'silent'>, LogLine> {
  /** For an error that no code expects. It is logged with its stack and causes, and a repeat once a minute. */
  bug: (error: unknown, fields: LogFields) => void;
  /** How many there were, repeats included. */
  bugCount: () => number;
}

/** The message of an error that stands for a bug which was logged where it happened, perhaps by another replica. */
export const LOGGED_BUG = 'the call failed on an internal error';
const BUG_REPEAT_MS = 60_000;
const MAX_BUGS_A_MINUTE = 100;

function readable(line: string): string {
  const { time, level, msg, ...fields } = JSON.parse(line) as Record<string, string | number | boolean>;
  const pairs = Object.entries(fields).map(
    ([name, value]) => `${name}=${/^[^\s"]+$/.test(String(value)) ? value : JSON.stringify(value)}`,
  );
  const clock = new Date(String(time)).toTimeString().slice(0, 8);
  return `${printable([clock, String(level).toUpperCase().padEnd(5), msg, ...pairs].join(' '))}\n`;
}

export function createLogger(
  level: LogLevel,
  style: 'json' | 'readable' = 'json',
  output: { write(text: string): unknown } = process.stdout,
): Logger {
  const log = pino(
    {
      level,
      base: null,
      timestamp: pino.stdTimeFunctions.isoTime,
      formatters: { level: (label) => ({ level: label }) },
    },
    { write: (line) => void output.write(style === 'json' ? line : readable(line)) },
  );
  const recentBugs = new Set<string>();
  let count = 0;
  const bug: Logger['bug'] = (error, fields) => {
    if (messageOf(error) === LOGGED_BUG) return;
    count++;
    const id = `${fields.pool} ${messageOf(error)}`;
    if (recentBugs.has(id) || recentBugs.size >= MAX_BUGS_A_MINUTE) return;
    recentBugs.add(id);
    setTimeout(() => recentBugs.delete(id), BUG_REPEAT_MS).unref();
    // The error's other properties are left out, since they may hold a request.
    const stack = error ? stdSerializers.err(error as Error).stack : undefined;
    log.error({ ...fields, error: messageOf(error), stack }, 'Internal error');
  };
  return Object.assign(log, { bug, bugCount: () => count });
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}
