/** These need no control plane, but take too long for the unit tests. */
import { once } from 'node:events';
import { expect, test } from '@jest/globals';
import { Random } from '../soak/random.js';
import { CuttableRelay } from '../support/cuttable-relay.js';
import { eventually } from '../support/eventually.js';
import { checkDelivery } from '../gateway/resume-property.js';
import { closeOf } from '../gateway/resume-rig.js';
import { afterTest } from '../gateway/rig.js';
import { host, startSidecarRig } from '../gateway/sidecar-rig.js';

test('with replicas killed and links cut at any byte, each message arrives once and in order', async () => {
  const { openPair, network, gateway, addReplica, sidecarPort, useSidecarAt, warnings } =
    await startSidecarRig();
  const podNetwork = await new CuttableRelay({ host, port: sidecarPort }).start();
  afterTest(() => podNetwork.close());
  useSidecarAt(podNetwork.port);
  const random = new Random(7);
  let [carrier, kills] = [gateway, 0];
  const kill = () => {
    kills++;
    void carrier.close();
    carrier = addReplica();
  };
  const drops = await checkDelivery(openPair, (bytes) => {
    network.resetAfterBytes = podNetwork.resetAfterBytes = Infinity;
    const relay = random.pick([network, podNetwork]);
    relay.resetAfterBytes = bytes;
    relay.onLastByte = random.chance(0.6) ? kill : undefined;
  });
  expect(kills).toBeGreaterThan(12);
  expect(drops).toBeGreaterThan(kills / 2);
  expect(warnings).toEqual([]);
});

test('use, activity and drops count as they do without a sidecar', async () => {
  const { openPair, network, ticket, uids } = await startSidecarRig({ timing: { beat: 20, pong: 500 } });
  const { page, peer } = await openPair();
  network.cut('silence');
  await eventually(() => expect([ticket.drops, ticket.open.size]).toEqual([1, 0]));
  network.restore();
  await once(page, 'resumed');
  peer.send('output');
  await once(page, 'message');
  expect(ticket).toMatchObject({ activity: 1, resumes: ticket.drops });
  page.send('click');
  await once(peer, 'message');
  expect([ticket.activity, ticket.open.size]).toEqual([2, 1]);

  page.link.onclose = null;
  page.link.close(1001);
  expect(await closeOf(peer)).toEqual([1001, '']);
  expect([ticket.drops - ticket.resumes, ticket.open.size, await uids()]).toEqual([0, 0, []]);
});

test('an edit of reconnectSeconds reaches a socket that is open', async () => {
  const { openPair, network, route } = await startSidecarRig({ timing: { beat: 200 } });
  const { page, peer } = await openPair();
  route({ spec: { session: { reconnectSeconds: 1 } } });
  await once(page, 'resumed');
  const closes = Promise.all([closeOf(page), closeOf(peer)]);
  network.cut('reset');
  expect(await closes).toEqual(Array(2).fill([1006, '']));
}, 30_000);
