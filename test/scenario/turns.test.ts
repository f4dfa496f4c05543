import { expect } from '@jest/globals';
import assert from 'node:assert/strict';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { readLog } from '../../src/history/read-log.js';
import { usageSummary } from '../../src/history/usage-summary.js';
import { via } from '../support/crowd.js';
import { eventually } from '../support/eventually.js';
import { backend, scenario } from '../support/scenario.js';
import { echo, type Visitor } from '../support/visitor.js';
import type { World } from '../support/world.js';

const replicas = 2;
const NO_END = { endsInSeconds: null, reason: null };

const timeLeft = async (holder: Visitor) => (await holder.get('_ticket')).json;
const warned = (holder: Visitor) =>
  eventually(async () => {
    const left = await timeLeft(holder);
    expect(left.reason).toBe('turn-over');
    return left.endsInSeconds;
  });

/** What `ticketpool history --summary` makes of the replicas' logs. */
async function usageReport(world: World) {
  const file = join(world.folder, 'operator.log');
  writeFileSync(file, world.replicas.map(({ log }) => log).join('no JSON\n'));
  return (await usageSummary(readLog(file, assert.fail)))[0];
}

/** Two holders whose turns are over, with a warning so long that only an edit lets it run out. */
async function fullPool(world: World) {
  const pool = await world.serve({ ticketsPerPod: 2, session: { turnSeconds: 1, warningSeconds: 600 } });
  const through = via(world.replicas.at(-1)!);
  const [oldest, younger] = await pool.hold(2, through);
  return { pool, through, oldest, younger };
}

scenario(
  'the oldest session is warned when somebody waits, and that is called off when a slot comes free',
  async (world) => {
    const { pool, through, oldest, younger } = await fullPool(world);
    expect(await timeLeft(oldest)).toEqual(NO_END);
    const [first] = await pool.queue(1, through);
    await first.watch();
    expect(await warned(oldest)).toBeGreaterThan(590);
    expect(await timeLeft(younger)).toEqual(NO_END);
    expect((await first.ask()).json.estimatedWaitSeconds).toBe(600);
    await younger.leave();
    await eventually(async () => expect(await timeLeft(oldest)).toEqual(NO_END));
    await (await first.enter()).visit();
  },
  { replicas },
);

scenario(
  'a new leader repeats the warning, and then ends one turn for one who waits',
  async (world) => {
    const { pool, through, oldest, younger } = await fullPool(world);
    const [waiting] = await pool.queue(1, through);
    await waiting.watch();
    await warned(oldest);
    await pool.edit({ session: { warningSeconds: 2 } });
    await world.operator.stop();
    const leaderlessAt = Date.now();
    await world.operator.start();
    const kept = await younger.connect();
    await waiting.enterByWatching();
    expect(Date.now() - leaderlessAt).toBeGreaterThanOrEqual(2000);
    expect((await oldest.get('', { accept: 'text/html' })).text).toContain('others were waiting');
    expect(await echo(kept, 'one is enough')).toBe('one is enough');
    expect(await timeLeft(younger)).toEqual(NO_END);
    const leader = await world.leader();
    expect(await leader.metric('ticketpool_tickets_ended_total', { reason: 'turn-over' })).toBe(1);
  },
  { replicas },
);

scenario(
  'a usage record has the start and the wait of a ticket that the last leader granted',
  async (world) => {
    const pool = await world.serve();
    const through = via(world.replicas.at(-1)!);
    const [earlier] = await pool.hold(1, through);
    const cameAt = Date.now();
    const [first] = await pool.queue(1, through);
    const queuedAt = Date.now();
    await pool.until({ waiting: 1 });
    const freedAt = Date.now();
    await earlier.leave();
    await first.enter();
    const seatedAt = Date.now();
    const kept = await first.connect();
    await world.operator.restart();
    const leader = await world.leader();
    const leftAt = Date.now();

    const uid = first.url!.slice(-17, -1);
    await Promise.all([once(kept, 'close'), first.leave()]);
    const record = await eventually(() =>
      JSON.parse(leader.log.split('\n').find((line) => line.includes(uid) && line.includes('Ticket ended'))!),
    );
    expect(Object.keys(record).sort().join(' ')).toBe(
      'durationSeconds level msg pod pool reason start time uid waitSeconds',
    );
    const between = (value, low, high) =>
      expect(Math.min(Math.max(value, low - 100), high + 100)).toBe(value);
    between(Date.parse(record.start), freedAt, seatedAt);
    between(record.waitSeconds * 1000, freedAt - queuedAt, seatedAt - cameAt);
    between(record.durationSeconds * 1000, leftAt - seatedAt, Date.now() - freedAt);
    const report = await usageReport(world);
    expect(report).toMatchObject({ pool: `${world.namespace}/app`, sessions: 2 });
    expect(report.hours * 3600).toBeGreaterThan(record.durationSeconds);
    expect(report.meanWaitSeconds! * 2).toBeGreaterThanOrEqual(record.waitSeconds - 0.01);
  },
  { replicas },
);

if (backend === 'cluster') {
  scenario('with podReuse: Never, a turn ends only once the pool is at its cap', async (world) => {
    const session = { turnSeconds: 1, warningSeconds: 1 };
    const spec = { podReuse: 'Never' as const, maxScaledPods: 2, session };
    const pool = await world.serve(spec, { replicas: 0, env: { START_DELAY_MS: '3000' } });
    const [oldest, younger] = await pool.hold(2);
    const used = [await oldest.pod(), await younger.pod()];
    const [third] = await pool.hold(1);
    expect(used).not.toContain(await third.pod());
    expect((await oldest.get()).status).toBe(403);
    expect(await younger.pod()).toBe(used[1]);
  });
}
