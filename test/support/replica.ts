import assert from 'node:assert/strict';
import type { Clock } from '../../src/async/clock.js';
import { eventually } from './eventually.js';

export interface ReplicaOptions {
  /** For `--trusted-proxies`. */
  readonly trustedProxies?: readonly string[];
  /** Memory only: a clock of its own. @default the world's */
  readonly clock?: Clock;
  /** Cluster only: reach the API server by this address, such as a fault proxy's. */
  readonly server?: string;
  /** Cluster only: further flags of `ticketpool run`. */
  readonly flags?: readonly string[];
  /** Cluster only: the `ticketpool` command of another release. @default this checkout's */
  readonly command?: string;
}

/** One run of an operator. In memory it takes SIGINT, SIGTERM and SIGKILL. */
export interface OperatorRun {
  readonly pid?: number;
  /** Resolves with the exit code, which is null after a deadly signal. */
  readonly ended: Promise<number | null>;
  signal(name: NodeJS.Signals): void;
}

export interface Sample {
  readonly name: string;
  readonly labels: Record<string, string>;
  readonly value: number;
}

/** An operator that keeps its addresses and its log across restarts. */
export class Replica {
  log = '';
  /** Unset while it does not run. */
  run?: OperatorRun;
  /** Whether a run ended that nobody had sent a signal to. */
  crashed = false;
  private signalled = false;

  constructor(
    readonly host: string,
    readonly adminPort: number,
    readonly peerPort: number,
    private readonly launch: (replica: Replica) => Promise<OperatorRun>,
  ) {}

  /** Resolves once it is ready. */
  async start(): Promise<void> {
    this.signalled = false;
    const run = (this.run = await this.launch(this));
    void run.ended.then(() => {
      this.crashed ||= !this.signalled;
      this.run = undefined;
    });
    await eventually(async () => this.run && assert.equal((await this.admin('/readyz')).status, 200), 60_000);
    assert.ok(this.run, `The operator on ${this.host} ended at once`);
  }

  signal(name: NodeJS.Signals): void {
    this.signalled ||= name !== 'SIGSTOP' && name !== 'SIGCONT';
    this.run?.signal(name);
  }

  /** SIGINT stops it at once, SIGTERM drains, SIGKILL is a crash. Resolves with the exit code. */
  async stop(name: NodeJS.Signals = 'SIGINT'): Promise<number | null | undefined> {
    const ended = this.run?.ended;
    this.signal(name);
    return ended;
  }

  async restart(name?: NodeJS.Signals): Promise<void> {
    await this.stop(name);
    await this.start();
  }

  admin(path: string): Promise<Response> {
    const options = { headers: { connection: 'close' }, signal: AbortSignal.timeout(10_000) };
    return fetch(`http://${this.host}:${this.adminPort}${path}`, options);
  }

  async metrics(): Promise<Sample[]> {
    const text = await (await this.admin('/metrics')).text();
    return [...text.matchAll(/^(\w+)(?:\{(.*)\})? (\S+)$/gm)].map(([, name, labels = '', value]) => ({
      name,
      labels: Object.fromEntries([...labels.matchAll(/(\w+)="(.*?)"/g)].map((pair) => pair.slice(1))),
      value: Number(value),
    }));
  }

  /** The sum of the series with these labels; undefined when there is none. */
  async metric(name: string, labels: Record<string, string> = {}): Promise<number | undefined> {
    const samples = (await this.metrics()).filter(
      (sample) =>
        sample.name === name && Object.entries(labels).every(([key, value]) => sample.labels[key] === value),
    );
    return samples.length > 0 ? samples.reduce((sum, { value }) => sum + value, 0) : undefined;
  }
}
