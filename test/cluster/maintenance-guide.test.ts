/** Runs the commands of docs/guides/maintenance.md, and the rest of the command `maintenance`. */
import { dirname, resolve } from 'node:path';
import { expect } from '@jest/globals';
import { parse } from 'yaml';
import { codeBlock } from '../package/code-block.js';
import { sh } from '../package/shell.js';
import { eventually } from '../support/eventually.js';
import { scenario } from '../support/scenario.js';
import { ticketpool } from '../command/ticketpool.js';

const GUIDE = 'docs/guides/maintenance.md';

scenario('an image is updated under a holder, and a maintenance empties the pool', async (world) => {
  const { plane, namespace } = world;
  const spec = { spareTickets: 1, maxScaledPods: 2 };
  const pool = await world.serve(spec, { name: 'my-app', replicas: 0 });
  const kubeconfig = await plane.kubeconfigFor({ namespace });
  const env = { KUBECONFIG: kubeconfig, HOME: world.folder, PATH: dirname(plane.binaries.kubectl) };
  const run = (commands: string) =>
    sh(
      `set -e; ticketpool() { '${process.execPath}' '${resolve('dist/src/cli/main.js')}' "$@"; }\n${commands}`,
      '.',
      { env },
    );
  const maintenance = (...args: string[]) =>
    ticketpool(['maintenance', 'my-app', '--kubeconfig', kubeconfig, ...args]);
  const stored = async () => ((await pool.get())!.spec as any).maintenance;

  const [before] = await pool.hold(1);
  await run(codeBlock(GUIDE, 'set image'));
  await pool.until({ outdatedPods: 1, freeTickets: 1, readyPods: 2 });
  await before.visit();
  await before.leave();
  await pool.until({ outdatedPods: 0 });

  const [holder] = await pool.hold(1);
  const waiting = run(codeBlock(GUIDE, '--wait'));
  const { start, end } = await eventually(async () => {
    expect(await stored()).toBeDefined();
    return stored();
  });
  expect(Date.parse(end) - Date.parse(start)).toBe(3_600_000);
  expect(Math.round((Date.parse(start) - Date.now()) / 60_000)).toBe(15);
  expect((await maintenance('--message', 'Later')).stdout).toContain('Visitors are told: Later');
  expect(await stored()).toEqual({ start, end, message: 'Later' });
  await holder.visit();
  expect((await maintenance('--in', '0s')).stdout).toContain('until you run this command with --cancel');
  expect((await waiting).split('\n').slice(1)).toEqual(
    expect.arrayContaining(['1 session left.', 'No session is left, and the pool admits nobody.']),
  );
  expect((await holder.get()).json.ended).toBe('maintenance');

  expect(await run(codeBlock(GUIDE, '--cancel'))).toContain('has no maintenance announced');
  await pool.hold(1);
  const refusals = await Promise.all(
    [['--wait'], ['--in', '15'], ['--cancel', '--in', '1m']].map((args) => maintenance(...args)),
  );
  expect(refusals).toMatchObject([
    { code: 1, stderr: expect.stringContaining('Say when it starts with --in') },
    { code: 1, stderr: expect.stringContaining('with its unit') },
    { code: 1, stderr: expect.stringContaining('cannot be used with') },
  ]);
  expect(await stored()).toBeUndefined();
  await pool.edit(parse(codeBlock(GUIDE, 'spec:')).spec);
  expect((await maintenance()).stdout).toContain('ends every session at 2030-03-04T19:15:00+01:00');
});
