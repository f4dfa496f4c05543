import { expect } from '@jest/globals';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer } from 'node:https';
import type { AddressInfo } from 'node:net';
import { json } from 'node:stream/consumers';
import { eventually } from '../support/eventually.js';
import { scenario } from '../support/scenario.js';
import type { World } from '../support/world.js';

/** A fail-open webhook that never answers the operator's writes of Pods, so that each takes 30 s. */
async function hangingWebhook(world: World) {
  const { plane, namespace } = world;
  const cert = readFileSync(plane.certificateFile);
  const key = readFileSync(plane.certificateFile.replace(/crt$/, 'key'));
  const calls: { operation: string; name: string; timeout: string | null }[] = [];
  let probed = false;
  const server = createServer({ cert, key }, (incoming) => {
    void json(incoming).then(({ request: { operation, name, dryRun } }: any) => {
      const timeout = new URL(incoming.url!, 'https://webhook').searchParams.get('timeout');
      if (!dryRun) return calls.push({ operation, name, timeout });
      probed = true;
      incoming.socket.destroy();
    });
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const webhook = {
    name: 'slow.example.org',
    clientConfig: {
      url: `https://127.0.0.1:${(server.address() as AddressInfo).port}`,
      caBundle: cert.toString('base64'),
    },
    rules: [{ apiGroups: [''], apiVersions: ['v1'], resources: ['pods'], operations: ['CREATE', 'UPDATE'] }],
    matchConditions: [
      {
        name: 'operator',
        expression: `request.dryRun || request.userInfo.username.startsWith('system:serviceaccount:${namespace}:')`,
      },
    ],
    failurePolicy: 'Ignore',
    timeoutSeconds: 30,
    sideEffects: 'None',
    admissionReviewVersions: ['v1'],
  };
  const kind = { apiVersion: 'admissionregistration.k8s.io/v1', kind: 'MutatingWebhookConfiguration' };
  await plane.store.create(kind, { metadata: { name: namespace }, webhooks: [webhook] });
  await eventually(async () => {
    await plane.kubectl(['run', 'probe', '--image=none', '--dry-run=server', '--namespace', namespace]);
    expect(probed).toBe(true);
  }, 60_000);
  return { calls, close: () => server.close().closeAllConnections() };
}

scenario(
  'under a webhook that hangs for 30 s, Pods are made and tickets granted, and no idle ticket ends late',
  async (world) => {
    const [pool, other] = await Promise.all([
      world.serve({ maxScaledPods: 1 }),
      world.serve({}, { name: 'other' }),
    ]);
    const [idler] = await other.hold(1);
    const idlePod = await idler.pod();
    const webhook = await hangingWebhook(world);
    const [first, second] = [pool.visitor(), pool.visitor()];
    try {
      await other.edit({ session: { idleTimeoutSeconds: 1 } });
      await pool.edit({ spareTickets: 2 });
      expect((await first.ask()).status).toBe(202);
      const entering = eventually(async () => expect((await first.ask()).status).toBeLessThan(202), 90_000);

      expect(await other.condition('Degraded', 'True', 'WriteFailed')).toContain(idlePod);
      expect(await pool.condition('Degraded', 'True', 'WriteFailed')).toContain('admission webhooks');
      await entering;
      await first.visit();
      await eventually(async () => expect(await world.pods('scaled')).toHaveLength(1));

      const expiries = webhook.calls.filter(({ name }) => name === idlePod);
      expect(new Set(expiries.map(({ timeout }) => timeout))).toEqual(new Set(['5s']));
      expect(webhook.calls.filter(({ operation }) => operation === 'CREATE')).toHaveLength(1);
      await other.until({ activeTickets: 1 });
      expect(world.operator.log).not.toContain('No longer leading');
    } finally {
      webhook.close();
    }
    await (await second.enter()).visit();
    await first.visit();
    await other.until({ activeTickets: 0, state: 'Ready' });
  },
  { timeoutMs: 240_000 },
);
