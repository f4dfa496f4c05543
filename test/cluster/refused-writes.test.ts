/** Admission policies that refuse the operator's writes. */
import { expect } from '@jest/globals';
import { TicketPools } from '../../src/kube/store.js';
import { eventually } from '../support/eventually.js';
import { scenario } from '../support/scenario.js';
import type { World } from '../support/world.js';

/** Refuses updates to a resource in the world's namespace, and waits until that is so. Returns what ends it. */
async function refuseUpdates(world: World, resource: string, probe: () => Promise<unknown>) {
  const apiVersion = 'admissionregistration.k8s.io/v1';
  const metadata = { name: world.namespace };
  const rule = { apiGroups: ['*'], apiVersions: ['*'], operations: ['UPDATE'], resources: [resource] };
  const namespaceSelector = { matchLabels: { 'kubernetes.io/metadata.name': world.namespace } };
  const policy = {
    matchConstraints: { resourceRules: [rule], namespaceSelector },
    validations: [{ expression: 'false', message: 'frozen by policy' }],
  };
  const binding = { policyName: metadata.name, validationActions: ['Deny'] };
  const items = [
    { apiVersion, kind: 'ValidatingAdmissionPolicy', metadata, spec: policy },
    { apiVersion, kind: 'ValidatingAdmissionPolicyBinding', metadata, spec: binding },
  ];
  const input = JSON.stringify({ apiVersion: 'v1', kind: 'List', items });
  await world.plane.kubectl(['create', '--validate=false', '-f', '-'], { input });
  await eventually(() => expect(probe()).rejects.toThrow('frozen by policy'), 45_000);
  return () => world.plane.kubectl(['delete', '-f', '-'], { input });
}

const warnings = (world: World) => world.operator.log.split('\n').filter((line) => line.includes('"warn"'));

scenario(
  'a pool whose finalizer is refused serves without it, and says so until it is allowed',
  async (world) => {
    const pool = await world.serve();
    const allow = await refuseUpdates(world, 'ticketpools', () => world.patch(TicketPools, 'app', {}));
    const [visitor] = await pool.hold(1);
    expect(await pool.condition('Degraded', 'True', 'FinalizerFailed')).toMatch('frozen by policy');
    expect(await pool.event('FinalizerFailed')).toMatchObject({ type: 'Warning' });
    expect(warnings(world).join()).toMatch('frozen by policy');

    await allow();
    await pool.condition('Degraded', 'False', 'AsExpected');
    expect((await pool.get())!.metadata.finalizers).toEqual(['ticketpool.dev/drain']);
    await visitor.visit();
  },
);

scenario('a status that cannot be written is reported by an Event and in the log', async (world) => {
  const pool = await world.serve();
  await refuseUpdates(world, 'ticketpools/status', () =>
    world.store.patch(TicketPools, pool.metadata, {}, 'status'),
  );
  await pool.hold(1);
  expect((await pool.event('WriteFailed')).message).toMatch(/status cannot be written.*frozen by policy/);
  expect(warnings(world).join()).toMatch('status cannot be written');
});
