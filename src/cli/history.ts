import { Command, InvalidArgumentError } from 'commander';
import { DateTime } from 'luxon';
import { readLog, type EndedSession } from '../history/read-log.js';
import { usageSummary } from '../history/usage-summary.js';
import { printable } from '../log/printable.js';
import { describeExit, referenceOf } from '../pool/tickets/usage-record.js';
import { secondsOf } from './duration.js';
import { printError, printWarning } from './messages.js';
import { formatDuration, formatJson, formatTable, outputOption } from './table.js';
import { UserFilter } from './user-filter.js';

interface Flags {
  readonly user?: string;
  readonly pool?: string;
  readonly reference?: string;
  readonly since?: number;
  readonly until?: number;
  readonly summary?: boolean;
  readonly output: 'table' | 'json';
}

const NONE = '<none>';
/** Rows wait this long, or for so many others, so that they can be sorted and lined up while a log still grows. */
const BATCH = { ms: 2000, rows: 10_000 };

function moment(text: string): number {
  const age = secondsOf(text);
  if (age !== undefined) return Date.now() - age * 1000;
  const time = DateTime.fromISO(text.replace(' ', 'T'));
  // ISO 8601 would also read a bare number, as a year or an hour.
  if (time.isValid && /[-:]/.test(text)) return time.toMillis();
  throw new InvalidArgumentError(
    'Give a time like 10:15, 2027-04-12 or 2027-04-12T10:15Z, or an age like 2h or 7d.',
  );
}

function reference(text: string): string {
  if (/^[0-9a-f]{4,16}$/i.test(text.trim())) return text.trim().toLowerCase();
  throw new InvalidArgumentError("A reference is the start of a ticket's uid, like 3f9a1c07.");
}

function matches(session: EndedSession, flags: Flags): boolean {
  const { pool, reference = '', since = -Infinity, until = Infinity } = flags;
  const ended = Date.parse(session.time);
  return (
    (pool === undefined || session.pool === pool || session.pool.endsWith(`/${pool}`)) &&
    session.uid.startsWith(reference) &&
    since <= ended &&
    ended < until
  );
}

/** Each session once, since saved logs often overlap. */
async function* sessionsIn(paths: readonly string[], flags: Flags): AsyncGenerator<EndedSession> {
  const seen = new Set<string>();
  const users = new UserFilter(flags.user);
  let namesUsers = false;
  for (const path of paths) {
    for await (const session of readLog(path, printWarning)) {
      namesUsers ||= session.user !== undefined;
      const id = `${session.pool} ${session.uid}`;
      if (seen.has(id) || !matches(session, flags) || !users.matches(session.user)) continue;
      seen.add(id);
      yield session;
    }
  }
  if (seen.size > 0) return;
  if (flags.since !== undefined && flags.since > Date.now())
    return printError('Found no such session: --since is in the future. A time without a date means today.');
  const hint =
    flags.user !== undefined && !namesUsers
      ? ' The log names users only with spec.identity.logUsers.'
      : users.hint;
  printError(`Found no such session. Any replica may have logged it, so give the logs of all.${hint}`);
}

const durationOr = (seconds: number | null | undefined): string =>
  typeof seconds === 'number' ? formatDuration(seconds) : NONE;

function rowOf(session: EndedSession): string[] {
  const { time, uid, pool, user, pod, waitSeconds, durationSeconds, reason } = session;
  const ended = DateTime.fromMillis(Date.parse(time)).toFormat("yyyy-MM-dd'T'HH:mm:ssZZ");
  const exit = describeExit(session);
  const why = exit ? `${reason} (${exit})` : reason;
  return [
    ended,
    referenceOf(uid),
    pool,
    user ?? NONE,
    pod,
    durationOr(waitSeconds),
    durationOr(durationSeconds),
    why,
  ].map(printable);
}

async function printTable(sessions: AsyncIterable<EndedSession>): Promise<void> {
  const header = ['ENDED', 'REFERENCE', 'POOL', 'USER', 'POD', 'WAITED', 'LASTED', 'REASON'];
  const widths: number[] = [];
  const batch: EndedSession[] = [];
  const flush = (): void => {
    const rows = batch
      .splice(0)
      .sort((a, b) => Date.parse(a.time) - Date.parse(b.time))
      .map(rowOf);
    if (rows.length > 0) console.log(formatTable(widths.length > 0 ? rows : [header, ...rows], widths));
  };
  const timer = setInterval(flush, BATCH.ms);
  try {
    for await (const session of sessions) if (batch.push(session) >= BATCH.rows) flush();
  } finally {
    clearInterval(timer);
    flush();
  }
}

async function printJson(sessions: AsyncIterable<EndedSession>): Promise<void> {
  let before = '[';
  for await (const session of sessions) {
    process.stdout.write(`${before}\n${printable(JSON.stringify(session))}`);
    before = ',';
  }
  console.log(before === '[' ? '[]' : '\n]');
}

async function printSummary(sessions: AsyncIterable<EndedSession>, { output }: Flags): Promise<void> {
  const months = await usageSummary(sessions);
  if (output === 'json') return console.log(formatJson(months));
  const rows = months.map((one) => [
    printable(one.pool),
    one.month,
    String(one.sessions),
    one.hours.toFixed(2),
    String(one.users ?? NONE),
    durationOr(one.meanWaitSeconds),
    durationOr(one.maxWaitSeconds),
  ]);
  const header = ['POOL', 'MONTH', 'SESSIONS', 'HOURS', 'USERS', 'MEAN WAIT', 'MAX WAIT'];
  if (rows.length > 0) console.log(formatTable([header, ...rows]));
}

export const command = new Command('history')
  .description("Print the ended sessions in the operator's logs, and why each ended.")
  .argument('<file...>', 'log files, or - for standard input')
  .option('--user <name>', "only this user's; needs spec.identity.logUsers")
  .option('--pool <name>', "only this pool's: NAME, or NAMESPACE/NAME")
  .option('--reference <text>', 'only the session whose page showed this reference', reference)
  .option('--since <time>', 'only those that ended from then on: 10:15, 2027-04-12, 2h', moment)
  .option('--until <time>', 'only those that ended before then', moment)
  .option('--summary', 'print sessions, hours, users and waits by pool and month')
  .addOption(outputOption())
  .addHelpText(
    'after',
    '\nExample:\n  kubectl logs -n ticketpool -l app.kubernetes.io/name=ticketpool --tail=-1 | ticketpool history --user ada -',
  )
  .action((paths: string[], flags: Flags) => {
    const print = flags.summary ? printSummary : flags.output === 'json' ? printJson : printTable;
    return print(sessionsIn(paths, flags), flags);
  });
