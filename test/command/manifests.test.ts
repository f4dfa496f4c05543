import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { expect, test } from '@jest/globals';
import { parse, parseAllDocuments } from 'yaml';
import { DEFAULT_IMAGE } from '../../cdk8s/identity.js';
import { synthesizedFiles } from '../../cdk8s/synth-files.js';
import { kindsOf, only } from '../unit/cdk8s/charts.js';

const objectsOf = (yaml) => parseAllDocuments(yaml).map((document) => document.toJS());

function manifests(flags = '') {
  const args = ['dist/src/cli/main.js', 'manifests', ...flags.split(' ').filter(Boolean)];
  const { status, stdout, stderr } = spawnSync(process.execPath, args, { encoding: 'utf8' });
  return { status, stderr, objects: objectsOf(stdout) };
}

test('the committed manifests are what `npm run synth` writes', () => {
  const files = synthesizedFiles();
  expect([...files.keys()]).toContain('README.md');
  expect([...files.keys()].filter((path) => !path.endsWith('.md'))).toEqual([
    'manifests/install.yaml',
    'manifests/kustomization.yaml',
    'manifests/chart/generated/crd.yaml',
    'manifests/chart/generated/permissions.yaml',
    'manifests/chart/generated/alerts.yaml',
    'manifests/chart/Chart.yaml',
    'cdk8s/alert-rules.generated.ts',
  ]);
  for (const [path, text] of files) expect(readFileSync(path, 'utf8')).toBe(text);
});

test("the default image carries the package's version", () => {
  expect(DEFAULT_IMAGE).toBe(`ticketpool:${JSON.parse(readFileSync('package.json', 'utf8')).version}`);
});

test('with no flag the command prints the committed manifests, and says that the image must be built', () => {
  const { status, stderr, objects } = manifests();
  expect(status).toBe(0);
  expect(objects).toEqual(objectsOf(readFileSync('manifests/install.yaml', 'utf8')));
  expect(only(objects, 'CustomResourceDefinition')).toEqual(
    parse(readFileSync('crds/ticketpools.yaml', 'utf8')),
  );
  expect(stderr).toContain('--image');
});

test('each flag reaches the objects', () => {
  const { stderr, objects } = manifests(
    '--namespace 123 --create-namespace --all-namespaces --host-ownership strict --image r.example.org/tp:2 --image-pull-secret pull ' +
      '--replicas 3 --ports 8080,8081 --ports 8082 --service-type NodePort --trusted-proxies 10.0.0.0/8,fd00::/8 ' +
      '--directory-host apps.example.org --log-level debug --drain-seconds 60 --service-monitor-labels release=metrics --no-crd',
  );
  expect(stderr).toBe('');
  expect(objects[0]).toMatchObject({ kind: 'Namespace', metadata: { name: '123' } });
  expect(kindsOf(objects)).not.toContain('CustomResourceDefinition');
  const args = [
    'run',
    '--sidecar-image=r.example.org/tp:2',
    '--all-namespaces',
    '--host-ownership=strict',
    '--directory-host=apps.example.org',
    '--trusted-proxies=10.0.0.0/8,fd00::/8',
    '--log-level=debug',
    '--ports=8080,8081,8082',
    '--drain-seconds=60',
  ];
  expect(only(objects, 'Deployment').spec).toMatchObject({
    replicas: 3,
    template: {
      spec: { imagePullSecrets: [{ name: 'pull' }], containers: [{ image: 'r.example.org/tp:2', args }] },
    },
  });
  expect(only(objects, 'Service', 'ticketpool').spec).toMatchObject({
    type: 'NodePort',
    ports: [{ port: 8080 }, { port: 8081 }, { port: 8082 }],
  });
  expect(only(objects, 'ServiceMonitor').metadata.labels.release).toBe('metrics');
});

test("a namespace of the user's is left out, so that uninstalling cannot delete it", () => {
  const { objects } = manifests('--namespace apps');
  expect(only(objects, 'Role').metadata.namespace).toBe('apps');
  expect(kindsOf(objects)).not.toContain('Namespace');
});

test.each([
  ['--namespace My_Apps', /^--namespace must be .*, not "My_Apps"\n$/],
  ['--ports 80', /^--ports must be from 1024 .*, not 80\n$/],
  ['--trusted-proxies ingress', /^--trusted-proxies must be .*, not "ingress"\n$/],
  ['--entrance-namespaces Edge', /^--entrance-namespaces must be .*, not "Edge"\n$/],
  ['--replicas two', /--replicas.*must be a whole number/],
  ['--service-monitor-labels release', /like release=prometheus/],
])('%s gets one line that names the flag, and no YAML', (flags, message) => {
  expect(manifests(flags)).toEqual({ status: 1, stderr: expect.stringMatching(message), objects: [] });
});
