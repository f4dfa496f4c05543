/** Compares rates. Contenders take short turns on one core, and each round gives one ratio. */
import type { Burst } from './load/traffic.js';
import { stopwatch, type Lap } from './machine.js';
import { cpuShares, median, shown } from './report.js';
import type { Stage } from './stage.js';

/** On one core the compiler shares time with the work, and takes about this many turns to finish. */
const WARM_UP_TURNS = 5;

export interface Contender {
  readonly name: string;
  readonly proxy: number;
  readonly backend: number;
  readonly turn: () => Promise<Burst>;
}

export type Turn = Burst & { readonly lap: Lap };

export const rate = ({ count, seconds }: Turn) => count / seconds;
export const p99 = ({ p99Ms }: Turn) => p99Ms!;

export const ratios = (ours: Turn[], theirs: Turn[], of = rate) =>
  ours.map((turn, round) => of(turn) / of(theirs[round]));

/** Resolves to each contender's turns. A different one starts each round. */
export async function race(stage: Stage, unit: string, contenders: readonly Contender[]): Promise<Turn[][]> {
  for (const { turn } of contenders) for (let count = 0; count < WARM_UP_TURNS; count++) await turn();
  const turns = contenders.map((): Turn[] => []);
  await stage.eachRound(async (round) => {
    for (const step of contenders.keys()) {
      const index = (round + step) % contenders.length;
      const { proxy, backend, turn } = contenders[index];
      const read = stopwatch({ proxy, backend, load: process.pid });
      turns[index].push({ ...(await turn()), lap: read() });
    }
  });
  contenders.forEach(({ name }, index) => {
    const own = turns[index];
    const micros = median(own.map(({ lap, count }) => (1e6 * lap.cpu.proxy) / count));
    const latency = own[0].p99Ms === undefined ? '' : `, p99 ${shown(median(own.map(p99)))} ms`;
    const speed = `${shown(median(own.map(rate)))} ${unit}/s at ${shown(micros)} µs of CPU each${latency}`;
    stage.note(`${name}: ${speed}. ${cpuShares(own.map(({ lap }) => lap))}`);
  });
  return turns;
}
