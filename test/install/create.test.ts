import { expect, test } from '@jest/globals';
import { execFileSync } from 'node:child_process';
import { TicketedApp } from '../../cdk8s/index.js';
import { findBinaries } from '../control-plane/binaries.js';
import { kindsOf, newChart, only } from '../unit/cdk8s/charts.js';
import { ticketpool } from '../command/ticketpool.js';

/** As kubectl itself reads them, which needs no server. */
function objectsIn(input: string) {
  const args = ['patch', '--local', '--type', 'merge', '-p', '{}', '-f', '-', '-o', 'jsonpath={@}{"\\n"}'];
  const output = execFileSync(findBinaries().kubectl, args, {
    input,
    encoding: 'utf8',
    env: { KUBECONFIG: '/none' },
  });
  return output
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line));
}

const containerIn = (objects) => only(objects, 'Deployment').spec.template.spec.containers[0];

async function create(...args: string[]) {
  const { code, stdout, stderr } = await ticketpool(['create', ...args]);
  expect([code, stderr]).toEqual([0, '']);
  return { yaml: stdout, objects: objectsIn(stdout) };
}

test('the flags reach the three short objects, which pass validate with no warning', async () => {
  const flags = '--preset shiny --image r.example.org/stats:2 --host stats.example.org -n lab --max-pods 30';
  const more = '--tickets-per-pod 2 --allow-group 101 --allow-group staff --list --operator-namespace system';
  const { yaml, objects } = await create(
    ...`stats ${flags} ${more} --set identity.logUsers=true --set session.activity=`.split(' '),
    ...['--set', 'listing.description=on: #1, or {2}'],
  );
  expect(kindsOf(objects)).toEqual(['Deployment', 'TicketPool', 'NetworkPolicy']);
  for (const { metadata } of objects) expect(metadata).toEqual({ name: 'stats', namespace: 'lab' });
  expect(containerIn(objects).image).toBe('r.example.org/stats:2');
  const { spec } = only(objects, 'TicketPool');
  expect(spec).toMatchObject({
    maxScaledPods: 30,
    ticketsPerPod: 2,
    routing: { mode: 'Cookie', basePath: '/', domain: 'stats.example.org' },
    identity: { header: 'X-Forwarded-Email', allowGroups: ['101', 'staff'], logUsers: true },
    listing: { description: 'on: #1, or {2}' },
  });
  expect(spec.session).toEqual({ injectScript: true, reconnectSeconds: 120 });
  expect(yaml.split('\n').length).toBeLessThan(65);
  expect(await ticketpool(['validate', '-'], yaml)).toEqual({
    code: 0,
    stdout: '1 TicketPool is valid.\n',
    stderr: '',
  });

  // The construct's rule is the same. It names no port, so that the sidecar's is admitted too.
  const chart = newChart('lab');
  new TicketedApp(chart, 'app', {
    image: 'a:1',
    port: 80,
    ingress: false,
    operator: { namespace: 'system' },
  });
  const { ingress } = only(objects, 'NetworkPolicy').spec;
  expect(ingress).toEqual([
    {
      from: [
        expect.objectContaining({
          namespaceSelector: { matchLabels: { 'kubernetes.io/metadata.name': 'system' } },
        }),
      ],
    },
  ]);
  expect(only(chart.toJson(), 'NetworkPolicy').spec.ingress).toEqual(ingress);
});

test("any app's port and command arrive as they were typed", async () => {
  const command = [
    './serve',
    '--port',
    '$(PORT)',
    'no',
    '010',
    'a: b # c',
    'a?b',
    '0.0.0.0:80',
    'two\nlines',
    '',
  ];
  // A short command is written on one line, where other characters need quotes.
  const short = ['a?b', 'c:', 'd,e', '1:30', '=', '~'];
  expect(containerIn((await create('a', '--port', '1', '--', ...short)).objects).command).toEqual(short);
  const { objects } = await create('on', '--port', '3000', '--', ...command);
  expect(objects[0].metadata.name).toBe('on');
  expect(containerIn(objects)).toMatchObject({ command, ports: [{ containerPort: 3000 }] });
  expect(containerIn(objects).env).toContainEqual({ name: 'PORT', value: '3000' });
});

test.each([
  ['app', '--preset shiny|streamlit'],
  ['My_App --preset shiny', 'lower-case letters'],
  ['my app --preset shiny', 'put -- before it'],
  ['app --preset shiny --host https://app.example.org', 'with no scheme'],
  ['app --preset jupyterlab --tickets-per-pod 2', 'podReuse: Never needs ticketsPerPod: 1'],
  ['app --preset shiny --set session.turnSecond=60', 'did you mean "turnSeconds"?'],
])('create %s is refused with the fix, and prints no YAML', async (args, message) => {
  const result = await ticketpool(['create', ...args.split(' ')]);
  expect(result).toEqual({ code: 1, stdout: '', stderr: expect.stringContaining(message) });
});
