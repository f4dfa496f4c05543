import type { DefaultedSpec } from '../../api/types.generated.js';
import { nextOpenings } from './openings.js';

export interface UnmeetableWindow {
  /** In `spec.schedule`. */
  readonly index: number;
  readonly message: string;
}

/**
 * The windows to come that want more Pods than the pool may have. This goes by manifests, before there is a cluster:
 * `replicas` is the Deployment's, and undefined where they do not tell.
 */
export function unmeetableWindows(
  spec: DefaultedSpec,
  replicas: number | undefined,
  now: number,
): UnmeetableWindow[] {
  const { schedule = [], ticketsPerPod, maxScaledPods, podReuse, podSelector } = spec;
  const selected = podSelector ? undefined : replicas;
  const basePods = podReuse === 'Never' ? 0 : selected;
  const count = (pods: number, noun: string): string => `${pods} ${noun}${pods === 1 ? '' : 's'}`;
  const beside =
    basePods === undefined ? 'base Pods, which these files do not tell' : count(basePods, 'base Pod');
  return schedule.flatMap((window, index) => {
    const pods = Math.ceil(window.tickets / ticketsPerPod);
    const scaledPods = pods - (basePods ?? 0);
    if (scaledPods <= maxScaledPods || nextOpenings([window], now, 1).length === 0) return [];
    const message = `window ${window.name} needs ${count(pods, 'Pod')}, and maxScaledPods allows ${maxScaledPods} beside ${beside}; raise it to ${scaledPods}`;
    return [{ index, message }];
  });
}
