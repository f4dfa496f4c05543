import { readFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { parseAllDocuments } from 'yaml';
import type { PoolHandle } from '../support/pool-handle.js';
import { withWorld } from '../support/world.js';

/**
 * Runs one Pod of a bundled example in a world, where a test can edit the pool once the app has loaded. `spec` replaces
 * fields of the example's, and `folder` may hold another app for the same framework.
 */
export function withApp(
  {
    name,
    spec: changes = {},
    folder = `manifests/examples/${name}`,
  }: { name: string; spec?: object; folder?: string },
  body: (pool: PoolHandle) => Promise<void>,
): Promise<void> {
  return withWorld({ podFolder: resolve(folder) }, async (world) => {
    const manifest = readFileSync(`manifests/examples/${name}/${name}.yaml`, 'utf8');
    const [deployment, { spec }] = parseAllDocuments(manifest).map((document) => document.toJS());
    await world.create(deployment);
    const pool = await world.addPool({ ...spec, maxScaledPods: 1, ...changes }, name);
    await pool.until((status) => status.readyPods === 1, 120_000);
    await body(pool);
  });
}
