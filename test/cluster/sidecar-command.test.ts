/** These need no control plane, but start too many processes for the unit tests. */
import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { createServer } from 'node:net';
import { expect, test } from '@jest/globals';
import { deployment, ticketPool } from '../support/builders.js';
import { COMMAND } from '../support/cluster-backend.js';
import { freePort } from '../support/free-port.js';
import { openResumable, WITH_SIDECAR } from '../support/sidecar.js';
import { Visitor } from '../support/visitor.js';
import { afterTest, serve } from '../gateway/rig.js';

test('`local` runs the sidecar as a second process, and stops although it holds a socket', async () => {
  const port = await freePort();
  const items = [deployment({ replicas: 0 }), ticketPool('app', { ...WITH_SIDECAR, port })];
  const local = spawn(process.execPath, [COMMAND, 'local', '--admin-port=0', '-'], {
    stdio: ['pipe', 'ignore', 'inherit'],
  });
  afterTest(() => local.kill('SIGKILL'));
  local.stdin.end(JSON.stringify({ apiVersion: 'v1', kind: 'List', items }));
  const { id, says, socket } = await openResumable(
    await new Visitor(`http://127.0.0.1:${port}/app/`).enter(),
  );
  afterTest(() => socket.terminate());
  expect([id, await says('hello')]).toEqual([expect.stringMatching(/^sidecar-/), 'hello']);
  local.kill('SIGINT');
  expect(await once(local, 'exit')).toEqual([0, null]);
});

test('a sidecar whose port is taken says so, and has loaded no package but commander and ws', async () => {
  const { port } = await serve(createServer());
  const { status, stderr } = spawnSync(
    process.execPath,
    [COMMAND, 'sidecar', '--app-port=80', `--port=${port}`],
    {
      env: { NODE_DEBUG: 'esm' },
      encoding: 'utf8',
      maxBuffer: 64 * 2 ** 20,
    },
  );
  expect(status).toBe(1);
  expect(stderr).toContain(`The sidecar cannot listen on port ${port}: listen EADDRINUSE`);
  expect(
    [...new Set(stderr.match(/(?<=\/node_modules\/)[\w@-]+|src\/(kube|texts|gateway\/pages)/g))].sort(),
  ).toEqual(['commander', 'ws']);
});
