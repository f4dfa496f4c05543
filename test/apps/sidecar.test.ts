/** R Shiny in Chromium, as the example with the sidecar runs it, while real replicas are killed. */
import { readFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { afterAll, beforeAll, expect, test } from '@jest/globals';
import { parseAllDocuments } from 'yaml';
import { sees } from '../browser/chromium.js';
import { startControlPlane, type ControlPlane } from '../control-plane/control-plane.js';
import { CuttableRelay } from '../support/cuttable-relay.js';
import type { Replica } from '../support/replica.js';
import { withWorld } from '../support/world.js';
import { need, TIMEOUT_MS, useVisitors } from './visit.js';

let plane: ControlPlane;
beforeAll(async () => {
  need('R Shiny', 'Rscript', '-e', 'library(shiny)');
  plane = await startControlPlane();
});
afterAll(() => plane?.stop());
const visit = useVisitors();

const options = {
  replicas: 2,
  podFolder: resolve('test/apps/outage'),
  flags: ['--sidecar-image=ticketpool'],
};

test(
  'Shiny keeps its state through SIGTERM and kill -9 of its replica, of the leader, and of all replicas',
  () =>
    withWorld({ plane, ...options }, async (world) => {
      const manifest = readFileSync('manifests/examples/shiny/shiny-sidecar.yaml', 'utf8');
      const [deployment, { spec }] = parseAllDocuments(manifest).map((document) => document.toJS());
      await world.create(deployment);
      const pool = await world.addPool({ ...spec, maxScaledPods: 1 }, deployment.metadata.name);
      await pool.until({ readyPods: 1 }, 120_000);
      const leader = await world.leader();
      const follower = world.replicas.find((replica) => replica !== leader)!;
      const { port, pathname } = new URL(pool.entry);
      const service = await new CuttableRelay({ host: follower.host, port: Number(port) }).start();
      const routeTo = ({ host }: Replica) => (service.target = { host, port: Number(port) });

      try {
        const page = await visit(`http://127.0.0.1:${service.port}${pathname}`);
        await sees(page, 'Clicks: 0');
        const restarts: string[] = [];
        let resumes = 0;
        page.on('load', () => restarts.push('a reload'));
        page.on('websocket', (socket) => {
          if (socket.url().includes('/_ticket/resume')) resumes++;
          else if (!socket.url().includes('/_ticket/')) restarts.push(socket.url());
        });

        let clicks = 0;
        /** The page is clicked after `fault`, while its socket may have no link yet. */
        const survive = async (fault: () => Promise<unknown>, recovery = () => Promise.resolve()) => {
          const resumesBefore = resumes;
          await fault();
          await page.getByRole('button', { name: 'Add one' }).click();
          await recovery();
          await sees(page, `Clicks: ${++clicks}`);
          expect(resumes).toBeGreaterThan(resumesBefore);
        };

        routeTo(leader);
        await survive(async () => {
          const stoppedAt = Date.now();
          expect(await follower.stop('SIGTERM')).toBe(0);
          expect(Date.now() - stoppedAt).toBeLessThan(15_000);
        });
        // The first attempt got through, so the page was without a link for one handshake.
        expect(resumes).toBe(1);
        await follower.start();

        routeTo(follower);
        await survive(() => leader.stop('SIGKILL'));
        await leader.start();

        routeTo(leader);
        await survive(() => follower.stop('SIGKILL'));
        await follower.start();

        await survive(
          () => Promise.all(world.replicas.map((replica) => replica.stop('SIGKILL'))),
          () => leader.start(),
        );
        expect(restarts).toEqual([]);
        await pool.until({ activeTickets: 1 });
      } finally {
        service.close();
      }
    }),
  TIMEOUT_MS,
);
