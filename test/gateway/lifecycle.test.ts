import { once } from 'node:events';
import net from 'node:net';
import { buffer } from 'node:stream/consumers';
import { expect, test } from '@jest/globals';
import { eventually } from '../support/eventually.js';
import { freePort } from '../support/free-port.js';
import { closed, head, serve, startRig } from './rig.js';

const WATCH = '/app/_ticket/watch?place=place-1';

test('a port that is taken is reported, tried again, and reported once it works', async () => {
  const { route, reports, listening, ask } = await startRig({}, { timing: { listenRetry: 20 } });
  const squatter = net.createServer();
  const { port } = await serve(squatter, await freePort());
  route({}, { key: 'ns/b', port });
  await eventually(() =>
    expect(reports).toContainEqual([port, expect.objectContaining({ code: 'EADDRINUSE' })]),
  );
  expect((await ask('/app/')).status).toBe(200);
  squatter.close();
  await listening(port);
  expect((await ask('/app/', { port })).text).toContain('Title of ns/b');
});

test('a port that comes and goes in one instant stays free', async () => {
  const { route, listening, ask } = await startRig();
  const [port, later] = [await freePort(), await freePort()];
  route({ port });
  route({ port: later });
  await listening(later);
  await expect(ask('/app/', { port })).rejects.toThrow('ECONNREFUSED');
});

test('a listener that closes lets answers finish, and can open again meanwhile', async () => {
  const { take, open, ask, raw, connect, route, app } = await startRig();
  const { path, headers } = await take();
  const body = Buffer.alloc(8_000_000);
  app.handle = (_req, res) => res.end(body);
  const [slow, watcher, idle] = [
    await open(path, { headers }),
    await connect(WATCH),
    raw(head('GET /', headers)),
  ];
  await once(idle, 'data');
  route();
  expect(await Promise.all([closed(watcher), closed(idle)])).toEqual([1012, false]);
  await expect(ask('/app/')).rejects.toThrow('ECONNREFUSED');
  route({});
  await eventually(() => ask('/app/'));
  expect((await buffer(slow)).length).toBe(body.length);
});

test('drain sends the waiting on, serves holders, and resolves when the last has gone', async () => {
  const { take, open, ask, shake, connect, raw, gateway, app } = await startRig();
  const { path, headers } = await take();
  const own = [await connect(WATCH), await connect(`${path}_ticket/keepalive`, { headers })];
  const [socket, idle] = [await connect(path, { headers }), raw(head('GET /', headers))];
  await once(idle, 'data');
  let events;
  app.handle = (req, res) => (req.url === '/events' ? (events = res).write('a') : res.end());
  const stream = await open(`${path}events`, { headers });

  let drained = false;
  const draining = gateway.drain().then(() => (drained = true));
  expect(await Promise.all([...own, idle].map(closed))).toEqual([1012, 1012, false]);
  expect((await shake(WATCH)).status).toBe(503);
  expect(await ask(path, { headers })).toMatchObject({ status: 200, headers: { connection: 'close' } });
  events.end('b');
  expect(String(await buffer(stream))).toBe('ab');
  socket.send('x');
  await once(socket, 'message');
  expect(drained).toBe(false);
  socket.close();
  await draining;
  expect((await ask('/app/')).status).toBe(200);
});

test('close cuts everything, and blames no Pod', async () => {
  const { take, open, ask, connect, gateway, app, service, route, upstreamErrors } = await startRig();
  const { path, headers, ticket } = await take();
  await ask(path, { headers });
  app.handle = (_req, res) => res.write('a');
  const streams = [await open(path, { headers }), await open(path, { method: 'POST', headers, body: 'x' })];
  const sockets = [await connect(path, { headers }), await connect(WATCH)];
  await Promise.all([...[...sockets, ...streams.map(({ socket }) => socket)].map(closed), gateway.close()]);
  route({});
  await expect(ask('/app/')).rejects.toThrow('ECONNREFUSED');
  await eventually(() =>
    expect([app.sockets.size, ticket.open.size, service.watchers.size]).toEqual([0, 0, 0]),
  );
  expect(upstreamErrors).toEqual([]);
});
