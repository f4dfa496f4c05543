/** Runs the commands of the guides to installing and upgrading, and to coming from k8sTicket. They build no image. */
import { cpSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterEach, beforeEach, expect, test } from '@jest/globals';
import { RELEASE } from '../../src/api/release.generated.js';
import { startInstalledReplica, startPods } from '../cluster/installed-replica.js';
import { startControlPlane, type ControlPlane } from '../control-plane/control-plane.js';
import { sh } from '../package/shell.js';
import { deployment, pod, ticketPool } from '../support/builders.js';
import { eventually } from '../support/eventually.js';
import { followGuide } from '../support/follow-guide.js';
import { LATE_0_1 } from '../support/released.js';
import { Visitor } from '../support/visitor.js';
import { tool } from '../tools/tools.js';
import { helm } from './helm.js';

const IMAGE = `registry.example.org/ticketpool:${RELEASE}`;

let plane: ControlPlane;
let cleanUps: (() => unknown)[];
const kubectl = (line: string, input?: object) =>
  plane.kubectl(line.split(' '), { input: input && JSON.stringify(input) });
const guide = (name: string) => followGuide(`docs/guides/${name}.md`, plane, { helm: tool('helm') });

beforeEach(async () => {
  plane = await startControlPlane({ crd: false });
  cleanUps = [() => plane.stop()];
  cpSync('manifests', join(plane.folder, 'manifests'), { recursive: true });
});
afterEach(async () => {
  for (const cleanUp of cleanUps.reverse()) await cleanUp();
});

/** Returns the folder of 0.1's manifests. */
async function oldManifests() {
  await sh(`git archive --prefix=old/ ${LATE_0_1} manifests | tar -x -C ${plane.folder}`, '.');
  return join(plane.folder, 'old/manifests');
}

test('installed by the guide, the operator seats three visitors and queues a fourth, and can be uninstalled', async () => {
  const follow = guide('install');
  await follow('kubectl wait --for condition=established');
  const operator = await startInstalledReplica(plane, 'ticketpool');
  cleanUps.push(startPods(plane), () => operator.stop());
  const port = operator.defaultPort;
  const example = join(plane.folder, 'manifests/examples/hello/hello.yaml');
  writeFileSync(
    example,
    readFileSync(example, 'utf8').replace(/^ {2}deploymentRef:/m, `  port: ${port}\n$&`),
  );
  await follow('hello.yaml');

  const visitor = () => new Visitor(`http://127.0.0.1:${port}/hello/`);
  const holders = await Promise.all([visitor().enter(), visitor().enter(), visitor().enter()]);
  expect((await visitor().ask()).status).toBe(202);

  await Promise.all(holders.map((holder) => holder.leave()));
  await follow('kubectl delete');
  expect(await kubectl('get crd,namespaces,clusterroles -o name')).not.toContain('ticketpool');
}, 240_000);

test("the upgrade guide finds a pool that 0.2 refuses, and replaces 0.1's CRD and image", async () => {
  const follow = guide('upgrade');
  await kubectl(`apply -k ${await oldManifests()}`);
  await kubectl('wait --for condition=established crd --all');
  await kubectl('apply -n ticketpool -f -', ticketPool('app', { routing: { basePath: '/_ticket/' } }));
  await expect(follow('validate')).rejects.toThrow('"_ticket" segment');
  await kubectl('apply -n ticketpool -f -', ticketPool('app', { routing: { basePath: '/app/' } }));
  await follow('validate');
  const useNewField = () =>
    kubectl('apply -n ticketpool -f -', ticketPool('app', { identity: { logUsers: true } }));
  await expect(useNewField()).rejects.toThrow('unknown field');

  await follow('ticketpool manifests');
  await eventually(useNewField);
  // No kubelet makes the new Pod ready here, so the old ones stay.
  await eventually(async () => {
    const images = (await follow('custom-columns')).match(/\S*ticketpool:\S+/g);
    expect(new Set(images)).toEqual(new Set(['ticketpool:0.1.0', IMAGE]));
  });
}, 240_000);

test("the guides' Helm commands upgrade a release of 0.1, and install afresh", async () => {
  const run = (line: string) => helm(line, { kubeconfig: plane.kubeconfig });
  const args = () => kubectl('get deployment ticketpool -n ticketpool -o jsonpath={..args}');
  await run(`install ticketpool ${await oldManifests()}/chart -n ticketpool --create-namespace`);
  await guide('upgrade')('helm upgrade');
  const upgraded = await args();
  expect(upgraded).toContain(`--sidecar-image=${IMAGE}`);

  await run('uninstall ticketpool -n ticketpool');
  await guide('install')('helm install');
  expect(await args()).toBe(upgraded);
}, 240_000);

test("the guide from k8sTicket stops it, removes only its added Pods, and makes its apps' pools", async () => {
  const follow = guide('from-k8sticket');
  await kubectl('create namespace apps');
  await kubectl('apply -n apps -f test/unit/migrate/k8sticket.yaml');
  await kubectl('apply -n apps -f -', deployment({ name: 'k8sticket' }));
  await eventually(() =>
    kubectl(
      'apply -n apps -f -',
      pod({ name: 'added', labels: { 'ipb-halle.de/k8sTicket.scaled': 'true' } }),
    ),
  );

  await follow('ticketpool migrate');
  await follow('ticketpool manifests');
  expect(await follow('kubectl scale')).toMatch(
    /^deployment.apps\/k8sticket scaled\npod "added" deleted.*\n$/,
  );
  expect(await follow('apply -f pools.yaml')).toMatch(/^retired\b.*\nspectra-viewer\b/m);
  expect(await kubectl('get service ticketpool -n apps -o jsonpath={.spec.ports[*].port}')).toBe('9001 9002');
}, 240_000);
