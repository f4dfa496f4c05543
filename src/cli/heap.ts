/** How the operator's heap is collected. NODE_OPTIONS takes none of these flags. */
import { setFlagsFromString } from 'node:v8';

export const COLLECTOR_FLAGS = [
  // After a crowd whose requests waited for the API server, V8 would put all later requests in the old generation.
  '--no-allocation-site-pretenuring',
  // A heap that grows slowly would gain only a tenth between full collections: one every 5 s with a long queue.
  '--heap-growing-percent=50',
];

export function tuneCollector(): void {
  for (const flag of COLLECTOR_FLAGS) setFlagsFromString(flag);
}
