/** `npm run soak`: random visitors and faults on a real control plane, with three replicas of the operator. */
import { setMaxListeners } from 'node:events';
import { existsSync, mkdtempSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Command, InvalidArgumentError, Option } from 'commander';
import { wholeNumber } from '../../src/cli/operator-flags.js';
import { messageOf } from '../../src/log/logger.js';
import { installBinaries } from '../control-plane/binaries.js';
import { startControlPlane } from '../control-plane/control-plane.js';
import { startFaultProxy } from '../control-plane/fault-proxy.js';
import { COMMAND } from '../support/cluster-backend.js';
import { World } from '../support/world.js';
import { Crowd } from './crowd.js';
import { deal, FAULTS } from './deck.js';
import { footprintOf } from './footprint.js';
import { leftovers } from './leftovers.js';
import { Random } from './random.js';
import { report } from './report.js';
import { watchRoom } from './room-watch.js';
import { DRAIN_MS, loosenCrd, setStage, type Stage } from './stage.js';

/** The replicas' tokens last an hour. */
const SECONDS = { least: 20, most: 3000 };

interface Flags {
  readonly seconds: number;
  readonly seed: number;
  readonly faults?: string[];
  readonly sidecars?: boolean;
}

function duration(text: string): number {
  if (/^\d+$/.test(text) && Number(text) >= SECONDS.least && Number(text) <= SECONDS.most)
    return Number(text);
  throw new InvalidArgumentError(`Give a whole number from ${SECONDS.least} to ${SECONDS.most}.`);
}

/** Resolves with the failures. */
async function soak(stage: Stage, flags: Flags, random: Random): Promise<string[]> {
  const { world, proxy, tally } = stage;
  const footprints = () => world.replicas.map((replica) => footprintOf(replica, proxy.url));
  const atStart = footprints().map((footprint) => footprint!);
  const faults = FAULTS.filter(({ name }) => flags.faults?.includes(name) ?? true);
  const closing = new AbortController();
  setMaxListeners(0, closing.signal);
  const crowd = new Crowd(stage, closing.signal).run(random.fork('crowd'));
  const deck = {
    faults,
    endsAt: tally.startedAt + flags.seconds * 1000,
    dealsAll: flags.faults !== undefined,
  };
  const dealt = await deal(stage, deck, random.fork('deck'));
  closing.abort();
  tally.say('The last visitors leave');
  await crowd;
  tally.say('The pool settles');
  const leftOver = await leftovers(stage, atStart);
  tally.say('Done');
  const undealt = faults.filter((fault) => !dealt.includes(fault));
  const { text, failures } = report(stage, { dealt, undealt, atStart, atEnd: footprints(), leftOver });
  console.log(`\n${text}\n`);
  return failures;
}

async function main(flags: Flags): Promise<void> {
  if (!existsSync(COMMAND)) throw new Error('The operator is not built. Run "npm run build".');
  console.log(
    `Soak run of ${flags.seconds} s with seed ${flags.seed}${flags.sidecars ? ', with sidecars and no clients in Connection mode' : ''}`,
  );
  const random = new Random(`${flags.seed}`);
  installBinaries();
  const plane = await startControlPlane();
  const proxy = await startFaultProxy(plane);
  const runFlags = [
    `--drain-seconds=${DRAIN_MS / 1000}`,
    '--host-ownership=strict',
    '--sidecar-image=ticketpool',
  ];
  const world = new World({ plane, replicas: 3, server: proxy.url, allNamespaces: true, flags: runFlags });
  const over = new AbortController();
  let failures: string[];
  try {
    await loosenCrd(plane);
    await world.start();
    const stage = await setStage(world, proxy, random.fork('balancer'), flags.sidecars);
    void stage.follow(over.signal);
    void watchRoom(stage, over.signal);
    failures = await soak(stage, flags, random);
  } catch (error) {
    failures = [`The run broke off: ${(error as Error).stack}`];
  }
  if (failures.length > 0) {
    const file = join(mkdtempSync(join(tmpdir(), 'ticketpool-soak-')), 'logs.txt');
    writeFileSync(file, world.logs(Infinity));
    console.log(`${failures.join('\n')}\n\nFailed. The logs of the operators and the Pod runner: ${file}`);
    process.exitCode = 1;
  } else console.log('Passed.');
  over.abort();
  await world.stop();
  await proxy.close();
  await plane.stop();
}

await new Command('npm run soak --')
  .option('--seconds <seconds>', 'how long visitors and faults keep coming', duration, 60)
  .option('--seed <number>', "fixes the order of faults and each visitor's habits", wholeNumber(2 ** 32), 1)
  .option('--sidecars', 'give each Pod a sidecar, resume every socket, and allow no loss with a replica')
  .addOption(
    new Option('--faults <names...>', 'deal only these, and each at least once').choices(
      FAULTS.map(({ name }) => name),
    ),
  )
  .action(main)
  .parseAsync()
  .catch((error: unknown) => {
    console.error(messageOf(error));
    process.exit(1);
  });
