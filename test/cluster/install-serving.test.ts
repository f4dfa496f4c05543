import { resolve } from 'node:path';
import { afterEach, beforeEach, expect, test } from '@jest/globals';
import { App, Chart, Yaml } from 'cdk8s';
import { EnvFieldPaths, EnvValue } from 'cdk8s-plus-28';
import { TicketedApp, TicketPoolOperator, type TicketedAppProps } from '../../cdk8s/index.js';
import { installYaml } from '../../cdk8s/install.js';
import { selects } from '../../src/api/selector.js';
import { startControlPlane, type ControlPlane } from '../control-plane/control-plane.js';
import { eventually } from '../support/eventually.js';
import { freePort } from '../support/free-port.js';
import { echo, Visitor } from '../support/visitor.js';
import { startInstalledReplica, startPods } from './installed-replica.js';

let plane: ControlPlane;
const cleanUps: (() => unknown)[] = [];
const kubectl = (line: string, input?: string) => plane.kubectl(line.split(' '), { input });
const itemsOf = async (line: string) => JSON.parse(await kubectl(`get ${line} -o json`)).items;

beforeEach(async () => {
  plane = await startControlPlane({ crd: false });
  cleanUps.push(() => plane.stop());
});
afterEach(async () => {
  for (const cleanUp of cleanUps.splice(0).reverse()) await cleanUp();
});

async function start(namespace: string) {
  const replica = await startInstalledReplica(plane, namespace);
  cleanUps.push(() => replica.stop());
  return replica;
}

/** Installs an operator in `home`, and beside it apps that share one gateway port. Returns that port. */
async function serve(home: string, allNamespaces: boolean, apps: Partial<TicketedAppProps>[]) {
  const port = await freePort();
  const app = new App();
  const [system, site] = ['system', 'site'].map((id) => new Chart(app, id, { namespace: home }));
  const operator = new TicketPoolOperator(system, 'operator', { allNamespaces });
  const container = {
    command: [process.execPath, resolve('test/support/app.mjs')],
    envVariables: { POD_NAME: EnvValue.fromFieldRef(EnvFieldPaths.POD_NAME) },
  };
  for (const [index, props] of apps.entries()) {
    const pool = { port, spareTickets: 0, session: { idleTimeoutSeconds: 600 }, ...props.pool };
    new TicketedApp(site, `app${index}`, { operator, image: 'app:1', port: 8080, container, ...props, pool });
  }
  await kubectl('apply -f -', Yaml.stringify(...system.toJson()));
  await eventually(() => kubectl('apply -f -', Yaml.stringify(...site.toJson())));
  cleanUps.push(startPods(plane));
  await (await start(home)).passesProbes();
  return port;
}

function enter(entry: string) {
  const visitor = new Visitor(entry);
  cleanUps.push(() => visitor.close());
  return visitor.enter();
}

test('two TicketedApps work side by side on one operator and one port, each at its own host', async () => {
  const home = await plane.createNamespace();
  const apps = ['red', 'blue'].map((name) => ({ name, host: `${name}.example.org` }));
  const port = await serve(home, false, apps);
  for (const { name, host } of apps) {
    const entry = `http://${host}:${port}/`;
    const visitors = await Promise.all([enter(entry), enter(entry)]);
    const visits = await Promise.all(visitors.map((visitor) => visitor.visit('static/app.js')));
    expect(visitors.map(({ url }) => url)).toEqual([entry, entry]);
    expect(visits.map(({ url }) => url)).toEqual(['/static/app.js', '/static/app.js']);
    expect(await echo(await visitors[0].connect(), name)).toBe(name);

    // One visitor is on the base Pod and one on a scaled Pod, and the app's policy covers exactly these.
    const policy = (await itemsOf(`networkpolicies -n ${home}`)).find(
      ({ metadata }) => metadata.name === name,
    );
    const covered = (await itemsOf(`pods -n ${home}`))
      .filter(({ metadata }) => selects(policy.spec.podSelector, metadata.labels))
      .map(({ metadata }) => metadata.name);
    expect(covered.sort()).toEqual(visits.map(({ pod }) => pod).sort());
  }
});

test('an operator for all namespaces serves apps of one name in two others', async () => {
  const [home, first, second] = await Promise.all([1, 2, 3].map(() => plane.createNamespace()));
  const port = await serve(home, true, [
    { name: 'app', namespace: first, replicas: 0 },
    { name: 'app', namespace: second, host: 'app.example.org', pool: { routing: { mode: 'Subdomain' } } },
  ]);
  for (const [namespace, entry] of [
    [first, `http://127.0.0.1:${port}/app/`],
    [second, `http://app.example.org:${port}/`],
  ]) {
    const pod = await (await enter(entry)).pod();
    expect(await kubectl(`get pods -n ${namespace} -o name`)).toBe(`pod/${pod}\n`);
  }
  const [service] = await itemsOf(`services -n ${home}`);
  const backends = (await itemsOf(`ingresses -n ${home}`)).map(
    ({ spec }) => spec.rules[0].http.paths[0].backend,
  );
  expect(backends).toEqual(
    Array(2).fill({ service: { name: service.metadata.name, port: { number: port } } }),
  );
  expect(service.spec.ports).toContainEqual(expect.objectContaining({ port, targetPort: port }));
});

test('a missing CRD, and then a missing permission, each end the operator with one line that holds the fix', async () => {
  const namespace = await plane.createNamespace();
  const endsWith = async (message: RegExp) =>
    expect(await (await start(namespace)).ended).toEqual({
      status: 1,
      stdout: '',
      stderr: expect.stringMatching(message),
    });

  await kubectl('apply -f -', installYaml({ namespace, crd: false }));
  await endsWith(/^The CRD ticketpools.ticketpool.dev is not installed.*ticketpool manifests.*\n$/);

  await kubectl(
    'apply -f -',
    installYaml({ namespace }).replace(/(- events\s+verbs:\s+-) create/, '$1 list'),
  );
  await endsWith(/^The operator lacks permission to create events in namespace.*ticketpool manifests.*\n$/);

  await kubectl('apply -f -', installYaml({ namespace }));
  await eventually(() => kubectl('get ticketpools'));
  await (await start(namespace)).passesProbes();
});

test("the manual's uninstall removes the pools and the CRD, and spares the apps in the user's namespace", async () => {
  const namespace = await plane.createNamespace();
  const port = await serve(namespace, false, [{ name: 'app' }]);
  await (await enter(`http://127.0.0.1:${port}/app/`)).leave();
  await kubectl(`delete ticketpools --all -n ${namespace}`);
  await kubectl('delete -f -', installYaml({ namespace }));
  expect(await kubectl(`get crd,deployments,roles,services -n ${namespace} -o name`)).toBe(
    'deployment.apps/app\n',
  );
});
