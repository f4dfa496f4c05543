import { pause } from '../../async/pause.js';
import { within } from '../../async/within.js';

/** So many namespaces are listed at a time, which leaves the API server and this thread room for visitors. */
const AT_ONCE = 4;
/** A namespace that takes longer is listed further, but no longer holds up other namespaces, or a visitor's answer. */
const PATIENCE_MS = 1500;
/** With more namespaces than this, only those that are asked for are listed during the hand-over itself. */
const FEW = 20;
const HAND_OVER_MS = 2000;

/**
 * A watch can be stale unnoticed, so a new leader lists each namespace again before it judges the pools there. With
 * hundreds that takes seconds, so a namespace in which somebody asks for something goes first.
 */
export class NamespaceRelister {
  private readonly stale: Set<string>;
  private readonly waits = new Map<string, Promise<void>>();

  constructor(
    namespaces: Iterable<string>,
    /** Tries until it succeeds, or `signal` fires. */
    private readonly list: (namespace: string) => Promise<void>,
    private readonly onListed: (namespace: string) => void,
    private readonly signal: AbortSignal,
  ) {
    this.stale = new Set(namespaces);
  }

  /** With no namespace: whether any is. */
  isStale(namespace: string | undefined): boolean {
    return namespace === undefined ? this.stale.size > 0 : this.stale.has(namespace);
  }

  /** Lists the namespace now, unless that has begun. Resolves when it is listed, or has taken too long. */
  async relist(namespace: string): Promise<void> {
    if (!this.stale.has(namespace) || this.signal.aborted) return;
    if (!this.waits.has(namespace)) this.waits.set(namespace, within(PATIENCE_MS, this.listNow(namespace)));
    await this.waits.get(namespace);
  }

  async run(): Promise<void> {
    if (this.stale.size > FEW) await pause(HAND_OVER_MS, this.signal);
    // The workers share one iterator, so each takes the next namespace.
    const namespaces = this.stale.values();
    const work = async (): Promise<void> => {
      for (const namespace of namespaces) await this.relist(namespace);
    };
    await Promise.all(Array.from({ length: AT_ONCE }, work));
  }

  private async listNow(namespace: string): Promise<void> {
    await this.list(namespace);
    if (this.signal.aborted) return;
    this.stale.delete(namespace);
    this.onListed(namespace);
  }
}
