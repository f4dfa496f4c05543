import { once } from 'node:events';
import { rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect } from '@jest/globals';
import { Annotation } from '../../src/api/names.js';
import type { Pod } from '../../src/api/objects.js';
import { Pods } from '../../src/kube/store.js';
import { endTickets, formatLedger, ledgerOf } from '../../src/pool/ledger/format.js';
import { template } from '../support/builders.js';
import { eventually } from '../support/eventually.js';
import { buildRelease, LATE_0_1 } from '../support/released.js';
import { scenario } from '../support/scenario.js';
import { openResumable, sidecarPid, WITH_SIDECAR } from '../support/sidecar.js';
import type { Visitor } from '../support/visitor.js';

const flags = ['--sidecar-image=ticketpool:1'];
const NO_BASE_PODS = { replicas: 0 };

const containersOf = (pods: Pod[]) => pods.map(({ spec }) => spec.containers.map(({ name }) => name).join());
const socketsAtApp = async (visitor: Visitor) => Number((await visitor.get()).headers['x-open-sockets']);

scenario(
  "an ended ticket's held socket is closed at the app before its slot is given, also if no replica saw it end",
  async (world) => {
    const pool = await world.serve({ ...WITH_SIDECAR, ticketsPerPod: 2 }, NO_BASE_PODS);
    const [staying, first] = await pool.hold(2);
    const [pod] = await world.pods();
    const kept = await openResumable(staying);

    /** The sidecar is frozen at first, so a slot that did not wait for it would be given too early. */
    const replace = async (holder: Visitor, end: () => Promise<void>) => {
      const { socket } = await openResumable(holder);
      socket.terminate();
      expect(await socketsAtApp(staying)).toBe(2);
      const next = pool.visitor();
      process.kill(sidecarPid(pod), 'SIGSTOP');
      await end();
      const seen = next.enter().then(socketsAtApp);
      await sleep(2500);
      process.kill(sidecarPid(pod), 'SIGCONT');
      // Only a machine that stalls lets the 5 s bound pass meanwhile, and the log then says so.
      if ((await seen) !== 1) expect(world.operator.log).toContain('The sidecar does not answer');
      return next;
    };
    const second = await replace(first, () => first.leave());
    await replace(second, async () => {
      await world.operator.stop('SIGKILL');
      const ledger = ledgerOf((await world.store.get(Pods, pod.metadata))!)!;
      const rest = endTickets(ledger, new Map([[second.url!.split('/').at(-2)!, 'revoked']]), Date.now());
      const annotations = { [Annotation.tickets]: formatLedger(rest) };
      await world.patch(Pods, pod.metadata.name, { metadata: { annotations } });
      await world.operator.start();
    });
    expect(await kept.says('still here')).toBe('still here');

    // The sidecar's restart costs its sockets, and no ticket.
    const closed = once(kept.socket, 'close');
    process.kill(sidecarPid(pod), 'SIGKILL');
    expect(await closed).toEqual([1006, '']);
    await eventually(async () => {
      const [{ status }] = await world.pods();
      expect(status!.containerStatuses![1]).toMatchObject({ restartCount: 1, ready: true });
    });
    await pool.until({ activeTickets: 2, readyPods: 1 });
    expect((await openResumable(staying)).id).toMatch(/^sidecar-/);
  },
  { flags },
);

scenario(
  'turning the field on or off is a rollout, a new image is none, and the Pod is restricted and has no token',
  async (world) => {
    await world.plane.kubectl([
      'label',
      'namespace',
      world.namespace,
      'pod-security.kubernetes.io/enforce=restricted',
    ]);
    const securityContext = {
      runAsNonRoot: true,
      allowPrivilegeEscalation: false,
      capabilities: { drop: ['ALL'] },
      seccompProfile: { type: 'RuntimeDefault' },
    };
    const spec = { ...WITH_SIDECAR, maxScaledPods: 2, session: { reconnectSeconds: 60 } };
    const pool = await world.serve(spec, { ...NO_BASE_PODS, container: { securityContext } });
    const rolledTo = (containers: string) =>
      eventually(async () => expect(containersOf(await world.pods())).toEqual([containers]), 45_000);
    await pool.edit({ session: { sidecar: true } });
    await rolledTo('app,ticketpool');
    const [pod]: any[] = await world.pods();
    const tokensIn = ({ volumeMounts }) =>
      volumeMounts.filter(({ name }) => name.startsWith('kube-api-access'));
    expect(pod.spec.containers.map((container) => tokensIn(container).length)).toEqual([1, 0]);

    const newer = await world.addReplica({ flags: ['--sidecar-image=ticketpool:2'] });
    await world.operator.stop();
    await world.leader([newer]);
    await pool.until({ state: 'Ready', readyPods: 1 });
    expect((await world.pods()).map(({ metadata }) => metadata.name)).toEqual([pod.metadata.name]);

    await pool.edit({ backend: { port: 9997 } });
    expect(await pool.condition('Degraded', 'True', 'SidecarUnavailable')).toContain('uses port 9997');
    await pool.edit({ backend: { port: null }, session: { sidecar: false } });
    await rolledTo('app');
    await pool.until({ state: 'Ready' });
  },
  { flags },
);

scenario(
  'scaled Pods serve until one with a sidecar works, since a base Pod cannot show that',
  async (world) => {
    // While this file exists no new Pod starts, as with an image that cannot be pulled.
    const obstacle = join(world.folder, 'obstacle');
    const script = 'while [ -e "$0" ]; do sleep 0.1; done; exec "$@"';
    const command = ['sh', '-c', script, obstacle, ...template().spec.containers[0].command];
    const spec = { spareTickets: 2, maxScaledPods: 1, session: { reconnectSeconds: 60 } };
    const pool = await world.serve(spec, { container: { command } });
    await pool.until({ readyPods: 2 });
    const containers = async () => (await world.pods('scaled')).map((pod) => pod.spec.containers.length);

    writeFileSync(obstacle, '');
    await pool.edit({ session: { sidecar: true } });
    await eventually(async () => expect(await containers()).toContain(2), 20_000);
    await pool.until({ readyPods: 2, outdatedPods: 1 }, 10_000);
    for (const visitor of await pool.hold(2)) await visitor.leave();

    rmSync(obstacle);
    await eventually(async () => expect(await containers()).toEqual([2]), 45_000);
  },
  { flags },
);

scenario(
  'beside release 0.1, with either leading, the Pod stays, sockets resume, and those of ended tickets close',
  async (world) => {
    const pool = await world.serve({ ...WITH_SIDECAR, ticketsPerPod: 2 }, NO_BASE_PODS);
    const [staying, leaving] = await pool.hold(2);
    const [kept, held] = [await openResumable(staying), await openResumable(leaving)];
    held.socket.terminate();
    const released = await world.addReplica({ command: (await buildRelease(LATE_0_1)).command, flags: [] });
    let triesAtReleased = 0;
    staying.via = () => (triesAtReleased++, released.host);

    // The sidecar holds both sockets, so the replica need not wait for them.
    const stoppedAt = Date.now();
    expect(await world.operator.stop('SIGTERM')).toBe(0);
    expect(Date.now() - stoppedAt).toBeLessThan(15_000);
    await world.leader([released]);
    await eventually(() => expect(triesAtReleased).toBeGreaterThan(2));
    await world.operator.start();
    staying.via = () => world.operator.host;
    expect(await kept.says('still here')).toBe('still here');

    await leaving.leave();
    expect(await socketsAtApp(await pool.visitor().enter())).toBe(1);
    expect([await world.leader(), containersOf(await world.pods())]).toEqual([released, ['app,ticketpool']]);
  },
  { flags, timeoutMs: 300_000 },
);
