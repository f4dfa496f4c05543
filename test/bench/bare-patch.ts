import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { Client } from 'undici';
import type { Installation } from './installation.js';
import { SERVICE_ACCOUNT } from './manifest.js';
import type { Stage } from './stage.js';

/** After a pause in which the control plane finishes what the last write set off. */
export async function timed<T>(work: () => Promise<T>): Promise<[number, T]> {
  await sleep(15);
  const start = performance.now();
  const result = await work();
  return [performance.now() - start, result];
}

/** The floor for any write of a ticket: a function that patches a Pod of no pool, with the operator's rights. */
export async function barePatch(
  stage: Stage,
  installation: Installation,
  name = 'bare',
): Promise<() => Promise<void>> {
  const { plane } = stage.setting;
  const { namespace } = installation;
  await installation.addPod(name, 'none');
  const token = await plane.tokenFor({ namespace, name: SERVICE_ACCOUNT });
  const client = new Client(plane.url, { connect: { ca: readFileSync(plane.certificateFile) } });
  stage.atEnd(() => client.destroy());
  let patches = 0;
  return async () => {
    const { statusCode, body } = await client.request({
      method: 'PATCH',
      path: `/api/v1/namespaces/${namespace}/pods/${name}`,
      headers: { authorization: `Bearer ${token}`, 'content-type': 'application/merge-patch+json' },
      body: JSON.stringify({ metadata: { annotations: { count: String(++patches) } } }),
    });
    assert.equal(statusCode, 200, await body.text());
  };
}
