/** `npm run bench`: speed and scale, beside the peers and against the targets. */
import { spawnSync } from 'node:child_process';
import { existsSync, mkdirSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { Argument, Command, InvalidArgumentError } from 'commander';
import { messageOf } from '../../src/log/logger.js';
import { startControlPlane } from '../control-plane/control-plane.js';
import { COMMAND } from '../support/cluster-backend.js';
import { describeHardware, requireOpenFiles, setCoreAside, stolenShare, versionOf } from './machine.js';
import { chpVersion } from './peers.js';
import { topBySelfTime } from './profile.js';
import { inOneLine, table, type Figure } from './report.js';
import { crowd, fromZero, grant } from './rows/arrivals.js';
import { badNeighbour } from './rows/bad-neighbour.js';
import { classArrives } from './rows/class.js';
import { newNamespace, podsAlongside, podsElsewhere } from './rows/cluster-size.js';
import { connections } from './rows/connections.js';
import { get, largeDownload, manyTickets, websocket } from './rows/forwarding.js';
import { handOver } from './rows/hand-over.js';
import { memory, streams } from './rows/memory.js';
import { poolEdit } from './rows/pool-edit.js';
import { queue } from './rows/queue.js';
import { secondVisit } from './rows/second-visit.js';
import { injection, resumable } from './rows/session-script.js';
import { sidecar } from './rows/sidecar.js';
import { growth, idle } from './rows/upkeep.js';
import { Stage, type Row, type Setting } from './stage.js';

const ROWS: Record<string, Row> = {
  get,
  injection,
  websocket,
  resumable,
  sidecar,
  download: largeDownload,
  'many-tickets': manyTickets,
  grant,
  'hand-over': handOver,
  crowd,
  'from-zero': fromZero,
  class: classArrives,
  queue,
  connections,
  'pool-edit': poolEdit,
  memory,
  'cluster-size': podsElsewhere(),
  'own-namespace': podsAlongside(),
  'new-namespace': newNamespace,
  idle,
  growth,
  streams,
  'bad-neighbour': badNeighbour,
  'second-visit': secondVisit,
};
const MAX_ROUNDS = 100;
/** For a row with its usual number of rounds. */
const ROW_LIMIT_MINUTES = 15;

const HELP = `
Rows:
${Object.entries(ROWS)
  .map(([name, { about, rounds }]) => `  ${name.padEnd(15)}${about} (rounds: ${rounds})`)
  .join('\n')}

It needs Linux, two cores, taskset, wrk, nginx, "npm run build" and "npm run control-plane".
The exit code is 1 if a row got a wrong answer or could not run. A missed target shows only in the table.

To measure on Node.js 24, install it in a folder outside the project, for example:
  micromamba create --prefix /tmp/node24 --channel conda-forge nodejs=24
  npm run bench -- --node /tmp/node24/bin/node`;

interface Flags {
  readonly rounds?: number;
  readonly node?: string;
  readonly profile?: string;
}

/** npm runs scripts in the project's folder, wherever it was called. */
const fromCaller = (path: string) => resolve(process.env.INIT_CWD ?? '', path);

function roundCount(text: string): number {
  if (/^[1-9]\d*$/.test(text) && Number(text) <= MAX_ROUNDS) return Number(text);
  throw new InvalidArgumentError(`Give a whole number from 1 to ${MAX_ROUNDS}.`);
}

function nodeVersion(node: string): string {
  const { stdout } = spawnSync(node, ['--version'], { encoding: 'utf8' });
  if (!/^v\d+\./.test(stdout))
    throw new Error(`Cannot run ${node} as Node.js. See --help for a way to get one.`);
  return `Node.js ${stdout.trim()}`;
}

/** Undefined if it failed. */
async function runRow(name: string, setting: Setting): Promise<Figure[] | undefined> {
  const row = ROWS[name];
  const stage = new Stage(setting);
  const minutes = ROW_LIMIT_MINUTES * Math.ceil(setting.rounds / row.rounds);
  const limit = sleep(minutes * 60_000, undefined, { ref: false }).then(() => {
    throw new Error(`It did not end within ${minutes} minutes`);
  });
  const start = performance.now();
  const stolen = stolenShare();
  console.log(`\n### ${name}: ${row.about}\n`);
  const figures = await Promise.race([row.run(stage), limit]).catch((error) => {
    console.error(`${name} failed: ${(error as Error).stack}\n${stage.logTails()}`);
    return undefined;
  });
  await stage.clear();
  const seconds = ((performance.now() - start) / 1000).toFixed(0);
  stage.note(
    `Rounds: ${setting.rounds}. The row took ${seconds} s; steal time was ${(100 * stolen()).toFixed(0)}%`,
  );
  for (const figure of figures ?? []) stage.note(inOneLine(figure));
  for (const files of stage.profiles.values())
    console.log(`\nSelf time, start-up included, in ${files.join(', ')}:\n\n${topBySelfTime(files)}`);
  return figures;
}

async function bench(chosen: string[], { rounds, node = process.execPath, profile }: Flags): Promise<void> {
  const names = chosen.length > 0 ? [...new Set(chosen)] : Object.keys(ROWS);
  if (!existsSync(COMMAND)) throw new Error('The operator is not built. Run "npm run build".');
  versionOf('taskset');
  const tools = [...new Set(names.flatMap((name) => ROWS[name].tools ?? []))];
  const versions = [nodeVersion(node), chpVersion(), ...tools.map(versionOf)];
  requireOpenFiles(Math.max(...names.map((name) => ROWS[name].openFiles ?? 0)));
  if (profile) mkdirSync(profile, { recursive: true });

  console.log(`Hardware: ${describeHardware()}.`);
  const cores = setCoreAside();
  console.log(
    `Cores: ${cores.measured} for the proxy under test; ${cores.others} for load, backend and control plane.`,
  );
  const plane = await startControlPlane({ audit: true });
  try {
    const { gitVersion } = JSON.parse(await plane.kubectl(['get', '--raw', '/version']));
    console.log(`Versions: ${versions.join(', ')}, Kubernetes ${gitVersion}.`);
    if (profile)
      console.log('The profiler slows TicketPool and adds to its memory, so these figures do not count.');
    const results = new Map<string, Figure[]>();
    for (const name of names) {
      const profilePrefix = profile && join(profile, name);
      const figures = await runRow(name, {
        plane,
        cores,
        node,
        rounds: rounds ?? ROWS[name].rounds,
        profilePrefix,
      });
      if (figures) results.set(name, figures);
    }
    console.log(`\n${table(results)}`);
    const failed = names.filter((name) => !results.has(name));
    if (failed.length > 0) throw new Error(`\nThese rows failed, and have no figures: ${failed.join(', ')}.`);
  } finally {
    await plane.stop();
  }
}

try {
  await new Command('npm run bench --')
    .description('Measure TicketPool on loopback, against a real API server.')
    .addArgument(new Argument('[rows...]', 'the rows to run (default: all)').choices(Object.keys(ROWS)))
    .option('--rounds <count>', "rounds of each row (default: the row's own)", roundCount)
    .option(
      '--node <path>',
      'the Node.js for TicketPool and configurable-http-proxy (default: this one)',
      fromCaller,
    )
    .option(
      '--profile <folder>',
      "write TicketPool's CPU profiles there, and list the costliest functions",
      fromCaller,
    )
    .addHelpText('after', HELP)
    .action(bench)
    .parseAsync();
} catch (error) {
  console.error(messageOf(error));
  // A row that failed may have left work waiting.
  process.exit(1);
}
