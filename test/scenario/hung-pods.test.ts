/** Pods that are ready by their probe, and whose app does not answer. */
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from '@jest/globals';
import { Annotation } from '../../src/api/names.js';
import { Pods } from '../../src/kube/store.js';
import { deployment } from '../support/builders.js';
import { eventually } from '../support/eventually.js';
import { freePort } from '../support/free-port.js';
import { scenario } from '../support/scenario.js';

scenario('a Pod that hangs gets no visitor until it answers, also under the next leader', async (world) => {
  const probes = join(world.folder, 'probes');
  const pool = await world.serve({ maxScaledPods: 1, cooldownSeconds: 600 }, { env: { PROBE_LOG: probes } });
  await pool.until((status) => status.answeredTemplateHash !== undefined);
  const [first] = await pool.hold(1);
  const hung = await first.pod();
  await first.leave();
  const second = pool.visitor();
  expect((await second.ask()).status).toBe(201);
  // One when it first served, and one for the vacated slot.
  expect(readFileSync(probes, 'utf8')).toBe('HEAD /_ticket/probe ticketpool-probe\n'.repeat(2));

  await second.visit('do/hang');
  await second.leave();
  await world.operator.stop();
  await world.operator.start();
  const [third] = await pool.seat(1);
  expect(await third.pod()).not.toBe(hung);

  const [fourth] = await pool.queue(1);
  const [{ metadata }] = await world.pods('base');
  await fetch(`http://127.0.0.1:${metadata.annotations![Annotation.port]}/do/recover`);
  expect(await (await fourth.enter()).pod()).toBe(hung);
});

scenario('a visitor who gives up on a hung Pod gets none of its other slots', async (world) => {
  const pool = await world.serve({ ticketsPerPod: 3 }, { replicas: 2 });
  await pool.until((status) => status.answeredTemplateHash !== undefined && status.freeTickets === 6);
  const [holder, quitter] = await pool.hold(2);
  const { pod: hung } = await holder.visit('do/hang');
  await quitter.leave();
  expect(await (await quitter.enter()).pod()).not.toBe(hung);
  await pool.until({ state: 'Ready', activeTickets: 2, freeTickets: 2 });
});

scenario(
  'a wrong port, and an app that ignores the request, are reported and served as before',
  async (world) => {
    await world.create(deployment({ name: 'wrong' }));
    const { name, annotations } = await eventually(async () => {
      const [{ metadata }] = await world.pods();
      expect(metadata.annotations).toHaveProperty([Annotation.port]);
      return metadata;
    });
    await world.patch(Pods, name, { metadata: { annotations: { [Annotation.port]: null } } });
    const port = await freePort();
    const wrong = await world.addPool({ backend: { port } }, 'wrong');
    const deaf = await world.serve({}, { name: 'deaf', env: { IGNORE_PROBE: 'yes' } });
    await (await deaf.hold(1))[0].leave();
    expect((await deaf.visitor().ask()).status).toBe(201);
    const [unlucky] = await wrong.seat(1);
    expect((await unlucky.get()).status).toBe(502);

    await world.fastForward(10);
    const message = await wrong.condition('Ready', 'False', 'AppNotAnswering');
    expect(message).toContain(`Pod ${name} does not answer on port ${port} (ECONNREFUSED)`);
    expect(await wrong.event('AppNotAnswering')).toMatchObject({ type: 'Warning', message });
    expect(await deaf.condition('Degraded', 'True', 'AppNotAnswering')).toContain('sends no reply');
    await deaf.condition('Ready', 'True', 'Serving');

    await wrong.edit({ backend: { port: Number(annotations![Annotation.port]) } });
    await wrong.until({ state: 'Ready' });
  },
);
