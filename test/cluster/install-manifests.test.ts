import { execFileSync } from 'node:child_process';
import { cpSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from '@jest/globals';
import { App, Chart, Yaml } from 'cdk8s';
import { TicketedApp, TicketPoolOperator, type TicketedAppProps } from '../../cdk8s/index.js';
import { installYaml } from '../../cdk8s/install.js';
import { startControlPlane, type ControlPlane } from '../control-plane/control-plane.js';
import { runTethered } from '../control-plane/tether.js';
import { codeBlock } from '../package/code-block.js';
import { eventually } from '../support/eventually.js';

/** The CRDs of other projects' kinds, from the Go modules in which those projects publish them. */
const FOREIGN_CRDS = {
  'sigs.k8s.io/gateway-api@v1.2.1': ['httproutes', 'referencegrants'].map(
    (plural) => `config/crd/standard/gateway.networking.k8s.io_${plural}.yaml`,
  ),
  'github.com/prometheus-operator/prometheus-operator@v0.79.2': ['servicemonitors', 'prometheusrules'].map(
    (plural) => `example/prometheus-operator-crd/monitoring.coreos.com_${plural}.yaml`,
  ),
};
const EXAMPLES = readdirSync('manifests/examples', { recursive: true, encoding: 'utf8' }).filter((path) =>
  /\.ya?ml$/.test(path),
);
const STRICT = ['--validate=strict', '--warnings-as-errors'];

let plane: ControlPlane;
const kubectl = (line: string, input?: string) => plane.kubectl(line.split(' '), { input });
const validate = (input: string, ...flags: string[]) =>
  plane.kubectl(['apply', ...STRICT, '--dry-run=server', '-o', 'name', '-f', '-', ...flags], { input });

async function namespaceAt(level: string) {
  const namespace = await plane.createNamespace();
  await kubectl(`label namespace ${namespace} pod-security.kubernetes.io/enforce=${level}`);
  return namespace;
}

async function expectPods(namespace: string, count: number) {
  await eventually(async () => {
    expect((await kubectl(`get pods -n ${namespace} -o name`)).match(/^pod/gm)).toHaveLength(count);
  });
}

function appYaml(namespace: string, props: Partial<TicketedAppProps>) {
  const chart = new Chart(new App(), 'site', { namespace });
  new TicketedApp(chart, 'app', { image: 'app:1', port: 8080, ...props });
  return Yaml.stringify(...chart.toJson());
}

beforeAll(async () => {
  plane = await startControlPlane({ crd: false });
  await plane.kubectl(['apply', ...STRICT, '-k', 'manifests']);
  await eventually(() => kubectl('get ticketpools'));
});
afterAll(() => plane?.stop());

test('`kubectl apply -k manifests` gives two replicas, and applies again with no change', async () => {
  await expectPods('ticketpool', 2);
  await kubectl('diff -k manifests');
});

test("the manual's overlay changes the image, the sidecar's too", async () => {
  const overlay = join(plane.folder, 'overlay');
  cpSync('manifests', join(plane.folder, 'manifests'), { recursive: true });
  mkdirSync(overlay);
  writeFileSync(join(overlay, 'kustomization.yaml'), codeBlock('docs/reference/installation.md', 'newName'));
  const output = await plane.kubectl(['kustomize', overlay]);
  expect(output).toMatch(/image: registry.example.org\/ticketpool:\d/);
  expect(output).toMatch(/--sidecar-image=registry.example.org\/ticketpool:\d/);
});

test("the operator's Pods are admitted under the restricted level", async () => {
  const namespace = await namespaceAt('restricted');
  await plane.kubectl(['apply', ...STRICT, '-f', '-'], { input: installYaml({ namespace, crd: false }) });
  await expectPods(namespace, 2);
});

test("an app's Pods are admitted under baseline, and under restricted once it says so", async () => {
  const [baseline, restricted] = [await namespaceAt('baseline'), await namespaceAt('restricted')];
  await kubectl('apply -f -', appYaml(baseline, {}));
  await expectPods(baseline, 1);
  await kubectl('apply -f -', appYaml(restricted, {}));
  await eventually(async () =>
    expect(await kubectl(`get events -n ${restricted}`)).toContain('violates PodSecurity'),
  );
  await kubectl('apply -f -', appYaml(restricted, { restricted: true }));
  await expectPods(restricted, 1);
});

test.each(EXAMPLES)('the example %s passes strict validation', async (path) => {
  const accepted = await validate(readFileSync(join('manifests/examples', path), 'utf8'), '-n', 'ticketpool');
  expect(accepted).toContain('ticketpool.ticketpool.dev/');
});

test('times, dates and names that YAML could misread reach the API server as the construct got them', async () => {
  const window = { tickets: 60, timeZone: 'Europe/Berlin', leadSeconds: 0 };
  const pool = {
    maxPodAgeSeconds: 86_400,
    schedule: [
      {
        ...window,
        name: 'no',
        start: '9:00',
        end: '10:30',
        days: ['Mon'],
        from: '2027-04-12',
        until: '2027-07-16',
        except: ['2027-05-17'],
      },
      { ...window, name: '101', start: '22:00', end: '00:00' },
    ],
    session: { injectScript: true, reconnectSeconds: 120, turnSeconds: 900, warningSeconds: 30 },
    identity: {
      header: 'X-Email',
      groupsHeader: 'X-Groups',
      allowGroups: ['on', '0123', '1e3'],
      allowUsers: ['null'],
    },
    listing: {},
    waitingRoom: { color: '#003366', helpUrl: 'mailto:help@example.org', language: 'de' },
  } as const;
  const stored = await kubectl('apply --dry-run=server -o json -f -', appYaml('ticketpool', { pool }));
  expect(JSON.parse(stored).items.find(({ kind }) => kind === 'TicketPool').spec).toMatchObject(pool);
});

test('strict validation does refuse a field that is not known', async () => {
  const misspelt = installYaml().replace('minReadySeconds', 'minReadySecond');
  await expect(validate(misspelt)).rejects.toThrow('unknown field');
});

test("every kind that the constructs make passes strict validation, other projects' included", async () => {
  for (const [module, paths] of Object.entries(FOREIGN_CRDS)) {
    const { Dir } = JSON.parse(
      execFileSync('go', ['mod', 'download', '-json', module], { encoding: 'utf8' }),
    );
    await plane.kubectl(['create', ...paths.flatMap((path) => ['-f', join(Dir, path)])]);
  }
  await eventually(() => kubectl('get httproutes,referencegrants,servicemonitors,prometheusrules'));
  const [system, apps] = [await plane.createNamespace(), await plane.createNamespace()];
  const chart = new Chart(new App(), 'site', { namespace: system });
  const operator = new TicketPoolOperator(chart, 'operator', {
    allNamespaces: true,
    serviceMonitor: true,
    prometheusRule: true,
    networkPolicy: { entranceNamespaces: ['edge'] },
    tolerations: [{ key: 'web', operator: 'Exists' }],
    serviceType: 'LoadBalancer',
    imagePullSecret: 'pull',
  });
  const ways = {
    ingress: { className: 'nginx', tlsSecret: 'tls' },
    httpRoute: { gateway: { name: 'public' } },
  };
  for (const [way, options] of Object.entries(ways)) {
    for (const mode of ['Path', 'Cookie', 'Subdomain'] as const) {
      const name = `${way}-${mode}`.toLowerCase();
      const place =
        mode === 'Path' ? { namespace: system } : { namespace: apps, host: `${name}.example.org` };
      const pool = { routing: { mode } };
      new TicketedApp(chart, name, {
        ...place,
        name,
        operator,
        image: 'app:1',
        port: 80,
        pool,
        [way]: options,
      });
    }
  }
  const objects = chart.toJson();
  const accepted = await validate(Yaml.stringify(...objects));
  expect(accepted.trim().split('\n')).toHaveLength(objects.length);
  for (const kind of ['httproute', 'referencegrant', 'servicemonitor', 'prometheusrule', 'ingress'])
    expect(accepted).toContain(`\n${kind}.`);
});

test('the stock roles reach pools: view reads them, edit and admin write them', async () => {
  const flags = ['--controllers=clusterrole-aggregation', '--leader-elect=false', '--secure-port=0'];
  const aggregator = runTethered(
    [plane.binaries['kube-controller-manager'], `--kubeconfig=${plane.kubeconfig}`, ...flags],
    join(plane.folder, 'aggregator.log'),
  );
  const may = (user: string, verb: string) =>
    kubectl(`auth can-i ${verb} ticketpools.ticketpool.dev -n default --as ${user}`).then(
      () => true,
      () => false,
    );
  try {
    for (const [role, writes] of [
      ['admin', true],
      ['edit', true],
      ['view', false],
    ] as const) {
      await kubectl(`create rolebinding ${role} -n default --clusterrole ${role} --user ${role}`);
      await eventually(async () => {
        expect([role, await may(role, 'list'), await may(role, 'create')]).toEqual([role, true, writes]);
      }, 60_000);
    }
  } finally {
    await aggregator.stop();
  }
});
