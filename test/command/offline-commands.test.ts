import { describe, expect, test } from '@jest/globals';
import { readFileSync } from 'node:fs';
import { Readable } from 'node:stream';
import { scratchFiles } from '../unit/files/scratch-files.js';
import { ticketpool } from './ticketpool.js';

const { save } = scratchFiles();
const POOL =
  'apiVersion: ticketpool.dev/v1alpha1\nkind: TicketPool\nmetadata: {name: a}\nspec:\n  deploymentRef: {name: a}\n';
const K8STICKET = 'test/unit/migrate/k8sticket.yaml';
const deployments = readFileSync(K8STICKET, 'utf8');

describe('validate', () => {
  test('counts the good pools of files and standard input, and passes over other kinds', async () => {
    expect(await ticketpool(['validate', save(POOL), K8STICKET, '-'], POOL)).toEqual({
      code: 0,
      stdout: '2 TicketPools are valid.\n',
      stderr: '',
    });
  });

  test('reports the problems of every file, also after one that it cannot read', async () => {
    const file = save(`${POOL}  prot: 80\n`);
    expect(await ticketpool(['validate', 'missing.yaml', file])).toEqual({
      code: 1,
      stdout: '',
      stderr: [
        'missing.yaml: no such file or directory; check the path',
        `${file}:6: spec.prot: is not a known field; did you mean "port"?`,
        'Found 2 problems.\n',
      ].join('\n'),
    });
  });

  test('warns of a repeated key, which kubectl takes', async () => {
    const { code, stderr } = await ticketpool(['validate', '-'], `${POOL}  port: 80\n  port: 81\n`);
    expect([code, stderr]).toEqual([0, expect.stringContaining('warning: <stdin>:7: port: is given twice')]);
  });

  test('fails when there is nothing to check', async () => {
    expect(await ticketpool(['validate', '-'])).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('no TicketPool'),
    });
  });

  test("keeps a field's name from steering the terminal", async () => {
    const { stderr } = await ticketpool(['validate', '-'], `${POOL}  "a\\e[2J\\n": 1\n`);
    expect(stderr).toContain('spec.a\\u001b[2J\\u000a: is not a known field');
  });

  test('gives up on a pipe that never ends', async () => {
    const endless = new Readable({ read: () => endless.push('# more\n'.repeat(10_000)) });
    const { code, stderr } = await ticketpool(['validate', '-'], endless);
    endless.destroy();
    expect([code, stderr]).toEqual([
      1,
      expect.stringContaining('<stdin>: is larger than the limit of 20 MB'),
    ]);
  });
});

describe('migrate', () => {
  test("prints pools that validate, the same from a file and from PowerShell's pipe", async () => {
    const clean = await ticketpool(['migrate', K8STICKET]);
    expect(clean).toMatchObject({ code: 0, stderr: '' });
    const saved = Buffer.from(`\uFEFF${deployments.replaceAll('\n', '\r\n')}`, 'utf16le');
    expect(await ticketpool(['migrate', '-'], saved)).toEqual(clean);
    expect((await ticketpool(['validate', '-'], clean.stdout)).stdout).toBe('2 TicketPools are valid.\n');
  });

  test('keeps warnings off standard output', async () => {
    const { code, stdout, stderr } = await ticketpool(['migrate', '-'], deployments.replace("'3'", 'many'));
    expect([code, stdout]).toEqual([0, expect.not.stringContaining('many')]);
    expect(stderr).toMatch(
      /^warning: <stdin>:11: .*tickets\.max: "many" is not a whole number; .* default, 1 /,
    );
  });

  test('prints the other pools when it refuses a Deployment, and fails', async () => {
    const { code, stdout, stderr } = await ticketpool(
      ['migrate', '-'],
      deployments.replace('spectra-viewer', 'A B'),
    );
    expect([code, stdout.match(/^kind: /gm)?.length]).toEqual([1, 1]);
    expect(stderr).toMatch(/^<stdin>:5: metadata.name: .*\n1 Deployment got no TicketPool.\n$/);
  });

  test('prints no pool when some input cannot be read', async () => {
    expect(await ticketpool(['migrate', K8STICKET, '-'], 'a: [')).toEqual({
      code: 1,
      stdout: '',
      stderr: expect.stringMatching(/^<stdin>:1: not valid YAML.*\n$/),
    });
  });

  test('says so when there is nothing to migrate', async () => {
    const result = await ticketpool(['migrate', '-'], 'apiVersion: v1\nitems: []\nkind: List\n');
    expect(result).toEqual({ code: 0, stdout: '', stderr: expect.stringContaining('nothing to migrate') });
  });
});
