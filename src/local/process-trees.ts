import { spawn, type ChildProcess } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync, readFileSync } from 'node:fs';
import type { Socket } from 'node:net';
import { constants } from 'node:os';
import type { Launch } from './launch.js';

/** Windows has no process groups; there Node.js itself ends its children when it dies. */
const HAS_GROUPS = process.platform !== 'win32';
const SURVEY_INTERVAL_MS = 1000;
const MAX_LINE_LENGTH = 2000;

/** Keeps the last list of process groups that it was sent, and kills them when its input ends. */
const GUARD = `while read -r line; do list=$line; done; for id in $list; do kill -s KILL -- "-$id"; done`;

function signalGroup(id: number, signal: NodeJS.Signals | 0): boolean {
  try {
    return process.kill(HAS_GROUPS ? -id : id, signal);
  } catch {
    return false;
  }
}

/** A process and its descendants, which may have started groups of their own. Only Linux tells. */
function processesUnder(pid: number): { pid: number; group: number }[] {
  try {
    const stat = readFileSync(`/proc/${pid}/stat`, 'utf8');
    const group = Number(stat.slice(stat.lastIndexOf(')')).split(' ')[3]);
    const children = readdirSync(`/proc/${pid}/task`).flatMap(
      (task) => readFileSync(`/proc/${pid}/task/${task}/children`, 'utf8').match(/\d+/g) ?? [],
    );
    return [{ pid, group }, ...children.map(Number).flatMap(processesUnder)];
  } catch {
    return [];
  }
}

export interface ProcessTree {
  /** The exit code as a shell gives it. By then the descendants have been killed too. */
  readonly exited: Promise<number>;
  signal(signal: NodeJS.Signals): void;
  /** The ids of its processes. Empty except on Linux. */
  pids(): number[];
}

/** Starts processes that cannot outlive this one: a small shell kills them even after a `kill -9` of it. */
export class ProcessTrees {
  /** Process groups, by the process that was started. */
  private readonly groups = new Map<number, Set<number>>();
  private readonly surveyor = setInterval(() => this.survey(), SURVEY_INTERVAL_MS);
  private readonly guard?: ChildProcess;
  private readonly guardGone: Promise<unknown> = Promise.resolve();

  constructor() {
    if (!HAS_GROUPS) return;
    this.guard = spawn('/bin/sh', ['-c', GUARD], { detached: true, stdio: ['pipe', 'ignore', 'ignore'] });
    this.guard.stdin?.on('error', () => {});
    this.guardGone = once(this.guard, 'exit').catch(() => {});
  }

  /** Rejects when the program cannot be started. */
  async start({ argv, variables, folder }: Launch, onLine: (line: string) => void): Promise<ProcessTree> {
    const [program = '', ...args] = argv;
    const child = spawn(program, args, {
      cwd: folder,
      env: { ...process.env, ...Object.fromEntries(variables) },
      detached: HAS_GROUPS,
      stdio: ['ignore', 'pipe', 'pipe'],
    });
    const { pid } = child;
    if (pid === undefined) throw (await once(child, 'error'))[0];
    const groups = new Set([pid]);
    this.groups.set(pid, groups);
    this.tellGuard();

    const outputs = [child.stdout, child.stderr] as Socket[];
    for (const output of outputs) readLines(output, onLine);
    const signal = (name: NodeJS.Signals): void => groups.forEach((id) => signalGroup(id, name));
    child.once('exit', () => {
      signal('SIGKILL');
      groups.clear();
      this.groups.delete(pid);
      this.tellGuard();
      // A daemon that got away unseen could hold the pipes open for ever.
      setTimeout(() => outputs.forEach((output) => output.destroy()), 1000).unref();
    });
    return {
      exited: new Promise((resolve) => {
        child.once('close', (code, name) => resolve(code ?? 128 + (name ? constants.signals[name] : 0)));
      }),
      pids: () => processesUnder(pid).map((one) => one.pid),
      signal: (name) => {
        this.survey([pid]);
        signal(name);
      },
    };
  }

  async close(): Promise<void> {
    clearInterval(this.surveyor);
    this.guard?.stdin?.end();
    await this.guardGone;
  }

  private survey(pids: Iterable<number> = this.groups.keys()): void {
    for (const pid of pids) {
      const groups = this.groups.get(pid);
      if (!groups) continue;
      // The number of a group that has ended may soon be someone else's.
      for (const id of groups) if (!signalGroup(id, 0)) groups.delete(id);
      for (const { group } of processesUnder(pid)) if (group > 1) groups.add(group);
    }
    this.tellGuard();
  }

  private tellGuard(): void {
    this.guard?.stdin?.write(`${[...this.groups.values()].flatMap((ids) => [...ids]).join(' ')}\n`);
  }
}

/** Unlike readline, holds no more than one short line, whatever an app prints. */
function readLines(output: Socket, onLine: (line: string) => void): void {
  let rest = '';
  output.setEncoding('utf8');
  output.on('data', (text: string) => {
    const lines = (rest + text).split(/\r?\n/).map((line) => line.slice(0, MAX_LINE_LENGTH));
    rest = lines.pop() ?? '';
    lines.forEach((line) => onLine(line));
  });
  output.on('end', () => rest && onLine(rest));
}
