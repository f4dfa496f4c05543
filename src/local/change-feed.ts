import type { KubeObject } from '../api/objects.js';
import { Condition } from '../async/condition.js';
import { ApiError, inScope, type Scope, type WatchEvent } from '../kube/store.js';

/** One write. `previous` is unset for a creation; `removed` marks the object's last state. */
export interface Change {
  readonly object: KubeObject;
  readonly previous?: KubeObject;
  readonly removed?: boolean;
}

/** An object that enters or leaves a scope is added to it or deleted from it, whatever the write was. */
function eventFor({ object, previous, removed }: Change, scope: Scope): WatchEvent<KubeObject> | undefined {
  const was = previous !== undefined && inScope(previous, scope);
  if (!removed && inScope(object, scope)) return { type: was ? 'MODIFIED' : 'ADDED', object };
  if (!was) return undefined;
  const { resourceVersion } = object.metadata;
  return { type: 'DELETED', object: { ...previous, metadata: { ...previous.metadata, resourceVersion } } };
}

/** The latest writes to one kind of object, and the watches on them. */
export class ChangeFeed {
  private readonly history: Change[] = [];
  private readonly watchers = new Set<(change: Change) => void>();
  private forgottenUpTo = 0;

  constructor(private readonly historyLength: number) {}

  publish(change: Change): void {
    this.history.push(change);
    if (this.history.length > this.historyLength) {
      this.forgottenUpTo = Number(this.history.shift()?.object.metadata.resourceVersion);
    }
    for (const watcher of this.watchers) watcher(change);
  }

  async watch(
    scope: Scope,
    after: number,
    onEvent: (event: WatchEvent<KubeObject>) => void,
    signal: AbortSignal,
  ): Promise<void> {
    if (after < this.forgottenUpTo) {
      throw new ApiError(410, `too old resource version: ${after} (${this.forgottenUpTo})`);
    }
    const backlog = [...this.history];
    const arrivals = new Condition();
    const watcher = (change: Change): void => {
      backlog.push(change);
      arrivals.notify();
    };
    this.watchers.add(watcher);
    try {
      while (!signal.aborted) {
        await arrivals.wait(() => backlog.length > 0, Infinity, signal);
        // Events arrive in a later turn than the write, as they do over a network.
        await new Promise(setImmediate);
        for (const change of backlog.splice(0)) {
          const event = Number(change.object.metadata.resourceVersion) > after && eventFor(change, scope);
          if (event && !signal.aborted) onEvent(event);
        }
      }
    } finally {
      this.watchers.delete(watcher);
    }
  }
}
