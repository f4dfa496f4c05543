import { expect } from '@jest/globals';
import { eventually } from '../support/eventually.js';
import { scenario } from '../support/scenario.js';

scenario(
  'while a replica accepts connections and stays silent, the status says why no ticket ends as idle',
  async (world) => {
    const [, silent] = world.replicas;
    const pool = await world.serve();
    const [holder] = await pool.hold(1);
    silent.signal('SIGSTOP');
    await pool.edit({ session: { idleTimeoutSeconds: 1 } });
    expect(await pool.condition('Degraded', 'True', 'ReplicaUnreachable', 60_000)).toContain(silent.host);
    expect((await holder.get('_ticket')).status).toBe(200);

    silent.signal('SIGCONT');
    await eventually(async () => expect((await holder.get('_ticket')).status).toBe(403), 45_000);
    await pool.condition('Degraded', 'False', 'AsExpected');
  },
  { replicas: 2, timeoutMs: 240_000 },
);
