import { randomBytes } from 'node:crypto';
import type { Clock } from '../async/clock.js';
import { PEER_SECRET } from '../api/names.js';
import { ApiError, hasStatus, Secrets, type ObjectStore } from '../kube/store.js';
import { messageOf, type Logger } from '../log/logger.js';

const KEY_BYTES = 32;
const CHECK_MS = 15_000;

/** The key that signs places and lets replicas trust one another. The first replica to start makes it. */
export class SharedKey {
  value: Buffer = randomBytes(KEY_BYTES);

  constructor(
    private readonly store: ObjectStore,
    private readonly namespace: string,
    private readonly log: Logger,
  ) {}

  /** Takes the stored key. If there is none it stores ours, so deleting the Secret does not split the replicas. */
  async load(): Promise<void> {
    const name = { namespace: this.namespace, name: PEER_SECRET };
    const secret =
      (await this.store.get(Secrets, name)) ??
      (await this.store
        .create(Secrets, { metadata: name, data: { key: this.value.toString('base64') } })
        .catch((error: unknown) => {
          if (!hasStatus(error, 409)) throw error;
          return this.store.get(Secrets, name);
        }));
    const key = Buffer.from(secret?.data?.key ?? '', 'base64');
    if (key.length < KEY_BYTES) {
      throw new Error(
        `Secret ${this.namespace}/${PEER_SECRET} has no "key" of ${KEY_BYTES} bytes. Delete it, and a new one is made.`,
      );
    }
    this.value = key;
  }

  async keepCurrent(clock: Clock, signal: AbortSignal): Promise<void> {
    for (await clock.pause(CHECK_MS, signal); !signal.aborted; await clock.pause(CHECK_MS, signal)) {
      await this.load().catch((error: unknown) =>
        this.log[error instanceof ApiError ? 'debug' : 'warn'](
          { error: messageOf(error) },
          'Cannot check the shared key',
        ),
      );
    }
  }
}
