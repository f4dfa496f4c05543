import { afterAll, beforeAll, expect, test } from '@jest/globals';
import { readFileSync } from 'node:fs';
import { basename, dirname } from 'node:path';
import { checkSpec } from '../../src/api/check-spec.js';
import { checkPool } from '../../src/files/check-pool.js';
import { startControlPlane, type ControlPlane } from '../control-plane/control-plane.js';
import { ticketpool } from '../command/ticketpool.js';
import { KUBECTL_READINGS } from '../unit/files/kubectl-readings.js';
import { BAD_POOLS, GOOD_POOLS } from '../unit/files/pool-cases.js';
import { scratchFiles } from '../unit/files/scratch-files.js';

const { read, save } = scratchFiles();
let plane: ControlPlane;
beforeAll(async () => void (plane = await startControlPlane()));
afterAll(() => plane.stop());

const dryRun = (input: string) =>
  plane.kubectl(['apply', '--dry-run=server', '-o', 'json', '-f', '-'], { input });

test.each(GOOD_POOLS)('both accept good pool %#, and fill in the same defaults', async (yaml) => {
  const [manifest] = await read(yaml);
  expect(checkPool(manifest)).toEqual([]);
  expect(checkSpec(manifest.object.spec)).toEqual({ valid: true, spec: JSON.parse(await dryRun(yaml)).spec });
});

test.each(BAD_POOLS.map(([yaml, message]) => ({ yaml, message })))(
  'both refuse: $message',
  async ({ yaml }) => {
    expect((await read(yaml)).flatMap(checkPool)).not.toEqual([]);
    await expect(dryRun(yaml)).rejects.toThrow(
      /is invalid|BadRequest|no matches for kind|error validating|unable to decode|name may not be empty|generate name|namespaces .* not found/,
    );
  },
);

test('an unknown field with no value is refused by both, although `kubectl apply` hides it from the server', async () => {
  const input = GOOD_POOLS[0].replace('spec: {', 'spec: {sesion: null, ');
  expect((await read(input)).flatMap(checkPool)).toEqual([
    expect.stringContaining('did you mean "session"?'),
  ]);
  await expect(plane.kubectl(['create', '--dry-run=server', '-f', '-'], { input })).rejects.toThrow(
    /unknown field "spec.sesion"/,
  );
});

test('kubectl reads YAML as our table says', async () => {
  const head = 'apiVersion: example.org/v1\nkind: Sample\nmetadata: {name: a}\n';
  const input = KUBECTL_READINGS.map(([yaml]) => `${head}value: ${yaml}\n`).join('---\n');
  const output = await plane.kubectl(['label', '--local', '-f', '-', 'a=b', '-o', 'json'], { input });
  expect((await read(output)).map(({ object }) => object.value)).toEqual(
    KUBECTL_READINGS.map(([, value]) => value),
  );
});

test('times and dates without quotes stay valid through Kustomize', async () => {
  const pool = /```yaml\n(.*?)```/s.exec(readFileSync('docs/guides/class.md', 'utf8'))![1];
  const folder = dirname(save(`resources: [${basename(save(pool))}]\n`, 'kustomization.yaml'));
  const built = await plane.kubectl(['kustomize', folder]);
  expect((await read(built)).flatMap(checkPool)).toEqual([]);
  expect(JSON.parse(await dryRun(built)).spec.schedule).toMatchObject([
    { start: '9:00', end: '10:30', from: expect.stringMatching(/^2027-04-12/) },
    { start: '14:00' },
  ]);
});

test('what kubectl prints of a live pool is valid', async () => {
  await plane.kubectl(['apply', '-f', '-'], { input: GOOD_POOLS[0] });
  await plane.kubectl([
    'patch',
    'tp',
    'app',
    '--subresource=status',
    '--type=merge',
    '-p',
    '{"status":{"waiting":1}}',
  ]);
  for (const format of ['yaml', 'json']) {
    const printed = await plane.kubectl(['get', 'tp', '-o', format, '--show-managed-fields']);
    expect(await ticketpool(['validate', '-'], printed)).toEqual({
      code: 0,
      stdout: '1 TicketPool is valid.\n',
      stderr: '',
    });
  }
});
