import { expect, test } from '@jest/globals';
import { readFileSync } from 'node:fs';
import { scratchFiles } from '../unit/files/scratch-files.js';
import { ticketpool } from './ticketpool.js';

const { save } = scratchFiles();
const [, POOL, SESSION] = /```yaml\n(.*?)```.*```console\n(.*?)```/s.exec(
  readFileSync('docs/guides/class.md', 'utf8'),
)!;
const ZONE_DATA = expect.stringMatching(`^Time zone data: ${process.versions.tz}, from Node.js .*\n?$`);
const FROM = ['--from', '2027-07-12'];

test('the manifest in the manual gives the output in the manual', async () => {
  const [command, ...output] = SESSION.split('\n');
  const args = command.replace('stats.yaml', save(POOL)).split(' ').slice(2);
  expect(await ticketpool(args)).toEqual({ code: 0, stdout: output.join('\n'), stderr: ZONE_DATA });
});

test('it warns of a window that the cap and the Deployment cannot meet, and of one that never opens', async () => {
  const deployment = 'kind: Deployment\nmetadata: {name: stats}\nspec: {replicas: 2}\n';
  const input = `${POOL.replace('maxScaledPods: 25', 'maxScaledPods: 10').replace('07-16', '07-11')}---\n${deployment}`;
  const { code, stderr } = await ticketpool(['schedule', '-', ...FROM], input);
  expect([code, ...stderr.trimEnd().split('\n')]).toEqual([
    0,
    'warning: <stdin>:10: window stats-101 has no opening to come; check its days and dates',
    'warning: <stdin>:19: window exam needs 24 Pods, and maxScaledPods allows 10 beside 2 base Pods; raise it to 22',
    ZONE_DATA,
  ]);
});

test.each([
  [['-'], POOL.replace('Berlin', 'Berln'), '<stdin>:12: spec.schedule.0.timeZone: timeZone must be a name'],
  [['missing.yaml'], '', 'missing.yaml: no such file'],
  [['-', '--from', '12.07.2027'], POOL, 'Give a day such as 2027-04-12'],
])('schedule %j refuses bad input with the fix, and prints no opening', async (args, input, message) => {
  expect(await ticketpool(['schedule', ...args], input)).toEqual({
    code: 1,
    stdout: '',
    stderr: expect.stringContaining(message),
  });
});
