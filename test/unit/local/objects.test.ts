import { expect, test } from '@jest/globals';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { folderOf, loadObjects } from '../../../src/cli/local-objects.js';
import { ConfigMaps, Deployments, Secrets } from '../../../src/kube/store.js';
import { MemoryStore } from '../../../src/local/memory-store.js';
import { deployment, ticketPool } from '../../support/builders.js';

async function load(...objects) {
  const folder = mkdtempSync(join(tmpdir(), 'ticketpool-objects-'));
  const store = new MemoryStore();
  try {
    writeFileSync(join(folder, 'app.yaml'), objects.map((object) => JSON.stringify(object)).join('\n---\n'));
    await loadObjects([join(folder, 'app.yaml')], store);
  } finally {
    rmSync(folder, { recursive: true });
  }
  return { folder, all: async (kind) => (await store.list(kind, { namespace: 'default' })).items as any[] };
}

test("ConfigMaps and Secrets are loaded for the Pods' variables, and Pods start in the file's folder", async () => {
  const { folder, all } = await load(
    ticketPool('app', {}),
    deployment(),
    { ...ConfigMaps, metadata: { name: 'a' }, data: { key: 'value' } },
    { ...Secrets, metadata: { name: 'b' }, stringData: { key: 'value' } },
    { apiVersion: 'v1', kind: 'Service', metadata: { name: 'c' } },
  );
  expect(await all(ConfigMaps)).toMatchObject([{ data: { key: 'value' } }]);
  expect(await all(Secrets)).toMatchObject([{ data: { key: btoa('value') } }]);
  expect(folderOf((await all(Deployments))[0].spec.template)).toBe(folder);
});

test.each([
  ['no pool', [deployment()], /no TicketPool/],
  ['a bad pool', [ticketPool('app', { ticketsPerPod: 0 })], /app.yaml:1: spec.ticketsPerPod/],
  ['a pool twice', [ticketPool('app', {}), ticketPool('app', {})], /app.yaml:3: .*rename one/],
])('a file with %s is refused, with the fix', async (_, objects, message) => {
  await expect(load(...objects)).rejects.toThrow(message);
});
