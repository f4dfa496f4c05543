import { setMaxListeners } from 'node:events';
import type { KubeObject } from '../api/objects.js';
import { pause } from '../async/pause.js';
import { messageOf, type Logger } from '../log/logger.js';
import { delayAfter } from './back-off.js';
import type { Informer } from './informer.js';

const BACK_OFF = { firstMs: 200, maxMs: 5000 };

type Member = Pick<Informer<KubeObject>, 'run' | 'synced' | 'resync' | 'failure'>;

/** Informers that start, sync and stop together. */
export class InformerGroup {
  /** Resolves once each has its first list. */
  readonly synced: Promise<void>;
  hasSynced = false;
  private readonly stopping = new AbortController();
  /** Why `resync` has to try again. An informer does not count that as a failure, since its watch may work. */
  private readonly resyncFailures = new Map<Member, Error>();
  private running: Promise<unknown> | undefined;

  constructor(
    private readonly informers: readonly Member[],
    private readonly log: Logger,
  ) {
    setMaxListeners(0, this.stopped);
    this.synced = Promise.all(informers.map(({ synced }) => synced)).then(() => {
      this.hasSynced = true;
    });
  }

  get failure(): Error | undefined {
    return (
      this.informers.find(({ failure }) => failure)?.failure ?? this.resyncFailures.values().next().value
    );
  }

  /** Fires when the group is stopped. */
  get stopped(): AbortSignal {
    return this.stopping.signal;
  }

  start(): void {
    this.running ??= Promise.all(this.informers.map((informer) => informer.run(this.stopping.signal)));
  }

  async stop(): Promise<void> {
    this.stopping.abort();
    await this.running;
  }

  /** Has each informer list again, until that succeeds, `signal` fires or the group is stopped. */
  async resync(signal: AbortSignal, informers = this.informers): Promise<void> {
    const relist = async (informer: Member): Promise<void> => {
      for (let failures = 1; !signal.aborted && !this.stopped.aborted; failures++) {
        try {
          await informer.resync();
          break;
        } catch (error) {
          const fields = { error: messageOf(error) };
          this.resyncFailures.set(informer, error instanceof Error ? error : new Error(fields.error));
          this.log[failures === 1 ? 'warn' : 'debug'](fields, 'Cannot list what a pool needs; trying again');
          await pause(delayAfter(failures, BACK_OFF, error), signal);
        }
      }
      this.resyncFailures.delete(informer);
    };
    await Promise.all(informers.map(relist));
  }
}
