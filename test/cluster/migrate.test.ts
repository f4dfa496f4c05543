import { afterAll, beforeAll, expect, test } from '@jest/globals';
import { Deployments, TicketPools } from '../../src/kube/store.js';
import { startControlPlane, type ControlPlane } from '../control-plane/control-plane.js';
import { deployment, pod } from '../support/builders.js';
import { freePort } from '../support/free-port.js';
import { withWorld } from '../support/world.js';
import { ticketpool } from '../command/ticketpool.js';

const K = 'ipb-halle.de/k8sticket';
let plane: ControlPlane;
beforeAll(async () => void (plane = await startControlPlane()));
afterAll(() => plane.stop());

/** kubectl get deploy -o yaml | ticketpool migrate - | kubectl apply -f - */
async function migrate(namespace: string) {
  const result = await ticketpool(
    ['migrate', '-'],
    await plane.kubectl(['get', 'deploy', '-n', namespace, '-o', 'yaml']),
  );
  expect(result.code).toBe(0);
  return {
    warnings: result.stderr,
    applied: await plane.kubectl(['apply', '-f', '-'], { input: result.stdout }),
  };
}

test('the pipeline makes pools in the right namespace, changes no Deployment, and can be repeated', async () => {
  const namespace = await plane.createNamespace();
  await plane.kubectl(['apply', '-n', namespace, '-f', 'test/unit/migrate/k8sticket.yaml']);
  // The Deployment controller writes the status and a revision whenever it gets to it.
  const deployments = async () =>
    (await plane.store.list(Deployments, { namespace })).items.map(({ metadata, spec }) => ({
      ...metadata,
      spec,
      annotations: { ...metadata.annotations, 'deployment.kubernetes.io/revision': undefined },
      managedFields: undefined,
      resourceVersion: undefined,
    }));
  const before = await deployments();

  expect(await migrate(namespace)).toEqual({
    warnings: '',
    applied: 'ticketpool.ticketpool.dev/retired created\nticketpool.ticketpool.dev/spectra-viewer created\n',
  });
  expect(await deployments()).toEqual(before);
  expect((await plane.store.list(TicketPools, { namespace })).items).toMatchObject([
    { spec: { paused: true, backend: { port: 80 } } },
    { spec: { appName: 'spectra', port: 9002, ticketsPerPod: 3, routing: { mode: 'Subdomain' } } },
  ]);
  expect((await migrate(namespace)).applied.match(/ unchanged$/gm)).toHaveLength(2);
});

test('odd names and malformed annotations still give pools that the API server takes', async () => {
  const namespace = await plane.createNamespace();
  const names = ['010', '0o17', '1e3', 'a'.repeat(100), 'no', 'y'];
  const annotations = {
    [`${K}.deployment.app.name`]: 'no name',
    [`${K}.deployment.port`]: '0',
    [`${K}.deployment.tickets.max`]: '5000',
    [`${K}.deployment.pods.max`]: '-1',
  };
  for (const name of names) {
    const { spec } = deployment({ replicas: 0, annotations: { [`${K}.pod.path`]: 'a b' } });
    await plane.store.create(Deployments, {
      metadata: { namespace, name, annotations, labels: { [K]: 'true' } },
      spec,
    });
  }
  expect((await migrate(namespace)).warnings).toContain('warning: ');
  const { items } = await plane.store.list(TicketPools, { namespace });
  expect(items.map(({ metadata }) => metadata.name)).toEqual(names);
});

test.each([
  ['false', '127.0.0.1', 'http://127.0.0.1:PORT/spectra/POD/UID/'],
  ['true', 'apps.localhost', 'http://POD.UID.apps.localhost:PORT/spectra/'],
])(
  "with dns %s, a migrated pool serves at k8sTicket's address, from its left-over Pod too",
  (dns, host, address) =>
    withWorld({ plane }, async (world) => {
      const port = String(await freePort());
      const labels = { [`${K}.deployment.app.name`]: 'spectra' };
      const onPod = { [`${K}.pod.path`]: 'viewer' };
      const annotations = {
        ...labels,
        [`${K}.deployment.port`]: port,
        [`${K}.deployment.pods.max`]: '0',
        [`${K}.ingress.dns`]: dns,
      };
      const metadata = { name: 'app', labels: { [K]: 'true' }, annotations };
      await world.create({ ...deployment({ labels, annotations: onPod }), metadata });
      const leftOver = { ...labels, 'ipb-halle.de/k8sTicket.scaled': 'true' };
      await world.create(pod({ name: 'left-over', labels: leftOver, annotations: onPod }));
      expect((await migrate(world.namespace)).warnings).toBe('');

      const reached: string[] = [];
      for (let count = 0; count < 2; count++) {
        const visitor = await world.visitor(`http://${host}:${port}/spectra/`).enter();
        const { pod, url } = await visitor.visit('plot?id=1');
        expect(url).toBe('/viewer/plot?id=1');
        expect(visitor.url?.replace(/[0-9a-f]{16}/, 'UID')).toBe(
          address.replace('POD', pod).replace('PORT', port),
        );
        reached.push(pod);
      }
      expect(reached.sort()).toEqual([expect.stringMatching(/^app-/), 'left-over']);
    }),
);
