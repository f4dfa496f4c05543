import { randomBytes } from 'node:crypto';
import { API_VERSION, KIND } from '../../api/names.js';
import { kubeTime } from '../../api/objects.js';
import { delayAfter } from '../../kube/back-off.js';
import { pause } from '../../async/pause.js';
import { Events, hasStatus, isRefusal } from '../../kube/store.js';
import { messageOf } from '../../log/logger.js';
import type { Explanation } from '../../pool/status/condition-reasons.js';
import { TtlMap } from '../../pool/ttl-map.js';
import type { PoolSettings } from '../../pool/pool-settings.js';
import type { LeaderContext } from '../leading/leadership.js';

const WINDOW_MS = 60_000;
/** For each pool and reason, in one window. */
const MAX_EVENTS = 20;
const ATTEMPTS = 4;
const BACK_OFF = { firstMs: 250, maxMs: 2000 };

/** Tells `kubectl describe` and the log what happens to a pool, without flooding either. */
export class EventRecorder {
  private readonly windows = new TtlMap<Set<string>>(WINDOW_MS, 10_000);

  constructor(private readonly context: LeaderContext) {}

  normal(pool: PoolSettings, explanation: Explanation): void {
    if (this.isNews(pool, explanation)) void this.send(pool, 'Normal', explanation);
  }

  warning(pool: PoolSettings, explanation: Explanation): void {
    if (!this.isNews(pool, explanation)) return;
    this.context.log.warn({ pool: pool.key, reason: explanation.reason }, explanation.message);
    void this.send(pool, 'Warning', explanation);
  }

  private isNews(pool: PoolSettings, { reason, message }: Explanation): boolean {
    const key = `${pool.uid} ${reason}`;
    let sent = this.windows.get(key, this.context.clock.now());
    if (!sent) this.windows.set(key, (sent = new Set()), this.context.clock.now());
    if (sent.has(message) || sent.size >= MAX_EVENTS) return false;
    sent.add(message);
    return true;
  }

  private async send(
    { key, namespace, name, uid }: PoolSettings,
    type: string,
    { reason, message }: Explanation,
  ): Promise<void> {
    const { store, log, leadership } = this.context;
    const at = kubeTime();
    const event = {
      metadata: {
        namespace,
        name: `${name.slice(0, 200).replace(/[-.]+$/, '')}.${randomBytes(8).toString('hex')}`,
      },
      involvedObject: { apiVersion: API_VERSION, kind: KIND, namespace, name, uid },
      type,
      reason,
      message: message.slice(0, 1000),
      source: { component: 'ticketpool' },
      firstTimestamp: at,
      lastTimestamp: at,
      count: 1,
    };
    for (let attempt = 1; attempt <= ATTEMPTS && !leadership.ended.aborted; attempt++) {
      try {
        await store.create(Events, event);
        return;
      } catch (error) {
        // An earlier attempt got through.
        if (attempt > 1 && hasStatus(error, 409)) return;
        if (isRefusal(error) || attempt === ATTEMPTS)
          return log.warn({ pool: key, reason, error: messageOf(error) }, 'An Event could not be recorded');
        await pause(delayAfter(attempt, BACK_OFF, error), leadership.ended);
      }
    }
  }
}
