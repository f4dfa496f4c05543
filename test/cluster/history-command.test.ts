import { expect, test } from '@jest/globals';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { gzipSync } from 'node:zlib';
import { LINES, RECORDS } from '../support/usage-log.js';
import { ticketpool } from '../command/ticketpool.js';

const LOG = LINES.join('\n');
const history = (args: string[], input: string | Buffer = LOG) =>
  ticketpool(['history', ...args, '-'], input);

test.concurrent('the table says why each session ended, in order of time and once each', async () => {
  const { stdout, stderr } = await history(
    ['--pool', 'app', '--until', '2027-05-01T00:00Z'],
    `${LOG}\n${LOG}`,
  );
  expect(stderr).toBe('');
  expect(stdout.split('\n').map((line) => line.split(/ {3,}/).slice(1))).toEqual([
    ['REFERENCE', 'POOL', 'USER', 'POD', 'WAITED', 'LASTED', 'REASON'],
    ['bbbbbbbb', 'physics/app', 'zoë', 'app-1', '0s', '30m0s', 'idle'],
    [
      'aaaaaaaa',
      'physics/app',
      'ada',
      'app-1',
      '1m30s',
      '30m0s',
      'pod-lost (OOMKilled, exit code 137: too big\\u001b)',
    ],
    [],
  ]);
});

test.concurrent.each([
  [['--user', 'ada', '--since', '2027-04-12T12:15+02:00'], LOG, [0, 2]],
  [['--reference', 'BBBBBBBB'], Buffer.from(`\ufeff${LINES.join('\r\n')}`, 'utf16le'), [1]],
])('-o json prints the records that match %j', async (args, input, found) => {
  const { stdout } = await history([...args, '-o', 'json'], input);
  expect(JSON.parse(stdout)).toEqual(found.map((index) => RECORDS[index]));
});

test.concurrent('the summary counts a session in the month of its start', async () => {
  const { stdout } = await history(['--summary']);
  expect(
    stdout
      .trimEnd()
      .split('\n')
      .map((line) => line.split(/ {3,}/)),
  ).toEqual([
    ['POOL', 'MONTH', 'SESSIONS', 'HOURS', 'USERS', 'MEAN WAIT', 'MAX WAIT'],
    ['law/other-app', '2027-05', '1', '0.00', '<none>', '<none>', '<none>'],
    ['physics/app', '2027-04', '3', '1.50', '2', '30s', '1m30s'],
  ]);
});

test.concurrent('it says what it left out, and why no user was found', async () => {
  const { code, stdout, stderr } = await history(
    ['--user', 'ada', '-o', 'json'],
    `${LINES[5]}\n${LINES[2].slice(9)}`,
  );
  expect([code, stdout]).toEqual([0, '[]\n']);
  expect(stderr).toMatch(/standard input:2: this ended session is left out[^]*spec.identity.logUsers/);
});

test.concurrent.each([
  [['--user', 'ZOË'], /Did you mean "zoë"\?/],
  [['--since', '2099-01-01'], /--since is in the future/],
  [['--since', '1h30m', '--pool', 'ghost'], /^Found no such session\. Any replica[^.]*\.\n$/],
])('it says why %j finds nothing', async (args, message) => {
  expect(await history(args)).toEqual({ code: 0, stdout: '', stderr: expect.stringMatching(message) });
});

test.concurrent.each([
  [['--since', '10'], LOG, /Give a time like/],
  [[], gzipSync(LOG), /is compressed; pipe it through zcat/],
])('bad input is refused: %j', async (args, input, message) => {
  expect(await history(args, input)).toEqual({ code: 1, stdout: '', stderr: expect.stringMatching(message) });
});

test.concurrent('a session is printed while the log still grows', async () => {
  const child = spawn(process.execPath, ['dist/src/cli/main.js', 'history', '-']);
  child.stdin.write(`${LINES[2]}\n`);
  expect(String(await once(child.stdout, 'data'))).toContain('aaaaaaaa');
  child.stdin.end();
  expect(await once(child, 'exit')).toEqual([0, null]);
});
