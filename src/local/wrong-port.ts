import { pause } from '../async/pause.js';
import { listeningPorts } from './listening-ports.js';
import type { ProcessTree } from './process-trees.js';

const INTERVAL_MS = 2000;
/** Without /proc, or with an app that listens nowhere, only time tells. */
const PATIENCE_MS = 60_000;

/**
 * Watches an app that is starting, and resolves with what to tell the user if it does not listen on its port. It
 * resolves with undefined once the app does, or when `signal` fires.
 */
export async function findWrongPort(
  tree: ProcessTree,
  port: number,
  signal: AbortSignal,
): Promise<string | undefined> {
  const fix =
    'Pods share this machine, so each must take its port from the variable PORT, or from $(PORT) in its command';
  let earlier: number[] = [];
  for (let waited = 0; waited < PATIENCE_MS; waited += INTERVAL_MS) {
    await pause(INTERVAL_MS, signal);
    if (signal.aborted) return undefined;
    const ports = await listeningPorts(tree.pids());
    if (ports.includes(port)) return undefined;
    // An app may open another port first, so it gets one more interval.
    const lasting = ports.filter((one) => earlier.includes(one));
    if (lasting.length > 0)
      return `The app listens on port ${lasting.join(', ')}, and not on $(PORT), which is ${port}. ${fix}`;
    earlier = ports;
  }
  return `The app is not ready after ${PATIENCE_MS / 1000} s. Does it listen on $(PORT), which is ${port}? ${fix}`;
}
