/** Sends visitors to a pool over a span of time, and counts what became of them. */
import { pause } from '../async/pause.js';
import { Client, type ClientOptions } from './client.js';
import { visitByConnection } from './connection-visit.js';
import type { Pool } from './find-pool.js';
import { Problem } from './problem.js';
import { visitWithTicket } from './ticket-visit.js';
import type { Visit } from './visit.js';

export interface Plan extends Pick<Visit, 'holdSeconds' | 'timeoutSeconds' | 'onStep'> {
  readonly visitors: number;
  /** From the first visitor's arrival to the last one's. */
  readonly overSeconds: number;
  /** Visitors are numbered from 1. */
  readonly clientOf: (visitor: number) => ClientOptions;
}

export type Stage = 'to come' | 'waiting' | 'seated' | 'passed' | 'failed' | 'interrupted';

export class Rehearsal {
  readonly stages: Stage[];
  /** Of those who were seated, whatever happened then. */
  readonly waitsInSeconds: number[] = [];
  readonly problems: Problem[] = [];
  private readonly sessionsInUse = new Set<string>();

  constructor(
    private readonly pool: Pool,
    private readonly plan: Plan,
  ) {
    this.stages = Array.from({ length: plan.visitors }, () => 'to come');
  }

  /** Resolves when every visitor has left. */
  async run(signal: AbortSignal): Promise<void> {
    await Promise.all(this.stages.map((_, index) => this.send(index, signal)));
  }

  count(stage: Stage): number {
    return this.stages.filter((one) => one === stage).length;
  }

  private async send(index: number, signal: AbortSignal): Promise<void> {
    const { pool, plan, stages } = this;
    await pause((index * plan.overSeconds * 1000) / Math.max(1, plan.visitors - 1), signal);
    if (signal.aborted) return;
    stages[index] = 'waiting';
    const arrivedAt = performance.now();
    const onSeated = (): void => {
      const seconds = (performance.now() - arrivedAt) / 1000;
      stages[index] = 'seated';
      this.waitsInSeconds.push(seconds);
      plan.onStep(`Got a ticket after ${seconds.toFixed(1)} s.`);
    };
    const visit = { ...plan, client: new Client(plan.clientOf(index + 1)), signal, onSeated };
    try {
      if (pool.connectionMode) await visitByConnection(pool, visit);
      else await visitWithTicket(pool.base, visit, this.sessionsInUse);
      stages[index] = signal.aborted ? 'interrupted' : 'passed';
    } catch (error) {
      if (!(error instanceof Problem)) throw error;
      stages[index] = signal.aborted ? 'interrupted' : 'failed';
      if (!signal.aborted) this.problems.push(error);
    }
  }
}
