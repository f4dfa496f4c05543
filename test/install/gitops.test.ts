/** The shipped health checks, in Argo CD's Lua interpreter and Flux's own evaluator, over a real operator's statuses. */
import { execFileSync } from 'node:child_process';
import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from '@jest/globals';
import { parse } from 'yaml';
import { API_VERSION, GROUP, KIND } from '../../src/api/names.js';
import { Deployments, TicketPools } from '../../src/kube/store.js';
import { startControlPlane, type ControlPlane } from '../control-plane/control-plane.js';
import { deployment, template } from '../support/builders.js';
import type { PoolHandle } from '../support/pool-handle.js';
import { withWorld } from '../support/world.js';
import { tool } from '../tools/tools.js';

const read = (name: string) => parse(readFileSync(`manifests/gitops/${name}.yaml`, 'utf8'));
const lua = read('argocd-cm').data[`resource.customizations.health.${GROUP}_${KIND}`];
const expressions = read('flux-kustomization').spec.healthCheckExprs.find(
  ({ apiVersion, kind }) => apiVersion === API_VERSION && kind === KIND,
);

async function healthOf(pool: PoolHandle) {
  const input = JSON.stringify({ object: await pool.get(), lua, expressions });
  return JSON.parse(execFileSync(tool('health-check'), { input, encoding: 'utf8' }));
}

const HEALTHY = { argo: 'Healthy', flux: 'Current' };
const UNDER_WAY = { argo: 'Progressing', flux: 'InProgress' };

let plane: ControlPlane;
beforeAll(async () => {
  plane = await startControlPlane();
});
afterAll(() => plane?.stop());

test(
  'Argo CD and Flux judge each stage of a pool as the manual says',
  () =>
    withWorld({ plane, replicas: 0 }, async (world) => {
      const pool = await world.addPool({ maxScaledPods: 2 });
      expect((await pool.get())!.status).toEqual({ observedGeneration: -1 });
      expect(await healthOf(pool)).toMatchObject({
        ...UNDER_WAY,
        message: expect.stringContaining('operator'),
      });

      await world.addReplica();
      await pool.until({ state: 'Degraded' });
      expect(await healthOf(pool)).toEqual({
        argo: 'Degraded',
        flux: 'Failed',
        message: expect.stringContaining('Deployment app is not in namespace'),
      });

      const gate = join(world.folder, 'gate');
      await world.create(deployment({ replicas: 0, env: { START_GATE: gate } }));
      await pool.condition('Ready', 'True', 'ScaledToZero');
      expect(await healthOf(pool)).toMatchObject(HEALTHY);

      await pool.edit({ spareTickets: 1, maxScaledPods: 1 });
      await pool.condition('Ready', 'False', 'PodsStarting');
      expect(await healthOf(pool)).toMatchObject(UNDER_WAY);

      writeFileSync(gate, '');
      const [holder] = await pool.hold(1);
      await pool.condition('ScalingLimited', 'True', 'AtMaxScaledPods');
      await pool.until({ state: 'Ready' });
      expect(await healthOf(pool)).toMatchObject(HEALTHY);

      rmSync(gate);
      await pool.edit({ maxScaledPods: 3 });
      await pool.condition('Progressing', 'True', 'PodsStarting');
      expect(await healthOf(pool)).toMatchObject(HEALTHY);

      writeFileSync(gate, '');
      await world.patch(Deployments, 'app', { spec: { template: template({ env: { VERSION: '2' } }) } });
      await pool.condition('Progressing', 'True', 'RollingOut');
      expect(await healthOf(pool)).toMatchObject(HEALTHY);

      await pool.edit({ paused: true });
      await pool.until({ state: 'Paused' });
      expect(await healthOf(pool)).toMatchObject(HEALTHY);

      await world.operator.stop();
      await world.patch(TicketPools, 'app', { spec: { spareTickets: 0 } });
      expect(await healthOf(pool)).toMatchObject(UNDER_WAY);

      await world.operator.start();
      await pool.delete();
      await pool.until({ state: 'Deleting' });
      expect(await healthOf(pool)).toMatchObject(UNDER_WAY);
      await holder.visit();
    }),
  240_000,
);
