import { expect, test } from '@jest/globals';
import { poolWarnings } from '../../src/cli/pool-warnings.js';
import { readManifests } from '../../src/files/read-manifests.js';
import { scratchFiles } from '../unit/files/scratch-files.js';
import { ticketpool } from './ticketpool.js';

const { save } = scratchFiles();
const pool = (metadata: string, deployment: string, more = '') =>
  `apiVersion: ticketpool.dev/v1alpha1\nkind: TicketPool\nmetadata: {name: ${metadata}}\nspec: {deploymentRef: {name: ${deployment}}, ${more}}\n`;
const deployment = (metadata: string, replicas = 1) =>
  `kind: Deployment\nmetadata: {name: ${metadata}}\nspec: {replicas: ${replicas}}\n`;
const AT_ROOT = 'routing: {basePath: /, domain: a.example.org}';
const lecture = (more = '') =>
  `maxScaledPods: 10, schedule: [{name: lecture, tickets: 12, timeZone: UTC, start: "9:00", end: "10:00", ${more}}]`;

async function warningsOf(documents: string[]) {
  return poolWarnings(
    await readManifests([save(documents.join('---\n'))], () => {}),
    Date.parse('2027-01-01'),
  );
}

test.each([
  [
    'swapped letters',
    [pool('a', 'shniy'), deployment('shiny')],
    'no Deployment "shniy"; did you mean "shiny"',
  ],
  ['capitals', [pool('a', 'shiny'), deployment('SHINY')], 'did you mean "SHINY"'],
  [
    'a misspelt kind',
    [pool('a', 'a'), deployment('a').replace('Deployment', 'deployment')],
    'kind: is "deployment"; did you mean Deployment?',
  ],
  ['a missing word', [pool('a', 'shiny'), deployment('shiny-app')], 'did you mean "shiny-app"'],
  [
    'a Deployment with the name of the pool',
    [pool('stats', 'my-app'), deployment('stats')],
    'did you mean "stats"',
  ],
  [
    'another namespace',
    [pool('a, namespace: lab', 'a'), deployment('a, namespace: labs')],
    'in the namespace "labs", and the pool in "lab"',
  ],
  [
    'one host twice',
    [pool('a', 'a', AT_ROOT), pool('b', 'b', AT_ROOT)],
    'has the address a.example.org:9001/ too',
  ],
  [
    'one name in two namespaces',
    [pool('a, namespace: x', 'a'), pool('a, namespace: z', 'a')],
    'address *:9001/a/ too',
  ],
  [
    "another pool's default path",
    [pool('a', 'a'), pool('b', 'b', 'routing: {basePath: /a}')],
    'address *:9001/a/ too',
  ],
  [
    'a window over the cap',
    [pool('a', 'a', lecture()), deployment('a')],
    'beside 1 base Pod; raise it to 11',
  ],
  [
    'a listing with no value',
    [pool('a', 'a', 'listing: ')],
    'spec.listing: is empty, so the app is in no directory',
  ],
  [
    'logUsers with no header',
    [pool('a', 'a', 'identity: {logUsers: true}')],
    'spec.identity.logUsers: does nothing',
  ],
])('%s gets one warning', async (_name, documents, message) => {
  expect(await warningsOf(documents)).toEqual([expect.stringContaining(message)]);
});

test.each([
  ['a Deployment that is in no file', [pool('a', 'shiny'), deployment('sign-in')]],
  ["a like name that is another pool's", [pool('a', 'app-1'), pool('b', 'app-2'), deployment('app-2')]],
  ['a namespace that is left to kubectl', [pool('a, namespace: lab', 'a'), deployment('a')]],
  [
    'a listed pool that logs its users',
    [pool('a', 'a', 'listing: {}, identity: {logUsers: true, header: X-User}')],
  ],
  ['the same pool twice', [pool('a', 'a'), pool('a', 'a')]],
  ['one host on two ports', [pool('a', 'a', AT_ROOT), pool('b', 'b', `${AT_ROOT}, port: 9002`)]],
  ['a window that the base Pods help to meet', [pool('a', 'a', lecture()), deployment('a', 2)]],
  ['a window that is over', [pool('a', 'a', lecture('until: "2026-01-01"')), deployment('a')]],
])('%s gets none', async (_name, documents) => {
  expect(await warningsOf(documents)).toEqual([]);
});

test('validate compares objects across its files, and a warning does not fail it', async () => {
  const file = save(deployment('shiny'));
  expect(await ticketpool(['validate', '-', file], pool('a', 'shinny'))).toEqual({
    code: 0,
    stdout: '1 TicketPool is valid.\n',
    stderr: `warning: <stdin>:4: spec.deploymentRef.name: these files have no Deployment "shinny"; did you mean "shiny" (${file}:2)?\n`,
  });
});
