import { once } from 'node:events';
import { expect, test } from '@jest/globals';
import { eventually } from '../support/eventually.js';
import { closed, head, JSON_TYPE, startRig } from './rig.js';

const post = (headers) => head('POST /app/_ticket', { host: 'h', ...JSON_TYPE, ...headers });
const status = (client, code) =>
  eventually(() => expect(client.received().slice(0, 12)).toBe(`HTTP/1.1 ${code}`));

test('headers past 32 KiB get 431', async () => {
  const { ask } = await startRig();
  expect((await ask('/app/', { headers: { cookie: 'x'.repeat(31_000) } })).status).toBe(200);
  expect((await ask('/app/', { headers: { cookie: 'x'.repeat(33_000) } })).status).toBe(431);
});

test('headers that do not end get 408', async () => {
  const { raw } = await startRig({}, { timing: { headers: 200 } });
  await status(raw('GET /app/ HTTP/1.1\r\nhost: h\r\n'), 408);
});

test('a _ticket body past 4 KiB gets 413 before it has ended', async () => {
  const { raw, service } = await startRig();
  await status(raw(post({ 'content-length': 4097 })), 413);
  await status(raw(`${post({ 'transfer-encoding': 'chunked' })}1001\r\n${' '.repeat(4097)}\r\n`), 413);
  expect(service.requests).toEqual([]);
});

test('a _ticket body that stalls gets 408, and a refused body is not read for ever', async () => {
  const { raw } = await startRig({}, { timing: { body: 100 } });
  const [stalled, refused] = [raw(`${post({ 'content-length': 2 })}{`), raw(post({ 'content-length': 1e9 }))];
  await Promise.all([closed(stalled), closed(refused)]);
  await status(stalled, 408);
  await status(refused, 413);
});

test('an upload may take longer than any of these times', async () => {
  const { begin, take } = await startRig({}, { timing: { headers: 1000, body: 1000 } });
  const { path, headers } = await take();
  const req = begin(path, { method: 'POST', headers });
  req.write('a');
  setTimeout(() => req.end('b'), 1500);
  expect((await once(req, 'response'))[0].statusCode).toBe(200);
});

test('a connection is kept for longer than a load balancer keeps it', async () => {
  const { ask } = await startRig();
  expect((await ask('/app/')).headers['keep-alive']).toBe('timeout=4020');
});

test('a waiting-room socket closes on a large message, and on a flood', async () => {
  const { connect } = await startRig();
  const large = await connect('/app/_ticket/watch?place=place-1');
  large.send('x'.repeat(1025));
  expect(await closed(large)).toBe(1009);
  const flood = await connect('/app/_ticket/watch?place=place-1');
  for (let count = 0; count < 120; count++) flood.ping();
  expect(await closed(flood)).toBe(1008);
});

test('made-up cookies cost the leader a bounded number of questions', async () => {
  const { take, ask, post: poll, service } = await startRig();
  const { path, cookie, ticket } = await take();
  service.end(ticket.uid, 'idle');
  const many = Array(100).fill(cookie).join('; ');
  await ask(path, { headers: { cookie: many } });
  expect(service.lookUps.splice(0)).toHaveLength(4);
  await poll({ cookie: many });
  expect(service.lookUps).toHaveLength(16);
});

test('a fault in handling one request is a 500, and the next is served', async () => {
  const { take, ask, post: poll, service, logged } = await startRig();
  const { path, headers } = await take();
  service.session = service.request = () => {
    throw new Error('broken');
  };
  expect([(await ask(path, { headers })).status, (await poll()).status]).toEqual([500, 500]);
  expect((await ask('/app/')).status).toBe(200);
  // The same bug is logged once a minute.
  expect(logged.splice(0)).toEqual([expect.stringContaining('Error: broken')]);
});

test('a client that pipelines without end behind an unanswered request is cut off', async () => {
  const { raw, take, app } = await startRig();
  const { path, headers } = await take();
  app.handle = () => {};
  const client = raw(head(`GET ${path}`, headers).repeat(200));
  await eventually(() => expect(client.destroyed).toBe(true), 5000);
});
