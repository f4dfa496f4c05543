import { once } from 'node:events';
import { expect, test } from '@jest/globals';
import { RESUME_SUBPROTOCOL } from '../../src/pool/script-protocol/resume.js';
import { eventually } from '../support/eventually.js';
import { checkDelivery } from './resume-property.js';
import { closeOf, inbox, startResumeRig } from './resume-rig.js';

test('cut at any byte, each message arrives once and in order, and the close code follows them', async () => {
  const { openPair, network } = await startResumeRig();
  const drops = await checkDelivery(openPair, (bytes) => (network.resetAfterBytes = bytes));
  expect(drops).toBeGreaterThan(24);
});

test("the app sees the page's address, cookies and subprotocols, and its choice and cookie come back", async () => {
  const { dialResumable, app, holder } = await startResumeRig();
  app.webSockets.on('headers', (lines) => lines.push('Set-Cookie: a=1; Path=/'));
  const headers = { ...holder.headers, cookie: `${holder.cookie}; own=1`, origin: 'http://app.test' };
  const page = dialResumable('a//b?c=%2F', ['streamlit', 'token'], headers);
  const [[answer]] = await Promise.all([once(page.link, 'upgrade'), once(page, 'open')]);
  expect(answer.headers['set-cookie']).toEqual([`a=1; Path=${holder.path}`]);
  expect(page.protocol).toBe('streamlit');
  expect(app.seen).toHaveLength(1);
  expect(app.seen[0]).toMatchObject({
    url: '/a//b?c=%2F',
    headers: { cookie: 'own=1', origin: 'http://app.test', 'sec-websocket-protocol': 'streamlit, token' },
  });
});

test('a socket that the app refuses fails after one handshake', async () => {
  const { dialResumable, app, ticket } = await startResumeRig();
  app.upgrade = (_req, socket) => socket.end('HTTP/1.1 403 Forbidden\r\ncontent-length: 0\r\n\r\n');
  await expect(once(dialResumable(), 'open')).rejects.toThrow('The app did not accept');
  expect([app.seen.length, ticket.open.size]).toEqual([1, 0]);
});

test('a link that falls silent is replaced, and what was sent into the silence arrives', async () => {
  const { openPair, network } = await startResumeRig(undefined, { beat: 50 });
  const { page, peer, atPage, atApp } = await openPair();
  network.cut('silence');
  page.send('click');
  peer.send('output');
  await once(page, 'dropped');
  network.restore();
  await eventually(() => expect([atApp, atPage]).toEqual([['click'], ['output']]));
});

test("a held socket answers the app's pings, and is a drop but neither use nor activity", async () => {
  const { openPair, network, ticket } = await startResumeRig(undefined, { beat: 20, pong: 500 });
  const { page, peer } = await openPair();
  network.cut('silence');
  await eventually(() => expect([ticket.drops, ticket.open.size]).toEqual([1, 0]));
  peer.ping('there?');
  expect(String((await once(peer, 'pong'))[0])).toBe('there?');
  network.restore();
  await once(page, 'resumed');
  expect(ticket).toMatchObject({ activity: 1, resumes: 1 });
  page.send('click');
  await once(peer, 'message');
  expect([ticket.activity, ticket.open.size]).toEqual([2, 1]);
});

test.each([{ reconnectSeconds: 1 }, {}])(
  'with %j, a socket that nobody resumes is lost to both ends',
  async (spec) => {
    const { openPair, network } = await startResumeRig(spec);
    const { page, peer } = await openPair();
    const closes = Promise.all([closeOf(page), closeOf(peer)]);
    network.cut('reset');
    expect(await closes).toEqual(Array(2).fill([1006, '']));
  },
);

test('a change of network costs no healthy socket after reconnectSeconds was removed', async () => {
  const { openPair, route } = await startResumeRig();
  const { page, atApp } = await openPair();
  route({});
  for (const message of ['first', 'second']) {
    page.relink();
    page.send(message);
    await eventually(() => expect(atApp).toContain(message), 10_000);
  }
});

test('a closed tab closes the app side at once, and is no drop', async () => {
  const { openPair, ticket } = await startResumeRig();
  const { page, peer } = await openPair();
  page.link.onclose = null;
  page.link.close(1001);
  expect(await closeOf(peer)).toEqual([1001, '']);
  expect([ticket.drops, ticket.open.size]).toEqual([0, 0]);
});

test.each([
  ['hangs up', (socket) => socket.end()],
  ['sends a frame that no server may', (socket) => socket.write(Buffer.from([0xf3, 0x80]))],
])('when the app %s during an outage, the page gets its last words and then 1006', async (_what, act) => {
  const { openPair, network, app } = await startResumeRig();
  const { page, peer, atPage } = await openPair();
  network.cut('reset');
  peer.send('last', { fin: false });
  peer.ping();
  peer.send(' words', () => act(app.seen[0].socket));
  await closeOf(peer);
  network.restore();
  expect([await closeOf(page), atPage]).toEqual([[1006, ''], ['last words']]);
});

test('a Blob keeps its turn among the messages', async () => {
  const { openPair } = await startResumeRig();
  const { page, peer, atApp } = await openPair();
  for (const message of ['a', new Blob(['b']), 'c']) page.send(message);
  page.close();
  expect([await closeOf(peer), atApp]).toEqual([
    [1005, ''],
    ['a', Buffer.from('b'), 'c'],
  ]);
});

test("another ticket's holder cannot resume a socket, and an ended ticket resumes nothing", async () => {
  const { openByHand, shake, take, holder, service, ticket } = await startResumeRig();
  const { link, peer, resumePath } = await openByHand();
  link.terminate();
  await eventually(() => expect(ticket.drops).toBe(1));
  const other = await take();
  const asOther = (path: string) => shake(path + resumePath(0, 1), other.headers);
  expect(await asOther(other.path)).toMatchObject({ status: 403, json: { reason: 'NotYourSocket' } });
  expect(await asOther(holder.path)).toMatchObject({ status: 403, json: { reason: 'NoTicket' } });
  expect((await shake(`${holder.path}_ticket/resume?id=x`, holder.headers)).status).toBe(400);
  expect(peer.readyState).toBe(peer.OPEN);

  service.end(ticket.uid, 'revoked');
  expect(await closeOf(peer)).toEqual([1006, '']);
  expect((await shake(holder.path + resumePath(0, 1), holder.headers)).status).toBe(403);
});

test('an attempt that was delayed does not replace a newer link', async () => {
  const { openByHand, dial, holder } = await startResumeRig();
  const { peer, resumePath } = await openByHand();
  const attempt = (n: number) =>
    dial(holder.path + resumePath(0, n), { headers: holder.headers }, [RESUME_SUBPROTOCOL]);
  const newer = attempt(2);
  const messages = inbox(newer);
  await once(newer, 'message');
  await closeOf(attempt(1));
  peer.send('x');
  await eventually(() => expect(messages).toContainEqual(Buffer.from([0x81, 0x78])));
});

test.each([
  ['acknowledges what was never sent', '7'],
  ['sends no number', 'seven'],
  ['sends an empty piece', Buffer.alloc(0)],
  ['sends a piece that is a ping', Buffer.from([0x89])],
])('a client that %s loses its socket', async (_what, message) => {
  const { link, peer } = await (await startResumeRig()).openByHand();
  link.send(message);
  expect(await Promise.all([closeOf(link), closeOf(peer)])).toEqual([
    [4001, ''],
    [1006, ''],
  ]);
});

test('a draining gateway waits for a held socket, and lets it resume', async () => {
  const { openPair, network, gateway, ticket } = await startResumeRig();
  const { page, peer } = await openPair();
  network.cut('reset');
  await eventually(() => expect(ticket.drops).toBe(1));
  let drained = false;
  const draining = gateway.drain().then(() => (drained = true));
  network.restore();
  page.send('click');
  await once(peer, 'message');
  expect(drained).toBe(false);
  page.close();
  await draining;
});
