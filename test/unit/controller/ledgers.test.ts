import { setImmediate as nextTurn } from 'node:timers/promises';
import { systemClock } from '../../../src/async/clock.js';
import { expect, test } from '@jest/globals';
import { ObjectCaches } from '../../../src/controller/state/object-caches.js';
import { LedgerWriter } from '../../../src/controller/leading/ledger-writer.js';
import { PoolState } from '../../../src/controller/leading/pool-state.js';
import { SessionRegistry } from '../../../src/controller/state/session-registry.js';
import { Pods } from '../../../src/kube/store.js';
import { MemoryStore } from '../../../src/local/memory-store.js';
import { createLogger } from '../../../src/log/logger.js';
import { ledgerOf } from '../../../src/pool/ledger/format.js';
import { granting, hex, pod, pool, READY, ticket, written } from '../pool/fixtures.js';

const settings = pool({ ticketsPerPod: 10 });
const log = createLogger('silent');

test('visitors who come in one turn of the loop after another share one patch', async () => {
  const store = new MemoryStore();
  const caches = new ObjectCaches(store, 'ns', log);
  const name = { namespace: 'ns', name: 'app' };
  await store.create(Pods, { metadata: name, spec: pod('app').spec });
  caches.pods.absorb(await store.patch(Pods, name, { status: READY }, 'status'));
  const sizes: number[] = [];
  caches.pods.listen((next) => sizes.push(ledgerOf(next!)!.tickets.length));
  const leadership = { holds: () => true, ended: new AbortController().signal };
  const writer = new LedgerWriter({ store, clock: systemClock, caches, leadership } as any);
  const state = new PoolState(settings, { offered() {}, left() {} });

  const writes: Promise<string>[] = [];
  for (let count = 1; count <= 10; count++) {
    writes.push(writer.write(state, 'app', { kind: 'grant', ticket: ticket(count) }));
    await nextTurn();
  }
  expect(await Promise.all(writes)).toEqual(Array(10).fill('stored'));
  expect(sizes).toEqual([10]);
});

test('a replica learns of every ending, also of those in versions of the Pod that it never saw', () => {
  const caches = new ObjectCaches(new MemoryStore(), 'ns', log);
  const sessions = new SessionRegistry(caches);
  const reasons = ['released', 'idle', 'revoked', 'lifetime'] as const;
  let current = pod('app');
  reasons.forEach((reason, index) => {
    current = written(current, settings, granting(ticket(index, settings, { place: `place-${index}` })));
    current = written(current, settings, [{ kind: 'end', uid: hex(index), reason }]);
    if (index === 0 || index === 3) caches.pods.absorb(current);
  });
  expect(reasons.map((_, index) => sessions.endings.reasonFor(hex(index), 'ns/app'))).toEqual(reasons);
  expect(reasons.map((_, index) => sessions.endings.isSpent(`place-${index}`))).toEqual([
    true,
    true,
    true,
    true,
  ]);
});
