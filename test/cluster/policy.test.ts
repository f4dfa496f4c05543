import { expect } from '@jest/globals';
import { randomBytes } from 'node:crypto';
import { PEER_SECRET } from '../../src/api/names.js';
import { CLOSE_BOUND_MS } from '../../src/controller/allocation/replica-links.js';
import { Secrets } from '../../src/kube/store.js';
import { eventually } from '../support/eventually.js';
import { scenario } from '../support/scenario.js';
import { echo } from '../support/visitor.js';

scenario(
  'a slot waits for a replica that has not closed its connections, and a new shared key ends no session',
  async (world) => {
    const pool = await world.serve({ identity: { header: 'X-User' } });
    const [leader, follower] = world.replicas;
    const browser = (user: string, { host } = leader) =>
      pool.visitor({ headers: { 'x-user': user }, via: () => host });
    const ben = await browser('ben').enter();
    const stale = await (await browser('ben', follower).enter()).connect();

    // The replicas look at the Secret every 15 s. The next steps use that time.
    await world.patch(Secrets, PEER_SECRET, { data: { key: randomBytes(32).toString('base64') } });
    follower.signal('SIGSTOP');
    const leftAt = Date.now();
    await ben.leave();
    const laptop = await browser('anna').enter();
    expect(Date.now() - leftAt).toBeGreaterThanOrEqual(CLOSE_BOUND_MS);
    follower.signal('SIGCONT');
    await eventually(() => expect(stale.readyState).toBe(stale.CLOSED));

    laptop.via = () => follower.host;
    const socket = await laptop.connect();
    await leader.restart('SIGKILL');
    for (const { host } of world.replicas) {
      laptop.via = () => host;
      await laptop.visit();
    }

    // The follower reaches the leader again once it has the new key, too.
    const phone = await browser('anna', follower).enter();
    expect(phone.url).toBe(laptop.url);
    await eventually(() => phone.visit());
    expect(await echo(socket, 'still here')).toBe('still here');
    expect((await laptop.enter()).url).toBe(phone.url);
    await Promise.all([laptop.visit(), phone.visit()]);
    expect(world.checker.granted.size).toBe(2);
  },
  { replicas: 2, trustedProxies: ['127.0.0.0/8'] },
);
