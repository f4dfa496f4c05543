import { InvalidArgumentError, Option } from 'commander';
import { keyOf, kubeTime, type TicketPoolObject } from '../api/objects.js';
import { maintenanceSchema } from '../api/schedule-schema.js';
import { YEAR_SECONDS } from '../api/schema-builders.js';
import { pause } from '../async/pause.js';
import { ApiError, isRefusal, TicketPools, type ObjectStore } from '../kube/store.js';
import { printable } from '../log/printable.js';
import { settingsOf } from '../pool/pool-settings.js';
import { announcedMaintenance, type Maintenance } from '../pool/schedule/maintenance.js';
import { secondsOf } from './duration.js';
import { Failure } from './failure.js';
import { counted, printWarning } from './messages.js';
import { poolCommand, withPool, type ClusterOptions, type PoolInCluster } from './pool-in-cluster.js';

const POLL_MS = 1000;
/** An operator that works needs far less to end every ticket. */
const OVERDUE_MS = 60_000;
const MAX_MESSAGE = maintenanceSchema.properties?.message?.maxLength ?? Infinity;

interface Options extends ClusterOptions {
  readonly in?: number;
  readonly for?: number;
  readonly message?: string;
  readonly wait?: boolean;
  readonly cancel?: boolean;
}

/** In milliseconds. */
function duration(leastSeconds: number): (text: string) => number {
  return (text) => {
    const seconds = text === '0' ? 0 : secondsOf(text);
    if (seconds !== undefined && seconds >= leastSeconds && seconds <= YEAR_SECONDS) return seconds * 1000;
    throw new InvalidArgumentError(
      `Give a time from ${leastSeconds}s to 365d with its unit, such as 90s, 15m or 1h30m.`,
    );
  };
}

function message(text: string): string {
  if ([...text].length <= MAX_MESSAGE) return text;
  throw new InvalidArgumentError(`A message may have ${MAX_MESSAGE} characters at most.`);
}

const maintenanceOf = (pool: TicketPoolObject): Maintenance | undefined =>
  announcedMaintenance(settingsOf(pool).spec, Date.now());

/** The merge patch for the field. `--in` replaces all of it; without that, the options change what is announced. */
function changeOf(pool: TicketPoolObject, options: Options): object | null | undefined {
  if (options.cancel) return null;
  const endAfter = (start: number): string | undefined =>
    options.for === undefined ? undefined : kubeTime(start + options.for);
  if (options.in !== undefined) {
    // Times are stored in whole seconds, and holders are owed all of their warning.
    const start = options.in === 0 ? Date.now() : Math.ceil((Date.now() + options.in) / 1000) * 1000;
    return { start: kubeTime(start), end: endAfter(start) ?? null, message: options.message ?? null };
  }
  const changes = options.for !== undefined || options.message !== undefined;
  const current = maintenanceOf(pool);
  if (current)
    return changes ? { end: endAfter(Date.parse(current.start)), message: options.message } : undefined;
  if (!changes && !options.wait) return undefined;
  throw new Failure(
    `TicketPool ${keyOf(pool.metadata)} has no maintenance announced. Say when it starts with --in, such as --in 15m, or --in 0s for now.`,
  );
}

function describe(pool: TicketPoolObject): string {
  const name = `TicketPool ${keyOf(pool.metadata)}`;
  const maintenance = maintenanceOf(pool);
  if (!maintenance) return `${name} has no maintenance announced.`;
  const { start, end = 'you run this command with --cancel', message } = maintenance;
  const told = message ? ` Visitors are told: ${printable(message)}` : '';
  const ends = Date.parse(start) < Date.now() ? 'ended' : 'ends';
  return `${name} ${ends} every session at ${start}, and admits nobody until ${end}.${told}`;
}

/** Undefined if the API server is away for now. */
async function readAgain(
  store: ObjectStore,
  { metadata }: TicketPoolObject,
): Promise<TicketPoolObject | undefined> {
  try {
    const pool = await store.get(TicketPools, metadata);
    if (pool) return pool;
    throw new Failure(`TicketPool ${keyOf(metadata)} was deleted.`);
  } catch (error) {
    if (!(error instanceof ApiError) || isRefusal(error) || error.status === 401) throw error;
    printWarning(`${error.message}; trying again`);
    return undefined;
  }
}

/** Visitors are admitted until the start, so an empty pool is not enough: the operator must also have closed it. */
async function waitUntilEmpty(store: ObjectStore, first: TicketPoolObject): Promise<void> {
  let shown: number | undefined;
  for (; ; await pause(POLL_MS)) {
    const pool = await readAgain(store, first);
    if (!pool) continue;
    const { maintenance } = settingsOf(pool).spec;
    if (!maintenance) throw new Failure('The maintenance was cancelled.');
    const { observedGeneration, activeTickets: left = 0, conditions = [] } = pool.status ?? {};
    const sinceStartMs = Date.now() - Date.parse(maintenance.start);
    const closed = conditions.some(({ type, status }) => type === 'Ready' && status === 'False');
    if (sinceStartMs >= 0 && closed && left === 0 && observedGeneration === pool.metadata.generation)
      return console.log('No session is left, and the pool admits nobody.');
    if (!maintenanceOf(pool))
      throw new Failure('The maintenance is over, and the pool admits visitors again.');
    if (left !== shown) console.log(`${counted(left, 'session')} left.`);
    shown = left;
    if (sinceStartMs >= OVERDUE_MS && performance.now() >= OVERDUE_MS)
      throw new Failure(
        'The operator has not emptied and closed the pool within a minute. Check that it runs and is of release 0.2 or later, and see "kubectl describe ticketpool".',
      );
  }
}

async function maintain({ store, pool: found }: PoolInCluster, options: Options): Promise<void> {
  const maintenance = changeOf(found, options);
  const pool =
    maintenance === undefined
      ? found
      : await store.patch(TicketPools, found.metadata, { spec: { maintenance } });
  // The API server drops a field that its CRD lacks, and says nothing.
  if (maintenance && !settingsOf(pool).spec.maintenance)
    throw new Failure("The cluster's TicketPool CRD has no field maintenance. Apply this release's CRD.");
  console.log(describe(pool));
  if (options.wait) await waitUntilEmpty(store, pool);
}

export const command = poolCommand('maintenance')
  .description(
    'Warn the visitors of a pool, end their sessions at a set time, and keep it closed for a while.',
  )
  .option('--in <time>', 'when every session ends, such as 15m; 0s is now', duration(0))
  .option(
    '--for <time>',
    'how long the pool then admits nobody, such as 1h (default: until --cancel)',
    duration(1),
  )
  .option('--message <text>', 'what visitors are told', message)
  .option('--wait', 'show how many sessions are left, and return once the maintenance has begun and none is')
  .addOption(
    new Option('--cancel', 'call the maintenance off, or end it').conflicts(['in', 'for', 'message', 'wait']),
  )
  .action((name: string, options: Options) => withPool(name, options, (found) => maintain(found, options)));
