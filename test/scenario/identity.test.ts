import { expect } from '@jest/globals';
import { Annotation, PEER_SECRET } from '../../src/api/names.js';
import { Secrets } from '../../src/kube/store.js';
import { via } from '../support/crowd.js';
import { eventually } from '../support/eventually.js';
import { backend, scenario } from '../support/scenario.js';
import { echo, type Visitor } from '../support/visitor.js';
import type { World } from '../support/world.js';

const identity = { header: 'X-Forwarded-User' };
const trustedProxies = ['127.0.0.0/8'];
const SIGN_IN = { status: 401, json: { reason: 'SignInRequired' } };

const as = (user: string) => ({ headers: { 'x-forwarded-user': user } });
const distinct = (visitors: Visitor[]) => new Set(visitors.map(({ url }) => url)).size;

const TWO_REPLICAS = { replicas: 2, trustedProxies };

/** A pool for signed-in users, and a way to get so many browsers of one user, spread over the replicas. */
async function serve(world: World, ticketsPerPod = 2) {
  const pool = await world.serve({ identity, ticketsPerPod });
  const browsers = (user: string, count: number) =>
    Array.from({ length: count }, (_, index) =>
      pool.visitor({ ...as(user), ...via(world.replicas[index % 2]) }),
    );
  return { pool, browsers };
}

scenario(
  'a user has one ticket in all browsers, on every replica and after a crash',
  async (world) => {
    const { browsers } = await serve(world);
    const annas = await Promise.all(browsers('anna', 8).map((browser) => browser.enter()));
    expect(distinct(annas)).toBe(1);
    for (const anna of annas) expect((await anna.visit()).headers['x-forwarded-user']).toBe('anna');

    await world.operator.restart('SIGKILL');
    const [, phone] = browsers('anna', 2);
    expect((await phone.enter()).url).toBe(annas[0].url);
    expect(await echo(await phone.connect(), 'again')).toBe('again');
    await annas[0].visit();
    await eventually(() => expect(world.checker.granted.size).toBe(1));
  },
  TWO_REPLICAS,
);

scenario(
  'nobody gets in unsigned or with the cookie of another user, also after a crash',
  async (world) => {
    const { pool } = await serve(world);
    expect(await pool.visitor().ask()).toMatchObject(SIGN_IN);
    expect(await pool.visitor(as('')).ask()).toMatchObject(SIGN_IN);
    const page = await pool.visitor().request('GET', '', { accept: 'text/html' });
    expect(page).toMatchObject({ status: 401, text: expect.stringContaining('Please sign in') });

    const [anna] = await pool.hold(1, as('anna'));
    await pool.hold(1, as('ben'));
    const cookie = anna.jar.header(new URL(anna.url!));
    const expectNoWayIn = async () => {
      for (const { host } of world.replicas) {
        const borrower = pool.visitor({ headers: { ...as('ben').headers, cookie }, via: () => host });
        const nobody = pool.visitor({ headers: { cookie }, via: () => host });
        borrower.url = nobody.url = anna.url;
        expect(await borrower.get()).toMatchObject({ status: 403 });
        await expect(borrower.connect()).rejects.toThrow('403');
        expect(await borrower.request('DELETE', `${borrower.url}_ticket`)).toMatchObject({ status: 403 });
        expect(await nobody.get()).toMatchObject(SIGN_IN);
      }
    };
    await expectNoWayIn();
    await world.operator.restart('SIGKILL');
    await expectNoWayIn();
  },
  TWO_REPLICAS,
);

scenario(
  "a user's browsers wait as one through a crash, and their place is of no use to another user",
  async (world) => {
    const { pool, browsers } = await serve(world, 1);
    const [ben] = await pool.hold(1, as('ben'));
    const cleos = browsers('cleo', 4);
    await Promise.all(cleos.map((browser) => browser.ask()));
    expect(cleos.flatMap(({ positions }) => positions)).toEqual([1, 1, 1, 1]);
    const dora = pool.visitor(as('dora'));
    dora.place = cleos[0].place;
    expect(await dora.ask()).toMatchObject({ status: 202, json: { position: 2 } });

    await world.operator.restart('SIGKILL');
    await Promise.all(cleos.map((browser) => browser.ask()));
    await ben.leave();
    await Promise.all(cleos.map(async (browser) => (await browser.enterByWatching()).visit()));
    expect(distinct(cleos)).toBe(1);
    expect(await dora.ask()).toMatchObject({ status: 202, json: { position: 1 } });
    await eventually(() => expect(world.checker.granted.size).toBe(2));
  },
  TWO_REPLICAS,
);

// The rest takes long, or has nothing to do with where objects are stored.
if (backend === 'memory') {
  scenario(
    'the header of a sender that is no trusted proxy names nobody',
    async (world) => {
      const pool = await world.serve();
      const [holder] = await pool.seat(1, as('anna'));
      await pool.edit({ identity });
      expect(await pool.visitor(as('anna')).ask()).toMatchObject(SIGN_IN);
      // A ticket from before the edit goes on, and the app is not told the name that its holder claims.
      expect((await holder.visit()).headers).not.toHaveProperty('x-forwarded-user');
    },
    { trustedProxies: ['127.0.0.9'] },
  );

  scenario(
    'a user gets maxTicketsPerUser tickets, and from then on the latest again, even from a paused pool',
    async (world) => {
      const pool = await world.serve({ identity: { ...identity, maxTicketsPerUser: 3 }, ticketsPerPod: 9 });
      const burst = await Promise.all(Array.from({ length: 12 }, () => pool.visitor(as('anna')).enter()));
      expect(distinct(burst)).toBe(3);
      await burst[0].leave();
      const [latest, again] = await pool.seat(2, as('anna'));
      expect(distinct([...burst, latest])).toBe(4);
      expect(again.url).toBe(latest.url);

      await pool.edit({ paused: true, identity: { maxTicketsPerUser: 1 } });
      expect((await pool.visitor(as('anna')).enter()).url).toBe(latest.url);
      expect(await pool.visitor(as('ben')).ask()).toMatchObject({ status: 503, json: { reason: 'Paused' } });
      await pool.until({ activeTickets: 3 });
    },
    { trustedProxies },
  );

  scenario(
    'long and odd names are users of their own, before and after a restart',
    async (world) => {
      const long = 'x'.repeat(8000);
      const names = [`${long}1`, `${long}2`, 'anna', 'Anna', 'anna, ben', 'Zoë', 'Zoe\u0308', '山田'];
      names.push('🙂'.repeat(100), '"\\'.repeat(100), '<script>', '__proto__', 'undefined', 'a\tb', '…');
      const pool = await world.serve({ identity, ticketsPerPod: 20 });
      // An ingress sends UTF-8. Node.js writes a byte for each character of a header, unless a plain body follows.
      const users = names.map((name) => as(Buffer.from(name).toString('latin1')).headers);
      const browser = (user: object) =>
        pool.visitor({ headers: { ...user, 'transfer-encoding': 'chunked' } });
      const enter = () => Promise.all(users.map((user) => browser(user).enter()));
      const first = await enter();
      expect(distinct(first)).toBe(names.length);

      await world.operator.restart();
      expect((await enter()).map(({ url }) => url)).toEqual(first.map(({ url }) => url));
      for (const [index, holder] of first.entries()) {
        expect((await holder.visit()).headers).toMatchObject(users[index]);
        expect(await holder.get('', users.at(index - 1))).toMatchObject({ status: 403 });
      }
      expect((await world.pods())[0].metadata.annotations![Annotation.tickets]).toContain('"山田"');
    },
    { trustedProxies },
  );

  scenario(
    'a running operator puts its deleted Secret back, and cookies and places stay good',
    async (world) => {
      const pool = await world.serve({ identity });
      const [laptop] = await pool.seat(1, as('anna'));
      await laptop.visit();
      const [ahead] = await pool.queue(1, as('ben'));
      const [behind] = await pool.queue(1, as('cleo'));
      const name = { namespace: world.namespace, name: PEER_SECRET };
      const { data } = (await world.store.get(Secrets, name))!;
      await world.store.delete(Secrets, name);
      await world.fastForward(15);
      await eventually(
        async () => expect((await world.store.get(Secrets, name))?.data).toEqual(data),
        45_000,
      );

      await world.operator.restart();
      await (await pool.visitor(as('anna')).enter()).visit();
      await laptop.visit();
      await behind.ask();
      expect(await ahead.ask()).toMatchObject({ status: 202, json: { position: 1 } });
    },
    { trustedProxies },
  );
}
