import { Command, InvalidArgumentError } from 'commander';
import { DateTime } from 'luxon';
import { ZONE_DATA } from '../api/time-zones.js';
import { checkPool, isTicketPool } from '../files/check-pool.js';
import { readManifests } from '../files/read-manifests.js';
import { printable } from '../log/printable.js';
import { nextOpenings, type Opening } from '../pool/schedule/openings.js';
import { Failure } from './failure.js';
import { counted, printError, printWarning } from './messages.js';
import { poolsIn, windowWarnings, type PoolInFiles } from './pool-warnings.js';
import { formatTable } from './table.js';
import { wholeNumberFrom } from './whole-number.js';

const MAX_COUNT = 1000;
const HEADER = ['WINDOW', 'START', 'END', 'ZONE', 'START (UTC)', 'END (UTC)', 'LEAD', 'TICKETS', 'PODS'];

interface Flags {
  readonly count: number;
  readonly from?: number;
}

function cellsOf({ window, start, end }: Opening, pods: number): string[] {
  const time = (instant: number, zone: string, format: string): string =>
    DateTime.fromMillis(instant, { zone, locale: 'en-US' }).toFormat(format);
  return [
    printable(window.name),
    time(start, window.timeZone, 'EEE yyyy-MM-dd HH:mm'),
    time(end, window.timeZone, 'EEE HH:mm'),
    window.timeZone,
    time(start, 'utc', 'yyyy-MM-dd HH:mm'),
    time(end, 'utc', 'HH:mm'),
    `${window.leadSeconds}s`,
    String(window.tickets),
    String(pods),
  ];
}

function printOpenings(pool: PoolInFiles, flags: Flags): void {
  const { manifest } = pool;
  const { schedule = [], ticketsPerPod } = pool.spec;
  const now = flags.from ?? Date.now();
  const podsFor = (tickets: number): number => Math.ceil(tickets / ticketsPerPod);
  const rows = nextOpenings(schedule, now, flags.count).map((one) =>
    cellsOf(one, podsFor(one.window.tickets)),
  );
  const title = `TicketPool ${pool.name}`;
  if (rows.length > 0) console.log(`${title}\n${formatTable([HEADER, ...rows])}`);
  else console.log(`${title} has no ${schedule.length > 0 ? 'opening to come' : 'schedule'}.`);

  schedule.forEach((window, index) => {
    if (nextOpenings([window], now, 1).length > 0) return;
    const place = `${manifest.file}:${manifest.lineOf(['spec', 'schedule', String(index)])}`;
    printWarning(`${place}: window ${window.name} has no opening to come; check its days and dates`);
  });
  windowWarnings(pool, now).forEach(printWarning);
}

async function schedule(paths: string[], flags: Flags): Promise<void> {
  const manifests = await readManifests(paths, printWarning);
  const pools = manifests.filter(isTicketPool);
  if (pools.length === 0)
    throw new Failure('Found no TicketPool. Name a file with "kind: TicketPool" in it.');
  const problems = pools.flatMap(checkPool);
  problems.forEach(printError);
  if (problems.length > 0) throw new Failure(`Found ${counted(problems.length, 'problem')}.`);
  poolsIn(manifests).forEach((pool, index) => {
    if (index > 0) console.log();
    printOpenings(pool, flags);
  });
  console.error(`Time zone data: ${ZONE_DATA}. The operator goes by the data that its log names.`);
}

function parseTime(text: string): number {
  const time = DateTime.fromISO(text, { zone: 'utc' });
  if (time.isValid && /^20\d\d-\d\d-\d\d/.test(text)) return time.toMillis();
  throw new InvalidArgumentError('Give a day such as 2027-04-12, or a time such as 2027-04-12T09:00+02:00.');
}

export const command = new Command('schedule')
  .description("Print the next openings of TicketPools' schedules, with no cluster.")
  .argument('<file...>', 'YAML or JSON files, directories of them, or - for standard input')
  .option('--count <number>', 'how many openings to print for each pool', wholeNumberFrom(1, MAX_COUNT), 10)
  .option(
    '--from <time>',
    'look from this day or time, in UTC unless it says otherwise (default: now)',
    parseTime,
  )
  .action(schedule);
