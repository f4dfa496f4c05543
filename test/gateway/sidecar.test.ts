import { once } from 'node:events';
import { createServer } from 'node:net';
import { expect, test } from '@jest/globals';
import { WebSocketServer } from 'ws';
import { RESUME_SUBPROTOCOL } from '../../src/pool/script-protocol/resume.js';
import { eventually } from '../support/eventually.js';
import { closeOf } from './resume-rig.js';
import { afterTest, serve } from './rig.js';
import { host, startSidecarRig } from './sidecar-rig.js';

test("the app sees the page's address, cookies and subprotocols, and its choice and cookie come back", async () => {
  const { dialResumable, app, holder, uids, ticket } = await startSidecarRig();
  app.webSockets.on('headers', (lines) => lines.push('Set-Cookie: a=1; Path=/'));
  const headers = { ...holder.headers, cookie: `${holder.cookie}; own=1`, origin: 'http://app.test' };
  const page = dialResumable('a//b?c=%2F', ['streamlit', 'token'], headers);
  const [[answer]] = await Promise.all([once(page.link, 'upgrade'), once(page, 'open')]);
  expect([answer.headers['set-cookie'], page.protocol]).toEqual([[`a=1; Path=${holder.path}`], 'streamlit']);
  expect(app.seen.map(({ url, headers }) => [url, headers.cookie, headers.origin])).toEqual([
    ['/a//b?c=%2F', 'own=1', 'http://app.test'],
  ]);
  expect(await uids()).toEqual([ticket.uid]);
});

test('an app that refuses or is down is asked once, and the sidecar keeps nothing', async () => {
  const { dialResumable, app, ticket, uids, shake, holder } = await startSidecarRig();
  app.upgrade = (_req, socket) => socket.end('HTTP/1.1 403 Forbidden\r\ncontent-length: 0\r\n\r\n');
  await expect(once(dialResumable(), 'open')).rejects.toThrow('The app did not accept');
  app.upgrade = (_req, socket) => socket.destroy();
  const headers = { ...holder.headers, 'sec-websocket-protocol': RESUME_SUBPROTOCOL };
  expect((await shake(`${holder.path}ws`, headers)).status).toBe(502);
  expect([app.seen.length, ticket.open.size, await uids()]).toEqual([2, 0, []]);
});

test('a draining gateway sends its links away, new ones too, and does not wait for their sockets', async () => {
  const { openPair, gateway, addReplica } = await startSidecarRig();
  const early = await openPair();
  await gateway.drain();
  const late = await openPair();
  await gateway.drain();
  await gateway.close();
  addReplica();
  for (const { page, atApp } of [early, late]) {
    page.send('click');
    await eventually(() => expect(atApp).toEqual(['click']));
  }
});

test('another ticket cannot resume a socket, and an ended one opens and resumes nothing', async () => {
  const { openByHand, shake, take, ticket, tickets, dialResumable, app } = await startSidecarRig();
  const { link, peer, resumePath } = await openByHand();
  link.terminate();
  await eventually(() => expect(ticket.drops).toBe(1));
  const other = await take();
  await once(dialResumable(`../../..${other.path}ws`, [], other.headers), 'open');
  const answer = await shake(other.path + resumePath(0, 1), other.headers);
  expect([answer.status, answer.json.reason, peer.readyState]).toEqual([403, 'NotYourSocket', peer.OPEN]);

  const closed = closeOf(peer);
  await fetch(`${tickets}/${ticket.uid}`, { method: 'DELETE' });
  expect(await closed).toEqual([1006, '']);
  // This gateway has not heard of the end.
  await expect(once(dialResumable(), 'open')).rejects.toThrow('The app did not accept');
  expect(app.seen).toHaveLength(2);
});

test("the sidecar dials no port but its app's, and no other host", async () => {
  const { askDirectly, app, ticket } = await startSidecarRig();
  const other = await serve(createServer());
  const elsewhere = await serve(createServer(), app.port, '127.0.0.2');
  const ask = async (open: object) => {
    const whole = { port: app.port, path: '/', headers: {}, protocols: [], ...open };
    const link = await askDirectly(JSON.stringify({ ticket: ticket.uid, holdMs: 1, open: whole }));
    const answer = await Promise.race([
      once(link, 'message').then(([data]) => JSON.parse(data).state),
      closeOf(link),
    ]);
    link.terminate();
    return answer;
  };
  const refused = [1008, 'The first message is no link request.'];
  expect(await ask({ port: other.port })).toBe('declined');
  expect(await ask({ host: elsewhere.host, headers: { Host: elsewhere.host } })).toBe('linked');
  expect(await ask({ path: `http://${elsewhere.host}/` })).toEqual(refused);
  expect(await ask({ path: '/ HTTP/1.1\r\n\r\nGET /' })).toBe('app-failed');
  expect(await ask({ headers: { a: 'b\r\n\r\nGET /' } })).toBe('app-failed');
  expect(await closeOf(await askDirectly('{'))).toEqual(refused);
  expect([app.seen.length, other.sockets.size, elsewhere.sockets.size]).toEqual([1, 0, 0]);
});

test.each<[string, (rig: Awaited<ReturnType<typeof startSidecarRig>>) => unknown]>([
  ['is down', ({ sidecar }) => sidecar.close()],
  ['is full', ({ openPair }) => openPair()],
  ['hangs', async ({ useSidecarAt }) => useSidecarAt((await serve(createServer())).port)],
  [
    "tries to put a header into the gateway's answer",
    async ({ useSidecarAt }) => {
      const server = new WebSocketServer({ host, port: 0 });
      afterTest(() => server.close());
      const answer = JSON.stringify({ state: 'linked', id: 'x', cookies: ['a=1\r\nSet-Cookie: b=2'] });
      await once(
        server.on('connection', (link) => link.send(answer)),
        'listening',
      );
      useSidecarAt(server.address()!['port']);
    },
  ],
])('where the sidecar %s, the gateway holds the socket and says so', async (what, arrange) => {
  const rig = await startSidecarRig({ maxSockets: 1, timing: what === 'hangs' ? { sidecar: 20 } : {} });
  await arrange(rig);
  const { page, atApp } = await rig.openPair();
  page.link.terminate();
  page.send('click');
  await eventually(() => expect(atApp).toEqual(['click']));
  expect(rig.warnings).toEqual([expect.stringContaining('this replica holds it')]);
});

test('when the sidecar has gone, the page is told at once that its socket has too', async () => {
  const { openPair, sidecar } = await startSidecarRig();
  const { page } = await openPair();
  let drained = false;
  void sidecar.drain().then(() => (drained = true));
  await openPair();
  expect(drained).toBe(false);
  sidecar.close();
  expect(await closeOf(page)).toEqual([1006, '']);
}, 30_000);
