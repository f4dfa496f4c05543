import { pino } from 'pino';
import { printable } from './printable.js';

export const LOG_LEVELS = ['debug', 'info', 'warn', 'error', 'silent'] as const;
export type LogLevel = (typeof LOG_LEVELS)[number];

/** Only plain values, so that no request or object slips into a log with a secret in it. */
export type LogFields = Readonly<Record<string, string | number | boolean | undefined>>;
export type Logger = Readonly<
  Record<Exclude<LogLevel, 'silent'>, (fields: LogFields, message: string) => void>
>;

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
  return pino(
    {
      level,
      base: null,
      timestamp: pino.stdTimeFunctions.isoTime,
      formatters: { level: (label) => ({ level: label }) },
    },
    { write: (line) => void output.write(style === 'json' ? line : readable(line)) },
  );
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}
