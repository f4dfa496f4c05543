import { expect, test } from '@jest/globals';
import { once } from 'node:events';
import { createServer } from 'node:net';
import { Members } from '../../../src/kube/members.js';
import { Leases } from '../../../src/kube/store.js';
import { MemoryStore } from '../../../src/local/memory-store.js';
import { isFrozen } from '../../../src/replicas/frozen-replica-probe.js';
import { eventually } from '../../support/eventually.js';
import { freePort } from '../../support/free-port.js';

async function watching(other) {
  const store = new MemoryStore();
  await new Members(store, 'default', other, isFrozen).renew(0);
  const probes: Promise<boolean>[] = [];
  const members = new Members(store, 'default', 'me@127.0.0.1:1#0', (identity) => {
    probes.push(isFrozen(identity));
    return probes.at(-1)!;
  });
  const { items } = await store.list(Leases, { namespace: 'default' });
  const look = (...seconds) => seconds.forEach((at) => members.observe(items, at * 1000));
  return { members, look, probes };
}

test('a replica is dead after 20 s without renewal, counted only while we could look', async () => {
  const other = `other@127.0.0.1:${await freePort()}#1`;
  const { members, look, probes } = await watching(other);
  look(0, 5, 65, 70, 75, 80, 85);
  expect([members.others, probes]).toEqual([[other], []]);
  await eventually(() => {
    look(86);
    expect(members.others).toEqual([]);
  });
});

test('a frozen replica stays alive, since it still holds its connections', async () => {
  const silent = createServer((socket) => socket.on('error', () => {}).resume()).listen(
    await freePort(),
    '127.0.0.1',
  );
  try {
    await once(silent, 'listening');
    const other = `other@127.0.0.1:${(silent.address() as any).port}#1`;
    const { members, look, probes } = await watching(other);
    look(0, 5, 10, 15, 20, 25);
    expect(await Promise.all(probes)).toEqual([true]);
    look(26);
    expect(members.others).toEqual([other]);
    await Promise.all(probes);
  } finally {
    silent.close();
  }
});

test('a replica that stays silent is dead after 90 s, whatever accepts connections at its address', async () => {
  const store = new MemoryStore();
  await new Members(store, 'default', 'other@127.0.0.1:2#1', isFrozen).renew(0);
  const members = new Members(store, 'default', 'me@127.0.0.1:1#0', () => Promise.resolve(true));
  const { items } = await store.list(Leases, { namespace: 'default' });
  for (let seconds = 0; seconds <= 90; seconds += 2) members.observe(items, seconds * 1000);
  expect(members.others).toHaveLength(1);
  members.observe(items, 92_000);
  expect(members.others).toEqual([]);
  await members.removeDead();
  expect((await store.list(Leases, { namespace: 'default' })).items).toEqual([]);
});
