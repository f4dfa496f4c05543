/** Schedules, and Pods that are replaced for their age. */
import { expect } from '@jest/globals';
import { kubeTime } from '../../src/api/objects.js';
import { assertUndisturbed, holdersVia } from '../support/crowd.js';
import { eventually } from '../support/eventually.js';
import { scenario } from '../support/scenario.js';

/** A daily window of an hour that starts in about five minutes, so that its lead decides when it opens. */
function windowOpeningIn(seconds: number, tickets: number) {
  const start = Math.ceil(Date.now() / 60_000 + 5) * 60_000;
  const end = start + 3_600_000;
  const clock = (time: number) => kubeTime(time).slice(11, 16);
  const leadSeconds = Math.floor((start - Date.now()) / 1000) - seconds;
  return {
    schedule: [
      { name: 'class', tickets, timeZone: 'UTC', start: clock(start), end: clock(end), leadSeconds },
    ],
    shown: { name: 'class', tickets, start: kubeTime(start), end: kubeTime(end) },
  };
}

scenario(
  'a window warms its Pods when its lead begins, and says at once if the cap is too low',
  async (world) => {
    const pool = await world.serve(
      { ticketsPerPod: 2, maxScaledPods: 3, cooldownSeconds: 0 },
      { replicas: 0 },
    );
    const wanted = () => world.operator.metric('ticketpool_tickets_wanted');
    const later = windowOpeningIn(200, 7);
    await pool.edit({ schedule: later.schedule });
    expect(await pool.condition('ScalingLimited', 'True', 'AtMaxScaledPods')).toMatch(/"class".* to 4\./);
    expect(await pool.until({ scaledPods: 0 })).toHaveProperty('window', { ...later.shown, open: false });
    expect(await wanted()).toBe(0);

    const soon = windowOpeningIn(1, 4);
    await pool.edit({ schedule: soon.schedule });
    const [holder] = await pool.seat(1);
    const status = await pool.until({ activeTickets: 1, freeTickets: 3, scaledPods: 2 });
    expect(status.window).toEqual({ ...soon.shown, open: true });
    expect(await pool.event('WindowOpened')).toMatchObject({
      type: 'Normal',
      message: expect.stringContaining('class'),
    });
    await pool.condition('ScalingLimited', 'False', 'AsExpected', 0);
    expect(await wanted()).toBe(4);
    for (const state of ['occupied', 'empty'])
      await eventually(async () =>
        expect(await world.operator.metric('ticketpool_pod_seconds_total', { state })).toBeGreaterThan(0),
      );

    await pool.edit({ schedule: null });
    expect((await pool.get())!.status).not.toHaveProperty('window');
    await eventually(async () =>
      expect(await world.pods()).toMatchObject([{ metadata: { name: await holder.pod() } }]),
    );
  },
);

scenario('an aged Pod drains once its successor is ready, and its holder stays', async (world) => {
  const pool = await world.serve({ ticketsPerPod: 2, spareTickets: 1, maxScaledPods: 1 }, { replicas: 0 });
  const holders = await holdersVia(pool, [world.operator]);
  await pool.edit({ maxPodAgeSeconds: 1 });
  await pool.until({ scaledPods: 2, freeTickets: 2 });
  expect(await (await pool.visitor().enter()).pod()).not.toBe(holders[0].pod);
  await assertUndisturbed(holders);

  await holders[0].visitor.leave();
  await eventually(async () =>
    expect((await world.pods()).map(({ metadata }) => metadata.name)).not.toContain(holders[0].pod),
  );
});
