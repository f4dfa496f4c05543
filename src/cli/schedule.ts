import { Command, InvalidArgumentError } from 'commander';
import { DateTime } from 'luxon';
import { checkSpec } from '../api/check-spec.js';
import { isMapping } from '../api/mapping.js';
import type { DefaultedSpec } from '../api/types.generated.js';
import { checkPool, isTicketPool } from '../files/check-pool.js';
import { InputError, readManifests, type Manifest } from '../files/read-manifests.js';
import { printable } from '../log/logger.js';
import { nextOpenings, type Opening } from '../pool/schedule/openings.js';
import { Failure } from './failure.js';
import { counted, printError, printWarning } from './messages.js';
import { formatTable } from './table.js';

const MAX_COUNT = 1000;
const HEADER = ['WINDOW', 'START', 'END', 'ZONE', 'START (UTC)', 'END (UTC)', 'LEAD', 'TICKETS', 'PODS'];

interface Flags {
  readonly count: number;
  readonly from?: number;
}

function field({ object }: Manifest, section: 'metadata' | 'spec', name: string): unknown {
  const content = object[section];
  return isMapping(content) ? content[name] : undefined;
}

/** How many base Pods serve the pool. Undefined where the files do not tell. */
function basePods(pool: Manifest, spec: DefaultedSpec, manifests: readonly Manifest[]): number | undefined {
  if (spec.podReuse === 'Never') return 0;
  const deployment = manifests.find(
    (one) =>
      one.object.kind === 'Deployment' &&
      field(one, 'metadata', 'name') === spec.deploymentRef.name &&
      field(one, 'metadata', 'namespace') === field(pool, 'metadata', 'namespace'),
  );
  const replicas = deployment && (field(deployment, 'spec', 'replicas') ?? 1);
  return typeof replicas === 'number' && !spec.podSelector ? replicas : undefined;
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

function printOpenings(pool: Manifest, spec: DefaultedSpec, base: number | undefined, flags: Flags): void {
  const { schedule = [], ticketsPerPod, maxScaledPods } = spec;
  const now = flags.from ?? Date.now();
  const podsFor = (tickets: number): number => Math.ceil(tickets / ticketsPerPod);
  const rows = nextOpenings(schedule, now, flags.count).map((one) =>
    cellsOf(one, podsFor(one.window.tickets)),
  );
  const title = `TicketPool ${String(field(pool, 'metadata', 'name'))}`;
  if (rows.length > 0) console.log(`${title}\n${formatTable([HEADER, ...rows])}`);
  else console.log(`${title} has no ${schedule.length > 0 ? 'opening to come' : 'schedule'}.`);

  schedule.forEach((window, index) => {
    const warn = (message: string): void =>
      printWarning(
        `${pool.file}:${pool.lineOf(['spec', 'schedule', String(index)])}: window ${window.name} ${message}`,
      );
    const pods = podsFor(window.tickets);
    if (nextOpenings([window], now, 1).length === 0) warn('has no opening to come; check its days and dates');
    else if (pods > maxScaledPods + (base ?? 0)) {
      const beside =
        base === undefined ? 'base Pods, which these files do not tell' : counted(base, 'base Pod');
      warn(
        `needs ${counted(pods, 'Pod')}, and maxScaledPods allows ${maxScaledPods} beside ${beside}; raise it to ${pods - (base ?? 0)}`,
      );
    }
  });
}

async function schedule(paths: string[], flags: Flags): Promise<void> {
  const manifests = await readManifests(paths, printWarning).catch((error: unknown) => {
    throw error instanceof InputError ? new Failure(printable(error.message)) : error;
  });
  const pools = manifests.filter(isTicketPool);
  if (pools.length === 0)
    throw new Failure('Found no TicketPool. Name a file with "kind: TicketPool" in it.');
  const problems = pools.flatMap(checkPool);
  problems.forEach(printError);
  if (problems.length > 0) throw new Failure(`Found ${counted(problems.length, 'problem')}.`);
  pools.forEach((pool, index) => {
    const check = checkSpec(pool.object.spec);
    if (index > 0) console.log();
    if (check.valid) printOpenings(pool, check.spec, basePods(pool, check.spec, manifests), flags);
  });
}

function parseCount(text: string): number {
  if (/^[1-9]\d*$/.test(text) && Number(text) <= MAX_COUNT) return Number(text);
  throw new InvalidArgumentError(`Give a whole number from 1 to ${MAX_COUNT}.`);
}

function parseTime(text: string): number {
  const time = DateTime.fromISO(text, { zone: 'utc' });
  if (time.isValid && /^20\d\d-\d\d-\d\d/.test(text)) return time.toMillis();
  throw new InvalidArgumentError('Give a day such as 2027-04-12, or a time such as 2027-04-12T09:00+02:00.');
}

export const command = new Command('schedule')
  .description("Print the next openings of TicketPools' schedules, with no cluster.")
  .argument('<file...>', 'YAML or JSON files, directories of them, or - for standard input')
  .option('--count <number>', 'how many openings to print for each pool', parseCount, 10)
  .option(
    '--from <time>',
    'look from this day or time, in UTC unless it says otherwise (default: now)',
    parseTime,
  )
  .action(schedule);
