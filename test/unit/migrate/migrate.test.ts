import { expect, test } from '@jest/globals';
import fc from 'fast-check';
import { parse } from 'yaml';
import { checkPool } from '../../../src/files/check-pool.js';
import { readManifests } from '../../../src/files/read-manifests.js';
import { formatPools, migrate } from '../../../src/migrate/migrate.js';
import { scratchFiles } from '../files/scratch-files.js';

const { read } = scratchFiles();
const K = 'ipb-halle.de/k8sticket';
const APP = `${K}.deployment.app.name`;

/** Settings go by what follows k8sTicket's prefix. */
function deployment(settings: Record<string, unknown> = {}, metadata: Record<string, unknown> = {}) {
  const annotations = (onPod: boolean) =>
    Object.fromEntries(
      Object.entries(settings)
        .filter(([key]) => key.startsWith('pod.') === onPod)
        .map(([key, value]) => [`${K}.${key}`, value]),
    );
  const labels = { [APP]: metadata.name ?? 'app' };
  return {
    apiVersion: 'apps/v1',
    kind: 'Deployment',
    metadata: { name: 'app', labels: { [K]: 'true' }, annotations: annotations(false), ...metadata },
    spec: { template: { metadata: { labels, annotations: annotations(true) } } },
  };
}

const migrated = async (...items: object[]) =>
  migrate(await read(JSON.stringify({ kind: 'List', items }, null, 1)));

test('carries every setting over, pauses a stopped app and skips other Deployments', async () => {
  const head = { apiVersion: 'ticketpool.dev/v1alpha1', kind: 'TicketPool' };
  expect(migrate(await readManifests(['test/unit/migrate/k8sticket.yaml']))).toEqual({
    warnings: [],
    refusals: [],
    pools: [
      {
        ...head,
        metadata: { name: 'spectra-viewer' },
        spec: {
          deploymentRef: { name: 'spectra-viewer' },
          podSelector: { matchLabels: { [APP]: 'spectra' } },
          appName: 'spectra',
          port: 9002,
          ticketsPerPod: 3,
          spareTickets: 4,
          maxScaledPods: 5,
          cooldownSeconds: 60,
          backend: { port: 3838, path: '/viewer/' },
          routing: { mode: 'Subdomain', singleLabel: false },
        },
      },
      {
        ...head,
        metadata: { name: 'retired' },
        spec: {
          deploymentRef: { name: 'retired' },
          podSelector: { matchLabels: { [APP]: 'retired' } },
          appName: 'retired',
          port: 9001,
          ticketsPerPod: 1,
          spareTickets: 2,
          maxScaledPods: 1,
          cooldownSeconds: 10,
          paused: true,
          backend: { port: 80, path: '/' },
        },
      },
    ],
  });
});

test.each([
  ['deployment.tickets.max', '+3', { ticketsPerPod: 3 }],
  ['deployment.tickets.max', '010', { ticketsPerPod: 10 }],
  ['deployment.tickets.max', 3, { ticketsPerPod: 3 }],
  ['deployment.tickets.spare', '0', { spareTickets: 0 }],
  ['deployment.pods.max', '-0', { maxScaledPods: 0 }],
  ['ingress.dns', 'true', { routing: { mode: 'Subdomain' } }],
  ['pod.path', 'viewer', { backend: { path: '/viewer' } }],
  ['pod.path', '', { backend: { path: '/' } }],
])('takes %s: %j with no warning', async (key, value, spec) => {
  expect(await migrated(deployment({ [key]: value }))).toMatchObject({ pools: [{ spec }], warnings: [] });
});

test.each([
  ...['three', '', ' 3', '3.0', '1e1', '0x3', '1_0', '9'.repeat(20), null, [3]].map(
    (value): [string, unknown, object] => ['deployment.tickets.spare', value, { spareTickets: 2 }],
  ),
  ['deployment.tickets.max', 'x', { ticketsPerPod: 1 }],
  ['deployment.pods.max', 'x', { maxScaledPods: 1 }],
  ['deployment.pods.cooldown', '30s', { cooldownSeconds: 10 }],
  ['deployment.port', '70000', { port: 9001 }],
  ['deployment.app.name', 'a/b', { appName: 'app' }],
  ['deployment.app.name', '', { appName: 'app' }],
  ['pod.port', 'http', { backend: { port: 80 } }],
  ['pod.path', '/a/../b', { backend: { path: '/' } }],
  ['deployment.tickets.max', '5000', { ticketsPerPod: 1000 }],
  ['deployment.tickets.max', '0', { ticketsPerPod: 1 }],
  ['deployment.pods.max', '-1', { maxScaledPods: 0 }],
  ['deployment.port', '9999', { port: 9999 }],
  ['deployment.maxPods', '7', { maxScaledPods: 1 }],
])('warns of %s: %j, and writes %j', async (key, value, spec) => {
  const { pools, warnings } = await migrated(deployment({ [key]: value }));
  expect(pools).toMatchObject([{ spec }]);
  expect(warnings).toEqual([
    expect.stringMatching(new RegExp(`input.yaml:\\d+: .*${K}.${key}: .*Deployment "app"`)),
  ]);
});

test.each([
  [{ 'deployment.ingress.dns': 'true' }, undefined],
  [{ 'deployment.ingress.dns': 'false', 'ingress.dns': 'true' }, 'Subdomain'],
])('warns of .deployment.ingress.dns and ignores it, as k8sTicket did: %j', async (settings, mode) => {
  const { pools, warnings } = await migrated(deployment(settings));
  expect(pools.map(({ spec }) => spec.routing?.mode)).toEqual([mode]);
  expect(warnings).toEqual([
    expect.stringMatching(/deployment\.ingress\.dns.*is ignored.*set \S+ticket\.ingress\.dns/),
  ]);
});

test("reads the dns flag in each of Go's spellings, and in no other", async () => {
  const readings = async (...values: string[]) => {
    const { pools, warnings } = await migrated(
      ...values.map((value, n) => deployment({ 'ingress.dns': value }, { name: `app${n}` })),
    );
    return [pools.filter(({ spec }) => spec.routing).length, warnings.length];
  };
  expect(await readings('1', 't', 'T', 'true', 'True', 'TRUE')).toEqual([6, 0]);
  expect(await readings('0', 'f', 'F', 'false', 'False', 'FALSE')).toEqual([0, 0]);
  expect(await readings('yes', 'on', 'tRUE')).toEqual([0, 3]);
});

test.each([
  ['true', undefined],
  [true, undefined],
  ['True', true],
  ['', true],
])('the label %j sets paused to %s', async (value, paused) => {
  const { pools } = await migrated(deployment({}, { labels: { [K]: value } }));
  expect(pools.map(({ spec }) => spec.paused)).toEqual([paused]);
});

test('keeps the namespace, and none of what the server set', async () => {
  const { pools } = await migrated(deployment({}, { namespace: 'lab', uid: 'a', resourceVersion: '1' }));
  expect(pools[0]?.metadata).toEqual({ name: 'app', namespace: 'lab' });
});

test('skips other kinds that carry the label, and tells of a Deployment with only an early label', async () => {
  expect(
    await migrated({ ...deployment(), kind: 'Service' }, deployment({}, { labels: { k8sTicket: 'true' } })),
  ).toEqual({
    pools: [],
    refusals: [],
    warnings: [expect.stringContaining('skipped although it has "k8sTicket"')],
  });
});

test.each(['deployment', 'Deploymnet', undefined])(
  'refuses a labelled object whose kind is %s',
  async (kind) => {
    const { pools, refusals } = await migrated({ ...deployment(), kind });
    expect([pools, refusals]).toEqual([[], [expect.stringContaining('kind: must be Deployment')]]);
  },
);

test("warns when the template lacks the app's label", async () => {
  const { warnings } = await migrated(deployment({ 'deployment.app.name': 'other' }));
  expect(warnings).toEqual([expect.stringContaining(`labels.${APP}: is not "other"`)]);
});

test('leaves the podSelector out when no label can hold the name', async () => {
  const { pools, warnings } = await migrated(deployment({}, { name: 'a'.repeat(64) }));
  expect(pools.map(({ spec }) => spec.podSelector)).toEqual([undefined]);
  expect(warnings).toEqual([expect.stringContaining('no podSelector')]);
});

test('warns of two Deployments with one app name, unless their namespaces differ', async () => {
  const second = (namespace?: string) => {
    const object = deployment({ 'deployment.app.name': 'app' });
    return { ...object, metadata: { ...object.metadata, name: 'second', namespace } };
  };
  expect((await migrated(deployment(), second())).warnings).toEqual([
    expect.stringContaining('keep one of the two'),
  ]);
  expect((await migrated(deployment(), second('lab'))).warnings).toEqual([]);
});

test.each([[{ name: undefined }], [{ name: 'My App' }], [{ namespace: 'A' }]])(
  'refuses only the Deployment with %j',
  async (metadata) => {
    const { pools, refusals } = await migrated(deployment({}, metadata), deployment({}, { name: 'good' }));
    expect(pools.map((pool) => pool.metadata.name)).toEqual(['good']);
    expect(refusals).toEqual([expect.stringContaining(`metadata.${Object.keys(metadata).join()}: `)]);
  },
);

test.each(['y', 'no', 'null', '010', '0o17', '1e3', '2001-01-01'])(
  'the name %s stays a string in the output',
  async (name) => {
    const { pools } = await migrated(deployment({}, { name }));
    const output = formatPools(pools);
    expect((await read(output))[0]?.object).toEqual(pools[0]);
    for (const version of ['1.1', '1.2'] as const)
      expect(parse(output, { version }).metadata).toEqual({ name });
  },
);

test('any annotations give a pool that validates', async () => {
  const keys = ['app.name', 'port', 'tickets.max', 'tickets.spare', 'pods.max', 'pods.cooldown'].map(
    (key) => `deployment.${key}`,
  );
  const settings = fc.dictionary(
    fc.constantFrom(...keys, 'ingress.dns', 'pod.port', 'pod.path'),
    fc.oneof(fc.string(), fc.integer().map(String), fc.webPath(), fc.jsonValue()),
  );
  await fc.assert(
    fc.asyncProperty(settings, async (annotations) => {
      const { pools } = await migrated(deployment(annotations));
      expect((await read(formatPools(pools))).map(checkPool)).toEqual([[]]);
    }),
    { seed: 1, numRuns: 200 },
  );
});
