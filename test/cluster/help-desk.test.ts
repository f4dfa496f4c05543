/** Runs the commands of docs/guides/help-desk.md. */
import { expect } from '@jest/globals';
import { execFile } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { promisify } from 'node:util';
import { Deployments } from '../../src/kube/store.js';
import { codeBlock } from '../package/code-block.js';
import { eventually } from '../support/eventually.js';
import { scenario } from '../support/scenario.js';
import type { World } from '../support/world.js';

/** Runs the guide's block that holds `text`, and returns the cells of what it printed. */
async function follow(world: World, text: string): Promise<string[][]> {
  const { plane, namespace, folder, operator } = world;
  // The operator runs in no Pod here, so a file stands in for `kubectl logs`.
  writeFileSync(join(folder, 'stdout'), operator.log);
  const script = `set -e
    kubectl() { if [ "$1" = logs ]; then cat stdout; else '${plane.binaries.kubectl}' "$@"; fi; }
    ticketpool() { '${process.execPath}' '${resolve('dist/src/cli/main.js')}' "$@"; }
    ${codeBlock('docs/guides/help-desk.md', text)}`;
  const env = { PATH: process.env.PATH, KUBECONFIG: await plane.kubeconfigFor({ namespace }), HOME: folder };
  const { stdout } = await promisify(execFile)('bash', ['-c', script], { cwd: folder, env });
  return stdout
    .trimEnd()
    .split('\n')
    .map((line) => line.split(/ {3,}/));
}

const APP = { name: 'my-app', replicas: 0, container: { terminationMessagePolicy: 'FallbackToLogsOnError' } };

scenario(
  "the help desk finds a user's ticket, and why their app crashed",
  async (world) => {
    const pool = await world.serve({ maxScaledPods: 2, identity: { header: 'X-User' } }, APP);
    const enter = async (user: string) => (await pool.hold(1, { headers: { 'x-user': user } }))[0];
    await (await enter('bob')).leave();
    await eventually(() => expect(world.operator.log).toContain('Ticket ended'));
    expect(world.operator.log).not.toContain('bob');
    await follow(world, 'logUsers');
    await pool.until({});

    await enter('ada');
    const [header, row] = await follow(world, 'tickets -A');
    expect([header.at(-1), row.at(-1), row.at(-3)]).toEqual(['READY', 'true', 'ada']);
    await follow(world, 'revoke');
    await pool.until({ activeTickets: 0 });

    const ada = await enter('ada');
    await ada.get('do/crash');
    const exit = 'Error, exit code 3: The test app was told to crash';
    expect((await pool.event('PodLost')).message).toContain(exit);
    const [, revoked, crashed, ...others] = await follow(world, 'history --user');
    expect([revoked.at(-1), crashed.at(-1), others]).toEqual(['revoked', `pod-lost (${exit})`, []]);
    expect((await ada.get('', { accept: 'text/html' })).text).toContain(`Reference: ${crashed[1]}<`);
    const [, month] = await follow(world, '--summary');
    expect([month[0], month[2], month[4]]).toEqual([`${world.namespace}/my-app`, '3', '1']);
  },
  { trustedProxies: ['127.0.0.1/32'] },
);

scenario('kubectl shows why a pool is degraded, and waits until its rollout is over', async (world) => {
  const pool = await world.serve({ maxScaledPods: 1, spareTickets: 0 }, APP);
  const [holder] = await pool.hold(1);
  await holder.connect();
  await world.patch(Deployments, 'my-app', {
    spec: { template: { metadata: { annotations: { version: '2' } } } },
  });
  let isOver = false;
  const waiting = follow(world, 'outdatedPods').then(() => (isOver = true));
  await world.addPool({}, 'orphan');
  await eventually(async () => {
    const rows = await follow(world, '-o wide');
    expect(rows.map((cells) => cells.slice(-2))).toEqual([
      ['OUTDATED', 'REASON'],
      ['1', 'AsExpected'],
      ['0', 'DeploymentNotFound'],
    ]);
  });
  expect(isOver).toBe(false);
  await holder.leave();
  await waiting;
});
