import { expect, test } from '@jest/globals';
import { systemClock } from '../../../src/async/clock.js';
import { ReplicaLinks } from '../../../src/controller/allocation/replica-links.js';
import { Members } from '../../../src/kube/members.js';
import { Leases } from '../../../src/kube/store.js';
import { MemoryStore } from '../../../src/local/memory-store.js';

test.each(['hands over', 'leaves'])('a new leader stops waiting for a replica that %s', async (what) => {
  const store = new MemoryStore();
  const [own, other] = ['a#1', 'b#1'].map(
    (id) => new Members(store, 'home', id, () => Promise.resolve(false)),
  );
  const look = async () => own.observe((await store.list(Leases, { namespace: 'home' })).items, 0);
  await other.renew(0);
  await look();
  const ended = new AbortController().signal;
  const replicas = new ReplicaLinks(
    {
      ended,
      otherReplicas: () => own.others,
      replicaChanges: own.changes,
    } as any,
    systemClock,
  );
  let isOver = false;
  void replicas.whenComplete(Infinity).then(() => (isOver = true));
  await look();
  await new Promise(setImmediate);
  expect(isOver).toBe(false);

  if (what === 'leaves') await other.leave().then(look);
  else {
    const link = { identity: 'b#1', replica: {} as any, handedOver: false };
    replicas.links.add(link);
    replicas.noteHandOver(link);
  }
  await new Promise(setImmediate);
  expect(isOver).toBe(true);
});
