import type { LabelSelector, Pod } from '../../api/objects.js';
import { keeperOf, type CandidatePool } from './pod-ownership.js';

/** Holds the pools with a selector that asks for no particular label value. */
const ANY_POD = '*';

/** Finds the few pools of a namespace that a Pod may concern, without trying every pool's selectors. */
export class PoolsByPodLabel<P extends CandidatePool> {
  /** By `uid <uid>`, by `<label>=<value>` for one label that each selector needs, or under ANY_POD. */
  private readonly buckets = new Map<string, Set<P>>();
  private readonly keys = new Map<P, string[]>();

  get pools(): Iterable<P> {
    return this.keys.keys();
  }

  get size(): number {
    return this.keys.size;
  }

  /** Adds a pool, or files it anew after its selectors have changed. */
  set(pool: P): void {
    this.delete(pool);
    const selectors = [pool.deployment?.spec.selector, pool.settings.spec.podSelector];
    const keys = [`uid ${pool.settings.uid}`, ...selectors.flatMap((one) => (one ? this.keyFor(one) : []))];
    for (const key of keys) this.buckets.set(key, (this.buckets.get(key) ?? new Set<P>()).add(pool));
    this.keys.set(pool, keys);
  }

  delete(pool: P): void {
    for (const key of this.keys.get(pool) ?? []) {
      const bucket = this.buckets.get(key);
      bucket?.delete(pool);
      if (bucket?.size === 0) this.buckets.delete(key);
    }
    this.keys.delete(pool);
  }

  candidatesFor(pod: Pod): P[] {
    const labels = Object.entries(pod.metadata.labels ?? {}).map((label) => label.join('='));
    const keys = [`uid ${keeperOf(pod)}`, ANY_POD, ...labels];
    return [...new Set(keys.flatMap((key) => [...(this.buckets.get(key) ?? [])]))];
  }

  /** The label that the fewest pools are filed under, since many apps share such labels as `part-of`. */
  private keyFor({ matchLabels = {} }: LabelSelector): string {
    const sizeOf = (key: string): number => this.buckets.get(key)?.size ?? 0;
    const keys = Object.entries(matchLabels).map((label) => label.join('='));
    return keys.sort((a, b) => sizeOf(a) - sizeOf(b))[0] ?? ANY_POD;
  }
}
