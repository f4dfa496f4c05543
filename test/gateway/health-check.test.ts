import { expect, test } from '@jest/globals';
import { closed, startRig } from './rig.js';

const PATH = '/_ticket/healthz';

test('a pool’s port answers 200 under any host, with no identity, and never asks the app', async () => {
  const { ask, raw, app } = await startRig([
    {
      basePath: '/',
      mode: 'Cookie',
      identityHeader: 'x-user',
      spec: { identity: { header: 'x-user', allowUsers: [] } },
    },
    { key: 'ns/named', domain: 'named.test' },
  ]);
  for (const host of ['10.1.2.3:9001', 'named.test', 'not a host']) {
    expect((await ask(`${PATH}?from=balancer`, { headers: { host } })).status).toBe(200);
  }
  expect((await ask(PATH, { method: 'HEAD' })).status).toBe(200);
  const hostless = raw(`GET ${PATH} HTTP/1.0\r\n\r\n`);
  await closed(hostless);
  expect(hostless.received()).toMatch(/^HTTP\/1.1 200/);
  expect((await ask(`${PATH}x`)).status).toBe(401);
  expect(app.seen).toEqual([]);
});

test('a replica that drains answers 503, and still serves its holders', async () => {
  const { ask, take, gateway } = await startRig();
  const { path, headers } = await take();
  await gateway.drain();
  expect(await ask(PATH)).toMatchObject({ status: 503, json: { reason: 'Unavailable' } });
  expect((await ask(path, { headers })).status).toBe(200);
});

test('a replica answers 503 until it is ready', async () => {
  let ready = false;
  const { ask } = await startRig({}, { ready: () => ready });
  expect((await ask(PATH)).status).toBe(503);
  ready = true;
  expect((await ask(PATH)).status).toBe(200);
});
