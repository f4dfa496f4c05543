import { pause } from '../../async/pause.js';
import { planLedgerWrite, type LedgerChange } from '../../pool/ledger/plan-write.js';
import type { PodFacts } from '../../pool/pods/pod-facts.js';
import type { LeaderContext } from '../leading/leadership.js';
import type { LedgerWriter } from '../leading/ledger-writer.js';
import type { PoolState } from '../leading/pool-state.js';

const AFTER_REFUSAL_MS = 5000;

/** Writes to the Pods of one pool whose tickets are lost, to a crash or a dead node, or whose marks do not fit. */
export class LedgerTidier {
  /** When each Pod was last found or made tidy. A Pod gets new facts with every change to it or to its pool. */
  private readonly tidyAt = new WeakMap<PodFacts, number>();
  private readonly writing = new Set<string>();

  constructor(
    private readonly context: LeaderContext,
    private readonly pool: PoolState,
    private readonly writer: LedgerWriter,
  ) {}

  /** Does not wait for the writes: a Pod that cannot be patched must not hold up the rest of its pool. */
  tidy(): void {
    const { settings, pods } = this.pool;
    const now = this.context.clock.now();
    for (const { facts } of pods) {
      const tidyAt = this.tidyAt.get(facts);
      const unchanged = tidyAt !== undefined && (now < facts.goneAt || tidyAt >= facts.goneAt);
      if (unchanged || this.writing.has(facts.name)) continue;
      const pod = this.context.caches.pods.named({ namespace: settings.namespace, name: facts.name });
      const change: LedgerChange = { kind: facts.hasCopiedLedger ? 'discard' : 'tidy' };
      if (pod && planLedgerWrite(pod, settings, [change], now).patch) void this.write(facts, change, now);
      else this.tidyAt.set(facts, now);
    }
  }

  private async write(facts: PodFacts, change: LedgerChange, now: number): Promise<void> {
    this.writing.add(facts.name);
    const outcome = await this.writer.write(this.pool, facts.name, change);
    if (outcome === 'refused') await pause(AFTER_REFUSAL_MS, this.context.leadership.ended);
    else this.tidyAt.set(facts, now);
    this.writing.delete(facts.name);
  }
}
