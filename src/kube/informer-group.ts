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
  private running: Promise<unknown> | undefined;

  constructor(
    private readonly informers: readonly Member[],
    private readonly log: Logger,
  ) {
    this.synced = Promise.all(informers.map(({ synced }) => synced)).then(() => {
      this.hasSynced = true;
    });
  }

  get failure(): Error | undefined {
    return this.informers.find(({ failure }) => failure)?.failure;
  }

  start(): void {
    this.running ??= Promise.all(this.informers.map((informer) => informer.run(this.stopping.signal)));
  }

  async stop(): Promise<void> {
    this.stopping.abort();
    await this.running;
  }

  /** Has each informer list again, until that succeeds, `signal` fires or the group is stopped. */
  async resync(signal: AbortSignal): Promise<void> {
    const relist = async (informer: Member): Promise<void> => {
      for (let failures = 1; !signal.aborted && !this.stopping.signal.aborted; failures++) {
        try {
          return await informer.resync();
        } catch (error) {
          this.log.warn({ error: messageOf(error) }, 'Cannot list what a leader must know; trying again');
          await pause(delayAfter(failures, BACK_OFF, error), signal);
        }
      }
    };
    await Promise.all(this.informers.map(relist));
  }
}
