import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { connect } from 'node:net';
import { join } from 'node:path';
import type { ControlPlane } from '../control-plane/control-plane.js';
import { runTethered } from '../control-plane/tether.js';
import { eventually } from '../support/eventually.js';
import { tetheredPid, type Cores, type Tool } from './machine.js';
import type { Figure } from './report.js';

/** How long anything may take before a row fails. Targets are judged by the figures, never by this. */
export const PATIENCE_MS = 120_000;

export interface Row {
  readonly about: string;
  /** Unless `--rounds` says otherwise. */
  readonly rounds: number;
  readonly tools?: readonly Tool[];
  readonly openFiles?: number;
  /** Throws when an answer is wrong or missing. */
  run(stage: Stage): Promise<Figure[]>;
}

export interface Setting {
  readonly plane: ControlPlane;
  readonly cores: Cores;
  /** The Node.js that runs the proxies. */
  readonly node: string;
  readonly rounds: number;
  /** The start of each profile's path. */
  readonly profilePrefix?: string;
}

export interface Started {
  readonly pid: number;
  readonly ended: Promise<void>;
}

let started = 0;

/** One row's processes and sockets, which all end with it. */
export class Stage {
  /** Files, by the label of the operator that wrote them. */
  readonly profiles = new Map<string, string[]>();
  private readonly endings: (() => unknown)[] = [];
  private readonly logs = new Map<string, string>();

  constructor(readonly setting: Setting) {}

  /** Resolves once the command listens on `port`. */
  async start(name: string, cores: keyof Cores, command: readonly string[], port: number): Promise<Started> {
    const base = join(this.setting.plane.folder, `bench-${++started}`);
    const notePid = ['sh', '-c', 'echo $$ >"$0"; exec "$@"', `${base}.pid`];
    const pin = ['taskset', '--cpu-list', this.setting.cores[cores]];
    const { ended, isRunning, stop } = runTethered([...notePid, ...pin, ...command], `${base}.log`);
    this.logs.set(name, `${base}.log`);
    this.atEnd(stop);
    await eventually(async () => {
      if (!isRunning()) return;
      const probe = connect(port, '127.0.0.1');
      await once(probe, 'connect');
      probe.destroy();
    }, PATIENCE_MS);
    if (!isRunning()) throw new Error(`${name} ended at once`);
    return { pid: Number(readFileSync(`${base}.pid`, 'utf8')), ended };
  }

  /** For a stopwatch: all who take part when the API server does. */
  parties(operator: Started, name = 'TicketPool'): Record<string, number> {
    const plane = ['kube-apiserver', 'etcd', 'kube-controller-manager'].map((tool) => [
      tool,
      tetheredPid(tool),
    ]);
    return { [name]: operator.pid, load: process.pid, ...Object.fromEntries(plane) };
  }

  /** Runs `round` the set number of times. What a round starts ends with it. */
  async eachRound<T>(round: (index: number) => Promise<T>): Promise<T[]> {
    const results: T[] = [];
    for (let index = 0; index < this.setting.rounds; index++)
      results.push(await this.scene(() => round(index)));
    return results;
  }

  /** What `work` starts ends when it is done. */
  async scene<T>(work: () => Promise<T>): Promise<T> {
    const kept = this.endings.length;
    const result = await work();
    await this.clear(kept);
    return result;
  }

  note(text: string): void {
    console.log(`- ${text}`);
  }

  atEnd(ending: () => unknown): void {
    this.endings.push(ending);
  }

  async clear(kept = 0): Promise<void> {
    while (this.endings.length > kept) await this.endings.pop()!();
  }

  logTails(): string {
    const tail = (file: string) => readFileSync(file, 'utf8').trimEnd().split('\n').slice(-8).join('\n');
    return [...this.logs].map(([name, file]) => `--- ${name}\n${tail(file)}`).join('\n');
  }
}
