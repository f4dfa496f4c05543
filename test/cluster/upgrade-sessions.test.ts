/** What today's session policies ask of a replica of the early 0.1, as a follower and as the leader. */
import { expect } from '@jest/globals';
import { once } from 'node:events';
import { WebSocket } from 'ws';
import { via } from '../support/crowd.js';
import { eventually } from '../support/eventually.js';
import { buildRelease, EARLY_0_1 } from '../support/released.js';
import { scenario } from '../support/scenario.js';

scenario(
  'the release closes a session whose turn is over, and as the leader honours a drop that it did not see',
  async (world) => {
    const today = world.operator;
    const release = await world.addReplica({ command: (await buildRelease(EARLY_0_1)).command });
    const session = { turnSeconds: 1, warningSeconds: 1, reconnectSeconds: 8, maxLifetimeSeconds: 3600 };
    const pool = await world.serve({ session });
    const [first] = await pool.seat(1, via(release));
    const closed = once(await first.connect(), 'close');
    const second = await pool.visitor(via(release)).enter();
    await closed;
    expect((await first.get('', { accept: 'text/html' })).text).toContain('time limit');
    await second.visit();

    await today.restart();
    expect(await world.leader()).toBe(release);
    const socket = await Object.assign(second, via(today)).connect();
    expect((await second.get('_ticket')).json.reason).toBe('lifetime');
    await pool.edit({ session: { idleTimeoutSeconds: 1 } });
    const droppedAt = Date.now();
    socket.terminate();
    await eventually(async () => expect((await second.get('_ticket')).status).toBe(403), 30_000);
    expect(Date.now() - droppedAt).toBeGreaterThanOrEqual(8000);
  },
  { timeoutMs: 240_000 },
);

scenario(
  'the release serves no pool in Connection mode, but reads its ledgers and keeps its holders',
  async (world) => {
    const today = world.operator;
    const release = await world.addReplica({ command: (await buildRelease(EARLY_0_1)).command });
    const pool = await world.serve({ ticketsPerPod: 2 });
    const [holder] = await pool.hold(1, via(release));
    await pool.edit({ routing: { mode: 'Connection' } });
    const statusVia = async ({ host }) => (await fetch(`http://${host}:${pool.port}/app/`)).status;
    await once(new WebSocket(`ws://${today.host}:${pool.port}/app/`), 'open');

    // A new process knows only what the ledger says, which now lists both tickets.
    await release.restart();
    await holder.visit();
    expect(await statusVia(release)).toBe(404);

    await today.restart();
    expect(await world.leader()).toBe(release);
    expect(await statusVia(today)).toBe(503);
    await holder.visit();
  },
);
